export { embed, type Describe } from './embed/embed.js';
export { encodingTokens, hasTokenReply } from './encoding/token-endpoint.js';
export { encodeTokenResponse } from './encoding/token-response.js';
export { readForm, type ClientSite, type PageRequest } from './exchange/admit.js';
export { exchange, type TokenSource } from './exchange/exchange.js';
export * from './exchange/outcome.js';
export { withRetryAfter } from './exchange/page-reply.js';
export * from './front.js';
export * from './http/cookies.js';
export * from './http/message.js';
export * from './http/router.js';
export * from './observer.js';
export * from './request-record.js';
export * from './decrypted-cache.js';
export * from './options.js';
export * from './sized-cache.js';
export * from './cipher.js';
export {
  decodeQuery,
  encodeQuery,
  forgetAttempts,
  keepAttempt,
  needsLogin,
  providerParams,
  readAttempt,
  withoutOtherAttempts,
  type Attempt,
} from './sign-in/attempt.js';
export * from './sign-in/status-cookie.js';
export * from './pages/index.js';
export * from './sign-in/sign-in.js';
export * from './http/cors.js';
export { maskTokens } from '../../protocol/index.js';
export { withinMs } from './deadline.js';
