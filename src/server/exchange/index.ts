// The JSON mode's rules on plain values. Not published: the gateway calls them directly, because
// making each `Request` and `Response` costs it a quarter of its time.
export { readPath, readSite, type Site } from '../options.js';
export { answerJsonRequest } from './answer.js';
export type { AskProvider } from './silent-authorize.js';
export { OUR_PREFIX } from '../handoff/provider-cookies.js';
