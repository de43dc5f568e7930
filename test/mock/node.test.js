// @vitest-environment node
import { testTheMock } from './suite.js';

testTheMock();
