import { defineConfig } from 'vitest/config';
import base from '../../../vitest.config.js';

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ['test/review/browser/*.test.ts'],
    projects: undefined,
    expect: { poll: { timeout: 30_000 } },
  },
});
