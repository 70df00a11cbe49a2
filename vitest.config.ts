import { defineConfig } from 'vitest/config';

// No test may reach the developer's own Stash, directly or through a process that it starts.
delete process.env.STASH_URL;
delete process.env.STASH_API_KEY;

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/browser/**', 'test/install/**'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
