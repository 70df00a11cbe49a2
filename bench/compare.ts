import { isDeepStrictEqual } from 'node:util';
import { startRealStash } from '../test/support/real-stash.js';
import type { Bench } from './duplicates.js';
import { seededLibrary } from './library.js';
import type { Row } from './rows.js';
import { check, withServer } from './server.js';

const ONE_IN = 100;

/** Against a second Stash with the same library, less one scene in a hundred, and with as many titles changed. */
export async function compare({ stash, scenes, program }: Bench): Promise<Row[]> {
  const library = seededLibrary(scenes)
    .map((scene, at) => (at % ONE_IN === 1 ? { ...scene, title: 'Another title' } : scene))
    .filter((_, at) => at % ONE_IN !== 2);
  const other = await startRealStash(program, { library, files: false });
  try {
    return await withServer(stash.url, { remotes: { other: { url: other.url } } }, async (server) => {
      const { ms, result } = await server.measure('compare_libraries', { remote: 'other' });
      const { changed, only_here, only_there } = result.counts;
      const few = scenes / ONE_IN;
      check(isDeepStrictEqual([changed, only_here, only_there], [few, few, 0]), 'the comparison finds each difference');
      return [{ work: '`compare_libraries`', ours: ms, ...server.load() }];
    });
  } finally {
    await other.stop();
  }
}
