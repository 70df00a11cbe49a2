import { defineConfig } from 'vitest/config';

// No test may reach the developer's own Stash, directly or through a process that it starts.
delete process.env.STASH_URL;
delete process.env.STASH_API_KEY;

export default defineConfig({
  // Node loads graphql's CommonJS build. Vite would take the ES one, and graphql-ws refuses a schema from another copy.
  resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/browser/**', 'test/install/**'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
