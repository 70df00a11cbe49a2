// Which copies and compilations a search finds in real footage, and how well it lines them up.
import { chunks, groupBy, unique } from '../../src/common/lists.js';
import {
  type Alignment,
  chained,
  reversed,
  timeInOther,
  UPRIGHT,
} from '../../src/features/duplicates/copies/alignment.js';
import type { FramePair } from '../../src/features/duplicates/copies/frame-pair.js';
import type { Backend } from '../../test/support/backend.js';
import { type Data, gql } from '../../test/support/gql.js';
import { markdownTable } from '../rows.js';
import { type Server, withServer } from '../server.js';
import type { Video } from './edits.js';

export type Scanned = Video & { id: string };

/** What one search has found. Stash's own gives no pairs. */
interface Found {
  groups: string[][];
  pairs?: FramePair[];
  shared: FramePair[];
}

const MOST_ERROR_SECONDS = 2.5;
/** A marker is on the same frame, give or take two. */
const MOST_MARKER_ERROR_SECONDS = 0.25;
const EDITS = /speed|put in|laid over|cut out|turned/;
const STASH_SEARCH = '{findDuplicateScenes(distance:10,duration_diff:-1){id}}';

async function ourSearch(server: Server): Promise<Found> {
  const pages: Data[] = [await server.call('find_duplicates', { match: ['frames'], limit: 1000 })];
  for (let cursor = pages[0].next_cursor; cursor; cursor = pages.at(-1).next_cursor)
    pages.push(await server.call('find_duplicates', { cursor, limit: 1000 }));
  const groups = pages.flatMap((page) => page.groups);
  return {
    groups: groups.map((group) => group.scene_ids),
    pairs: groups.flatMap((group) => group.pairs),
    shared: pages.flatMap((page) => page.shared),
  };
}

const sourcesOf = ({ pieces }: Video): string[] =>
  unique(pieces.map(([film]) => film)).filter((film) => film !== 'advert' && film !== 'titles');

const originalOf = (videos: readonly Scanned[], film: string): Scanned | undefined =>
  videos.find((video) => video.film === film && video.kind === 'original');

/** From the file to one of the films that it shows. */
function truthOf({ pieces, speed }: Video, film: string): Alignment {
  let to = 0;
  const segments = pieces.flatMap(([source, other_from, other_to]) => {
    const from = to;
    to += (other_to - other_from) / speed;
    return source === film ? { from, to, other_from, other_to } : [];
  });
  return { ...UPRIGHT, segments };
}

/** A group's pairs all lead to its longest scene, so the way from one scene to another goes through that. */
function answerFor({ groups, pairs = [], shared }: Found, copy: Scanned, original: Scanned): Alignment | undefined {
  const alignmentOf = (pair?: FramePair): Alignment | undefined => pair && { ...UPRIGHT, segments: pair.segments };
  if (copy.film !== original.film)
    return alignmentOf(shared.find((pair) => pair.scene_id === copy.id && pair.other_id === original.id));
  if (!groups.some((ids) => ids.includes(copy.id) && ids.includes(original.id))) return undefined;
  const [there, back] = [copy, original].map(({ id }) => alignmentOf(pairs.find((pair) => pair.scene_id === id)));
  return there && back ? chained(there, reversed(back)) : (there ?? (back && reversed(back)));
}

/** How far off the middle of the worst segment is. Infinity if one was not found. */
function errorOf(videos: readonly Scanned[], found: Found, copy: Scanned): number {
  const errors = sourcesOf(copy).flatMap((film) => {
    const original = originalOf(videos, film) ?? copy;
    if (!found.pairs)
      return found.groups.some((ids) => ids.includes(copy.id) && ids.includes(original.id)) ? 0 : Infinity;
    const answer = answerFor(found, copy, original);
    return truthOf(copy, film).segments.map(({ from, to, other_from, other_to }) => {
      const seconds = answer && timeInOther(answer, (from + to) / 2);
      return Math.abs((seconds ?? Infinity) - (other_from + other_to) / 2);
    });
  });
  return Math.max(...errors);
}

const byKind = (copies: readonly Scanned[]): Map<string, Scanned[]> =>
  groupBy(
    copies.toSorted((a, b) => Number(a.isLong) - Number(b.isLong)),
    ({ isLong, kind }) => (isLong ? `${kind}, half an hour` : kind),
  );

function foundTable(videos: readonly Scanned[], searches: Record<string, Found>): string {
  const copies = videos.filter(({ kind }) => kind !== 'original' && kind !== 'episode');
  const kinds = byKind(copies);
  const columns = Object.values(searches);
  const byId = new Map(videos.map((video) => [video.id, video]));
  const isRight = (found: Found, copy: Scanned): boolean => errorOf(videos, found, copy) <= MOST_ERROR_SECONDS;
  const worstError = (found: Found): string => {
    const errors = copies.map((copy) => errorOf(videos, found, copy)).filter(Number.isFinite);
    return found.pairs ? `${Math.max(...errors).toFixed(2)} s` : '';
  };
  const mixesFilms = (ids: string[]): boolean => unique(ids.map((id) => byId.get(id)?.film)).length > 1;
  const isFalse = ({ scene_id, other_id }: FramePair): boolean => {
    const [own = [], other = []] = [scene_id, other_id].flatMap((id) => byId.get(id) ?? []).map(sourcesOf);
    return !own.some((film) => other.includes(film));
  };
  for (const [name, found] of Object.entries(searches))
    for (const copy of found.pairs ? copies : [])
      if (!isRight(found, copy)) console.error(`  ${name}: missed ${copy.name}`);
  for (const [name, { groups, shared }] of Object.entries(searches))
    for (const ids of [
      ...groups.filter(mixesFilms),
      ...shared.filter(isFalse).map((pair) => [pair.scene_id, pair.other_id]),
    ])
      console.error(`  ${name}: linked ${ids.map((id) => byId.get(id)?.name).join(', ')}`);
  const row = (name: string, of: string, cell: (found: Found) => string | number): string[] => [
    name,
    of,
    ...columns.map((found) => String(cell(found))),
  ];
  return markdownTable(
    ['Copy', 'Of', ...Object.keys(searches)],
    [
      ...[...kinds].map(([kind, own]) =>
        row(kind, String(own.length), (found) => own.filter((copy) => isRight(found, copy)).length),
      ),
      row('Worst error in the middle of a segment', '', worstError),
      row('Groups that mix films', '', ({ groups }) => groups.filter(mixesFilms).length),
      row('`shared` pairs with no film in common', '', ({ shared }) => shared.filter(isFalse).length),
    ],
  );
}

const resolved = async (server: Server, pair: readonly Scanned[]): Promise<Data> =>
  (await server.call('smart_resolve', { scene_ids: pair.map(({ id }) => id), compare_minutes: 0 })).groups[0];

/** Each edit beside its film alone, with no other copy to link the two. */
async function pairTable(servers: readonly Server[], videos: readonly Scanned[]): Promise<string> {
  const lines: string[][] = [];
  for (const [kind, copies] of byKind(videos.filter(({ kind }) => EDITS.test(kind)))) {
    const cells: number[] = [];
    for (const server of servers) {
      let [held, kept, exact] = [0, 0, 0];
      for (const copy of copies) {
        const original = originalOf(videos, copy.film) ?? copy;
        const { verdict, keeper_id, decided_by, pairs } = await resolved(server, [copy, original]);
        const found = { groups: [[copy.id, original.id]], pairs: pairs ?? [], shared: [] };
        const error = errorOf(videos, found, copy);
        const isKept = keeper_id === original.id && decided_by === 'partial_copy';
        held += Number(verdict === 'review');
        kept += Number(isKept);
        exact += Number(error <= MOST_MARKER_ERROR_SECONDS);
        if (server === servers.at(-1) && (!isKept || error > MOST_MARKER_ERROR_SECONDS))
          console.error(`  ${copy.name}: kept ${isKept}, ${JSON.stringify(pairs?.[0]?.segments)}`);
      }
      cells.push(held, kept, exact);
    }
    lines.push([kind, copies.length, ...cells].map(String));
  }
  const headings = ['With sheets: held', 'film kept', 'exact', 'And ffmpeg: held', 'film kept', 'exact'];
  return markdownTable(['Pair', 'Of', ...headings], lines);
}

async function lookalikesLine(server: Server, videos: readonly Scanned[]): Promise<string> {
  const pairs = chunks(
    videos.filter(({ kind }) => kind === 'episode'),
    2,
  );
  let held = 0;
  for (const pair of pairs) held += Number((await resolved(server, pair)).holds.includes('frames_differ'));
  return `Of ${pairs.length} pairs of episodes from one camera, ${held} were held as \`frames_differ\`.`;
}

/** The table of what a search finds, and that of what a resolve makes of a pair. */
export async function accuracyReport(
  stash: Pick<Backend, 'url'>,
  videos: readonly Scanned[],
  ffmpeg: string,
  hasPhashes: boolean,
): Promise<{ footage: string; pairs: string }> {
  const theirs: Data[][] = (await gql(stash, STASH_SEARCH)).findDuplicateScenes;
  const byPhash = { groups: theirs.map((group) => group.map(({ id }) => id)), shared: [] };
  return withServer(stash.url, { ffmpeg_path: false }, (plain) =>
    withServer(stash.url, { ffmpeg_path: ffmpeg }, async (decoding) => {
      const searches = {
        ...(hasPhashes && { 'Stash, widest search': byPhash }),
        'With sheets': await ourSearch(plain),
        'And ffmpeg': await ourSearch(decoding),
      };
      const footage = foundTable(videos, searches);
      const pairs = await pairTable([plain, decoding], videos);
      return { footage, pairs: `${pairs}\n\n${await lookalikesLine(decoding, videos)}` };
    }),
  );
}
