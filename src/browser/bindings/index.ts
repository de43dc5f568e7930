// The button and the wrappers for React and Angular share what is in this folder.

export {
  ignore,
  internalsOf,
  refuseOption,
  type Authorization,
  type Internals,
} from '../client/internals/index.js';
export { accessOf, readRule, type Access, type ClaimsRule } from './access.js';
export { completeClient, loadStateIfIdle, type GivenClient } from './given-client.js';
export { mayRedirect, redirectToSignIn, rememberSignOuts } from './redirect.js';
