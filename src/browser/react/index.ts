export { SilentTokenProvider, useSilentToken } from './provider.js';
export { RequireSignIn, useClaims, type RequireSignInProps } from './require-sign-in.js';
