// Which copies a search finds in real footage, and what the second opinion makes of fair and unfair pairs.
import { readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { groupBy } from '../src/common/lists.js';
import type { FramePair } from '../src/features/duplicates/frames/pairs.js';
import type { Backend } from '../test/support/backend.js';
import { type Data, gql } from '../test/support/gql.js';
import type { Video } from './frames-footage.js';
import { markdownTable } from './rows.js';
import { type Server, timed, withServer } from './server.js';

type Scanned = Video & { id: string };

/** What one search has found. */
interface Found {
  groups: string[][];
  pairs: FramePair[];
  sheets?: number;
}

const EVERY_MATCH = { match: ['phash', 'oshash', 'frames'], limit: 1000 };
const STASH_SEARCH = '{findDuplicateScenes(distance:10,duration_diff:-1){id}}';

async function ourSearch(server: Server): Promise<Found> {
  const groups: Data[] = [];
  let sheets = 0;
  for (let args: object | null = EVERY_MATCH; args; ) {
    const page = await server.call('find_duplicates', args);
    groups.push(...page.groups);
    sheets ||= page.coverage.with_frames;
    args = page.next_cursor && { cursor: page.next_cursor, limit: 1000 };
  }
  return { groups: groups.map((group) => group.scene_ids), pairs: groups.flatMap((group) => group.pairs), sheets };
}

/** A first search, and how much longer it takes for each sheet than one that has only to compare them. */
async function firstSearch(server: Server): Promise<{ found: Found; msPerSheet: number }> {
  const first = await timed(() => ourSearch(server));
  const paths = readdirSync(server.home, { recursive: true, encoding: 'utf8' });
  for (const path of paths.filter((each) => basename(each) === 'pairs'))
    rmSync(join(server.home, path), { recursive: true });
  const again = await timed(() => ourSearch(server));
  return { found: first.result, msPerSheet: (first.ms - again.ms) / Number(first.result.sheets) };
}

function originalOf(videos: readonly Scanned[], { film }: Scanned): Scanned | undefined {
  return videos.find((video) => video.film === film && video.kind === 'original');
}

function foundTable(videos: readonly Scanned[], searches: Record<string, Found>): string {
  const copies = videos.filter(({ kind }) => kind !== 'original' && kind !== 'episode');
  const kinds = groupBy(copies, ({ film, kind }) => (film.startsWith('long') ? `${kind}, half an hour` : kind));
  const columns = Object.values(searches);
  const isFound = ({ groups }: Found, copy: Scanned): boolean =>
    groups.some((ids) => ids.includes(copy.id) && ids.includes(originalOf(videos, copy)?.id ?? ''));
  const startOf = (id: string): number => videos.find((video) => video.id === id)?.start ?? Number.NaN;
  const errorOf = (pair: FramePair): number =>
    Math.abs(pair.offset_seconds - startOf(pair.scene_id) + startOf(pair.other_id));
  const worstOffset = ({ pairs }: Found): string =>
    pairs.length > 0 ? `${Math.max(...pairs.map(errorOf)).toFixed(2)} s` : '';
  const filmsIn = (ids: string[]): number =>
    new Set(videos.filter(({ id }) => ids.includes(id)).map(({ film }) => film)).size;
  return markdownTable(
    ['Copy', 'Of', ...Object.keys(searches)],
    [
      ...[...kinds].map(([kind, own]) => [
        kind,
        String(own.length),
        ...columns.map((found) => String(own.filter((copy) => isFound(found, copy)).length)),
      ]),
      ['Worst offset error', '', ...columns.map(worstOffset)],
      [
        'Groups that mix films',
        '',
        ...columns.map(({ groups }) => String(groups.filter((ids) => filmsIn(ids) > 1).length)),
      ],
    ],
  );
}

async function verdictTable(server: Server, videos: readonly Scanned[]): Promise<string> {
  const withOriginal = (...kinds: string[]): (Scanned | undefined)[][] =>
    videos.filter(({ kind }) => kinds.includes(kind)).map((copy) => [copy, originalOf(videos, copy)]);
  const episodes = groupBy(
    videos.filter(({ kind }) => kind === 'episode'),
    ({ film }) => film.split('-')[0],
  );
  const cases: [string, (Scanned | undefined)[][], (group: Data) => boolean][] = [
    [
      'Fair re-encodes that stay `safe` or `sync`',
      withOriginal('smaller', 'hevc'),
      ({ verdict }): boolean => verdict !== 'review',
    ],
    ['Upscales held as `upscaled`', withOriginal('upscaled'), ({ holds }): boolean => holds.includes('upscaled')],
    [
      'Look-alikes held as `frames_differ`',
      [...episodes.values()],
      ({ holds }): boolean => holds.includes('frames_differ'),
    ],
  ];
  const lines: string[][] = [];
  for (const [name, pairs, isRight] of cases) {
    let right = 0;
    for (const pair of pairs) {
      const [group] = (await server.call('smart_resolve', { scene_ids: pair.map((video) => video?.id) })).groups;
      if (isRight(group)) right++;
      else console.error(`  ${pair[0]?.name}: ${group.verdict} ${group.holds}`);
    }
    lines.push([name, `${right} of ${pairs.length}`]);
  }
  return markdownTable(['Pairs', 'Result'], lines);
}

export async function accuracyReport(
  stash: Pick<Backend, 'url'>,
  made: readonly Video[],
  ffmpeg: string,
): Promise<string> {
  const { scenes } = (await gql(stash, '{findScenes(filter:{per_page:-1}){scenes{id files{basename}}}}')).findScenes;
  const videos = made.map((video) => ({
    ...video,
    id: scenes.find(({ files }: Data) => files[0].basename === video.name).id,
  }));
  const theirs: Data[][] = (await gql(stash, STASH_SEARCH)).findDuplicateScenes;
  const bySheets = await withServer(stash.url, { ffmpeg_path: false }, async (server) => ({
    ...(await firstSearch(server)),
    verdicts: await verdictTable(server, videos),
  }));
  const withFfmpeg = await withServer(stash.url, { ffmpeg_path: ffmpeg }, ourSearch);
  const searches = {
    'Stash, widest search': { groups: theirs.map((group) => group.map(({ id }) => id)), pairs: [] },
    'With sheets': bySheets.found,
    'And ffmpeg': withFfmpeg,
  };
  const reading = `Reading and describing a sheet took ${bySheets.msPerSheet.toFixed(0)} ms on average.`;
  return `${foundTable(videos, searches)}\n\n${bySheets.verdicts}\n\n${reading}`;
}
