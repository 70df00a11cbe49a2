import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Reporter } from 'vitest/node';
import { hasFfmpeg } from './films.js';

const isQuickRun = process.argv.includes('--tags-filter=!slow');
const isSlowRun = process.argv.includes('--tags-filter=slow');

function reasons() {
  const hasStash = Boolean(process.env.STASH_BIN);
  const schemas = hasStash ? '' : "every check against Stash's real schema, ";
  return [
    !hasStash && 'STASH_BIN is not set, so nothing ran on a real Stash',
    !existsSync(fileURLToPath(new URL('../../../shared', import.meta.url))) &&
      `../shared is absent, so ${schemas}Stash's recorded answers and the keeper cases are off`,
    !hasFfmpeg && 'ffmpeg is not on the PATH, so the tests that make a video are off',
    '--reporter=verbose names each',
  ].filter(Boolean);
}

/** Ends a run with one line on what it left out, so that a green run is not taken for a whole one. */
export const skippedReporter: Reporter = {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap(({ children }) => [...children.allTests('skipped')]);
    const slow = skipped.filter(({ tags }) => tags.includes('slow')).length;
    const why = [...(isQuickRun && slow > 0 ? [`${slow} are left to npm run test:slow`] : []), ...reasons()];
    if (skipped.length > 0 && !isSlowRun) console.log(`Skipped ${skipped.length} of the tests: ${why.join('; ')}.`);
  },
};
