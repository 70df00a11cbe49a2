import { spawnSync } from 'node:child_process';
import { VERSIONS } from '../src/sandbox/model/entities.js';
import { programOf } from './programs.js';

// `npm test` has the sandbox imitate the oldest Stash. This runs the merge, undo and sync tests again on the newest.

const FILES = [
  ...['resolve', 'sync', 'delete'].map((name) => `test/features/duplicates/${name}.test.ts`),
  'test/features/editing/merge',
  'test/features/editing/create-delete',
  'test/features/history/undo',
  'test/features/history/order',
  'test/features/sync/',
];

const args = ['run', '--project', 'behaviour', '--tags-filter=!once', ...FILES, ...process.argv.slice(2)];
const env = { ...process.env, STASH_VERSION: VERSIONS.at(-1) };
process.exit(
  spawnSync(process.execPath, [programOf('vitest', 'vitest'), ...args], { env, stdio: 'inherit' }).status ?? 1,
);
