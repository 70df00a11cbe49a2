import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { gql } from '../test/support/gql.js';
import type { Bench } from './duplicates.js';
import { atMostMore, type Row } from './rows.js';
import { median, Server, timed, withServer } from './server.js';

const RUNS = 15;
/** The bare request varies by more than we add to it, so a page needs more runs. */
const PAGES = 61;
/** Keeps a page clear of the server's limit on requests a second. */
const PAUSE_MS = 60;
const BARE_PAGE = `query($least:Int!){findScenes(
  scene_filter:{rating100:{value:$least,modifier:GREATER_THAN}} filter:{sort:"id",direction:ASC,per_page:25}
){count scenes{id title date rating100}}}`;

/** Each run has a filter of its own, so that no cache can answer. */
export function search({ stash }: Bench): Promise<Row[]> {
  return withServer(stash.url, {}, async (server) => {
    const [ours, bare]: [number[], number[]] = [[], []];
    const idsOf = (rows: { id: string }[]): string[] => rows.map(({ id }) => id);
    for (let least = 0; least < PAGES; least++) {
      const args = { type: 'scene', filter: { rating100__gt: least }, fields: ['title', 'date', 'rating100'] };
      const theirs = await sleep(PAUSE_MS).then(() => timed(() => gql(stash, BARE_PAGE, { least })));
      const page = await sleep(PAUSE_MS).then(() => timed(() => server.call('search_library', args)));
      const { count, scenes } = theirs.result.findScenes;
      if (!isDeepStrictEqual([page.result.total, idsOf(page.result.items)], [count, idsOf(scenes)])) {
        throw new Error("search_library's page is not that of the bare request.");
      }
      bare.push(theirs.ms);
      ours.push(page.ms);
    }
    const beside = { name: 'bare', ms: median(bare) };
    return [
      { work: '`search_library`, one page', ours: median(ours), ...server.load(), beside, target: atMostMore(5) },
    ];
  });
}

export async function start({ stash }: Bench): Promise<Row[]> {
  const timeStart = async (nodeArguments?: string[]): Promise<number> => {
    const { ms, result: server } = await timed(async () => {
      const started = new Server(stash.url, {}, nodeArguments);
      await started.connect();
      return started;
    });
    await server.stop();
    return ms;
  };
  const [ours, bare]: [number[], number[]] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    bare.push(await timeStart(['-e', 'process.stdin.pipe(process.stdout)']));
    ours.push(await timeStart());
  }
  const beside = { name: 'bare', ms: median(bare) };
  return [{ work: 'Spawn to `tools/list`', ours: median(ours), beside }];
}
