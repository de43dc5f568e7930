export type { ClientRegistration } from '../protocol/index.js';
export { endpointCors, type EndpointCorsOptions } from './endpoint-cors.js';
export { sessionHandoff, type SessionHandoffOptions } from './handoff/session-handoff.js';
export { jsonResponseMode, type JsonResponseModeOptions } from './json-response-mode.js';
export type { Middleware } from './middleware.js';
export { toNodeMiddleware, type NodeMiddleware } from './node/to-node-middleware.js';
export { tokenEncoding, type TokenEncodingOptions } from './token-encoding.js';
export { encodeTokenResponse } from './token-response.js';
