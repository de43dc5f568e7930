// First, so that a bundle has jose in one piece at its start, where it compresses best.
export * from './pkce.js';
export * from './authorize.js';
export * from './bytes.js';
export * from './clients.js';
export * from './handoff.js';
export * from './json-reply.js';
export * from './mask.js';
export * from './time.js';
export * from './token-decode.js';
export * from './token-encode.js';
export * from './urls.js';
