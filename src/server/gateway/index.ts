export { GATEWAY_SCHEMA } from './config.js';
export { GATEWAY } from './product.js';
