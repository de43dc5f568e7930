export type { SessionHandoffOptions, SilentTokenServerOptions } from '../json-mode/index.js';
export { encodeTokenResponse } from '../shared/index.js';
export type { ClientRegistration } from '../../protocol/index.js';
export {
  endpointCors,
  jsonResponseMode,
  sessionHandoff,
  silentTokenServer,
  tokenEncoding,
  type EndpointCorsOptions,
  type JsonResponseModeOptions,
  type TokenEncodingOptions,
} from './middleware.js';
export type { Middleware } from './mount.js';
export { toNodeMiddleware, type NodeMiddleware } from './node/to-node-middleware.js';
