// A saved filter beside the same filter written out, in turns, so that a busy machine slows both alike.
import { isDeepStrictEqual } from 'node:util';
import type { Data } from '../test/support/gql.js';
import type { Bench } from './duplicates.js';
import { atMostTimes, type Row } from './rows.js';
import { check, median, timed, withServer } from './server.js';

const FILTERS = {
  'tags and rating': { tags__in: ['tags 100', 'tags 101'], tags__none: ['tags 102'], rating100__gte: 60 },
  'most scenes': { rating100__gte: 40, duration__gte: 600 },
  // Saved, this one tests both on one and the same file.
  'two file facts': { resolution__gte: 1080, duration__gte: 600 },
};

const CALLS: [tool: string, args: object, runs: number, answer: (result: Data) => unknown][] = [
  ['search_library', { sort: '-date' }, 15, ({ total }): unknown => total],
  ['library_stats', { group_by: 'studio' }, 9, ({ totals }): unknown => totals],
];

export function savedFilters({ stash }: Bench): Promise<Row[]> {
  const settings = { safety: { mode: 'full_access' }, stash: { max_requests_per_second: 1000 } };
  return withServer(stash.url, settings, async (server) => {
    const rows: Row[] = [];
    for (const [name, filter] of Object.entries(FILTERS)) {
      await server.call('create_entities', { type: 'saved_filter', items: [{ name, filter }] });
      for (const [tool, args, runs, answer] of CALLS) {
        const [saved, written]: [number[], number[]] = [[], []];
        for (let run = 0; run < runs; run++) {
          const ours = await timed(() => server.call(tool, { ...args, filter: { saved: name } }));
          const beside = await timed(() => server.call(tool, { ...args, filter }));
          check(isDeepStrictEqual(answer(ours.result), answer(beside.result)), `${name} finds the same when saved`);
          saved.push(ours.ms);
          written.push(beside.ms);
        }
        const beside = { name: 'written out', ms: median(written) };
        rows.push({ work: `\`${tool}\`, saved: ${name}`, ours: median(saved), beside, target: atMostTimes(1.2) });
      }
    }
    return rows;
  });
}
