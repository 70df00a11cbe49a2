// Cleans up a library of traps and ordinary copies with nobody looking, and counts what is left on the disk.
import { statSync } from 'node:fs';
import type { Backend } from '../../test/support/backend.js';
import { type Data, gql } from '../../test/support/gql.js';
import { markdownTable } from '../rows.js';
import { median, type Server, timed, withServer } from '../server.js';
import { pathsOf } from './library.js';
import type { Pair } from './pairs.js';

const ALL = { compare_minutes: 600, limit: 100 };
const WITH_SPARES =
  '{findScenes(scene_filter:{file_count:{value:1,modifier:GREATER_THAN}},filter:{per_page:-1}){scenes{id}}}';
const TIMED_CALLS = 9;

/** Which of a pair's files are left. */
type Left = Record<'better' | 'other', boolean>;

/** By the index of their pair. */
async function groupsOf(server: Server, stash: Backend): Promise<{ groups: Map<number, Data>; plan_id: string }> {
  const first = await server.call('smart_resolve', ALL);
  const groups = [...first.groups];
  for (let cursor = first.next_cursor; cursor; ) {
    const page = await server.call('smart_resolve', { cursor, limit: ALL.limit });
    groups.push(...page.groups);
    cursor = page.next_cursor;
  }
  const indexOf = ({ path }: Data): number => Number.parseInt(path.slice(stash.root.length + 1), 10);
  return { groups: new Map(groups.map((group) => [indexOf(group), group])), plan_id: first.plan_id };
}

function line(rule: string, pairs: readonly Pair[], left: readonly Left[]): string[] {
  const count = (among: (pair: Pair) => boolean, test: (left: Left, pair: Pair) => boolean): string => {
    const own = pairs.flatMap((pair, at) => (among(pair) && left[at] ? [test(left[at], pair)] : []));
    return `${own.filter(Boolean).length} of ${own.length}`;
  };
  const isTrap = ({ expected }: Pair): boolean => expected !== 'ordinary';
  return [
    rule,
    count(isTrap, ({ better, other }, { expected }) => !better || (expected === 'both' && !other)),
    count(isTrap, ({ better, other }, { expected }) => better && !other && expected === 'trap'),
    count(
      (pair) => !isTrap(pair),
      ({ better, other }) => better !== other,
    ),
  ];
}

export async function accuracyReport(stash: Backend, pairs: readonly Pair[], ffmpeg: string): Promise<string> {
  const paths = pairs.map(pathsOf);
  const only = (isBetterKept: boolean): Left => ({ better: isBetterKept, other: !isBetterKept });
  const bySize = pairs.map(({ better, other }) => only(statSync(better).size > statSync(other).size));
  return withServer(stash.url, { ffmpeg_path: false }, async (plain) => {
    const ruled = (await groupsOf(plain, stash)).groups;
    // With no group, Stash has joined the two by their oshash, and the first is primary.
    const byRules = paths.map(({ better }, at) => only(ruled.get(at)?.path.endsWith(better) ?? false));
    return withServer(stash.url, { ffmpeg_path: ffmpeg, safety: { mode: 'full_access' } }, async (server) => {
      const { groups, plan_id } = await groupsOf(server, stash);
      const ratios: number[] = [];
      for (let call = 0; call < TIMED_CALLS; call++) {
        const time = async (each: Server): Promise<number> => (await timed(() => each.call('smart_resolve', ALL))).ms;
        ratios.push((await time(server)) / (await time(plain)));
      }
      await server.call('apply_plan', { plan_id });
      const { scene_ids } = (await server.call('smart_resolve', ALL)).to_purge;
      await server.call('purge_files', { scene_ids });
      // Where a scene's second file turns out to be the better, the purge says to resolve that scene, which switches them.
      const { scenes } = (await gql(stash, WITH_SPARES)).findScenes;
      for (const { id } of scenes) {
        const switched = await server.call('smart_resolve', { scene_ids: [id] });
        if (!switched.plan_id) continue;
        await server.call('apply_plan', { plan_id: switched.plan_id });
        await server.call('purge_files', { scene_ids: [id] }).catch((error) => console.error(`  ${error.message}`));
      }
      const onDisk = stash.disk.list();
      const left = paths.map(({ better, other }) => ({
        better: onDisk.includes(better),
        other: onDisk.includes(other),
      }));
      for (const [at, { film, kind, expected }] of pairs.entries()) {
        const kept = Object.entries(left[at] ?? {}).flatMap(([role, isLeft]) => (isLeft ? role : []));
        console.error(
          `  ${film} ${kind} (${expected}): left ${kept.join(' and ')}. ${groups.get(at)?.explanation ?? ''}`,
        );
      }
      const table = markdownTable(
        ['Rule', 'Traps: a better file was lost', 'Traps: the worse file went', 'Ordinary pairs: one file went'],
        [
          line('Keep the larger file', pairs, bySize),
          line('SmartResolve alone', pairs, byRules),
          line('This server', pairs, left),
        ],
      );
      return `${table}\n\nA second resolve took ${median(ratios).toFixed(2)} times as long as one with \`ffmpeg_path\` set to false.`;
    });
  });
}
