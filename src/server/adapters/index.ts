export * from './gzip.js';
export * from './node.js';
export * from './web.js';
