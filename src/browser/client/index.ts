export { createClient } from './create-client.js';
export { SilentTokenError, type SilentTokenErrorCode } from './errors.js';
export type {
  ApiOptions,
  Claims,
  Client,
  ClientEvent,
  ClientOptions,
  Session,
  SignInOptions,
  SignOutOptions,
  State,
  TokenOptions,
} from './types.js';
