import { defineConfig } from 'vitest/config';
import base from '../../../vitest.config.js';

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ['test/review/browser/*.test.ts'],
    projects: undefined,
    // These limits only end a test that hangs. A browser on a busy machine takes ten times its usual time.
    testTimeout: 600_000,
    expect: { poll: { timeout: 120_000 } },
  },
});
