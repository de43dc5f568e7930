export { requireSignIn, silentTokenGuard } from './guard.js';
export { silentTokenInterceptor } from './interceptor.js';
export type { RequireSignInOptions } from './protection.js';
export { injectSilentToken, provideSilentToken, type SilentToken } from './provide.js';
