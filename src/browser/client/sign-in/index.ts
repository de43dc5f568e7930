export { land } from './landing.js';
