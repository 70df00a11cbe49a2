import { defineConfig } from 'vitest/config';

export default defineConfig({
  // As in the main config: one copy of graphql.
  resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
  test: { include: ['test/clients/*.test.ts'], testTimeout: 300_000, hookTimeout: 600_000 },
});
