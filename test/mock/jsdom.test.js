// @vitest-environment jsdom
import { testTheMock } from './suite.js';

testTheMock();
