export { silentTokenGuard } from './guard.js';
export { silentTokenInterceptor } from './interceptor.js';
export { injectSilentToken, provideSilentToken, type SilentToken } from './provide.js';
