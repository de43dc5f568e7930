export * from './gzip.js';
export * from './node.js';
export * from './turn.js';
export * from './web.js';
