// The button and the wrappers for React and Angular share what is in this folder.

export { ignore, internalsOf } from '../client/internals/index.js';
export { askWhoIsSignedIn, completeClient, type GivenClient } from './given-client.js';
