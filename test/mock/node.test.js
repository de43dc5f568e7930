// @vitest-environment node
import { createMockProvider, simulateSignIn } from 'silent-token/mock';
import { expect, test } from 'vitest';
import { testTheMock } from './suite.js';

testTheMock();

test('simulateSignIn says that it needs a window', () => {
  expect(() => simulateSignIn(createMockProvider())).toThrow('happy-dom or jsdom');
});
