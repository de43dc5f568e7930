// @vitest-environment happy-dom
import { testTheMock } from './suite.js';

testTheMock();
