export { MAX_HEADER_BYTES } from './listener.js';
export type { Handling, Product, Running, Tools } from './product.js';
export { serveRoute } from './route.js';
export { prepareService, type Service } from './service.js';
export * from './turn.js';
