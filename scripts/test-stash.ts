import { spawnSync } from 'node:child_process';
import { programOf } from './programs.js';

if (!process.env.STASH_BIN) {
  console.error(
    'test:stash needs STASH_BIN: the path of a Stash program, which it starts with an empty library of its own.\n' +
      'For example: STASH_BIN=/opt/stash/stash npm run test:stash',
  );
  process.exit(2);
}
const vitest = programOf('vitest', 'vitest');
process.exit(spawnSync(process.execPath, [vitest, 'run', ...process.argv.slice(2)], { stdio: 'inherit' }).status ?? 1);
