import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { skippedReporter } from './test/support/skipped-reporter.js';

// No test may reach the developer's own Stash, directly or through a process that it starts.
delete process.env.STASH_URL;
delete process.env.STASH_API_KEY;

/** They take minutes, so `npm test` leaves them to `npm run test:faults`. */
const SWEEPS = 'test/**/*.sweep.test.ts';
/** They replace a module, so each loads the source afresh. */
const MOCKED = 'test/**/*.mocked.test.ts';

export default defineConfig({
  // Node loads graphql's CommonJS build. Vite would take the ES one, and graphql-ws refuses a schema from another copy.
  resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Vitest leaves one core free, which on two is half of them, and these tests often wait.
    maxWorkers: Math.max(availableParallelism() - 1, 3),
    tags: [
      { name: 'slow', description: 'It takes long, or tries a rarer case of a quick test: `npm run test:slow`.' },
      { name: 'once', description: 'It takes too long for `npm run test:versions` to run it again.' },
    ],
    reporters: ['default', skippedReporter],
    globalSetup: 'test/support/schema-from-stash.ts',
    setupFiles: 'test/support/quick-workers.ts',
    // Most of what a test makes is soon garbage, and with room it is never copied.
    execArgv: ['--min-semi-space-size=32', '--max-semi-space-size=32'],
    // Otherwise graphql looks for a second copy of itself at every value.
    env: { NODE_ENV: 'production' },
    projects: [
      {
        extends: true,
        test: {
          name: 'behaviour',
          include: ['test/**/*.test.ts'],
          exclude: ['test/review/browser/**', 'test/install/**', 'test/clients/**', SWEEPS, MOCKED],
          // Loading the source again for each file takes longer than most files do. Real servers are stopped by the file.
          isolate: Boolean(process.env.STASH_BIN),
          restoreMocks: true,
          unstubEnvs: true,
          unstubGlobals: true,
        },
      },
      { extends: true, test: { name: 'mocked', include: [MOCKED] } },
      { extends: true, test: { name: 'faults', include: [SWEEPS] } },
    ],
  },
});
