import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/interop/*/*.test.js'],
    fileParallelism: false,
    silent: 'passed-only',
    reporters: 'verbose',
    testTimeout: 180_000,
    // A provider's first hook installs it.
    hookTimeout: 900_000,
    expect: { poll: { timeout: 30_000, interval: 200 } },
  },
});
