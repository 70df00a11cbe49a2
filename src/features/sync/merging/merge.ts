import { objectIn } from '../../../common/json.js';
import { type Both, both, otherSide, SIDES, type Side } from '../sides.js';
import { differing, type Entries, type Entry, toMillis } from './entries.js';

/** What two scenes last agreed on. */
export interface Baseline {
  /** The mark of each entry. */
  marks: Map<string, string>;
  /** The play duration that both have counted. Absent when unknown. */
  played?: number;
}

export interface SceneState {
  entries: Entries;
  played: number;
}

/** An entry that both sides have changed, each in its own way, or that one may have lost. An absent one is gone. */
export type Conflict = Partial<Both<Entry>> & { token: string; field: string };

export interface Rules {
  /** The sides that may be written. */
  writable: readonly Side[];
  /** Fields that mean something else on each side, and are left as they are. */
  apart: readonly string[];
  winner(conflict: Conflict): Side | undefined;
  /** Whether `side` can take the entry, or with none lose what it has in that field. */
  accepts(side: Side, field: string, entry: Entry | undefined): boolean;
}

export interface Merge {
  /** For each side, the entries to take from the other. One that the other lacks is to be removed. */
  takes: Both<Set<string>>;
  /** The play duration to write, where it changes. */
  played: Partial<Both<number>>;
  /** The two play durations had no viewing in common. */
  isApart: boolean;
  conflicts: Conflict[];
  /** Changes that wait for a sync in the other direction. */
  pending: number;
  /** The base once everything is written. */
  base: Baseline;
  /** The base if only that side's writes succeed. */
  baseAlone: Both<Baseline>;
}

/** Each has plays, and none of the other's. A duration with no play behind it could be anybody's copy. */
function wereWatchedApart(scenes: Both<SceneState>): boolean {
  const { local, remote } = both((side) =>
    [...scenes[side].entries].flatMap(([token, { field }]) => (field === 'play_history' ? [token] : [])),
  );
  return local.length > 0 && remote.length > 0 && !local.some((token) => scenes.remote.entries.has(token));
}

/**
 * Time watched on each side since the base adds up. With no base one may be a copy of the other, so the longer stands.
 * So does one total with one history, which something else has synced.
 */
function mergePlayed({ local, remote }: Both<SceneState>, base: number | undefined): number {
  const isPlay = (token: string): boolean =>
    (local.entries.get(token) ?? remote.entries.get(token))?.field === 'play_history';
  const isCopy =
    toMillis(local.played) === toMillis(remote.played) && !differing(local.entries, remote.entries).some(isPlay);
  if (base === undefined || isCopy) return Math.max(local.played, remote.played);
  return Math.max(toMillis(local.played + remote.played - base), 0) / 1000;
}

/** Stash changes these without a trace on the scene, so a restored backup that lacks one looks just like a removal. */
const TRACELESS_FIELDS = ['play_history', 'o_history', 'markers'];
const PLAYED = 'play_duration';

/** Whether the side that lacks this marker has a new one in its place: at its time, or with its title and tag. */
function wasEdited({ value }: Entry, lacking: Entries, other: Entries): boolean {
  const old = objectIn(value);
  return [...lacking].some(([token, entry]) => {
    const { seconds, title, primary_tag } = objectIn(entry.value);
    const isAlike =
      toMillis(seconds) === toMillis(old.seconds) || (title && title === old.title && primary_tag === old.primary_tag);
    return entry.field === 'markers' && !other.has(token) && Boolean(isAlike);
  });
}

function mayBeLost(scenes: Both<SceneState>, rivals: Conflict, changed: Side): boolean {
  const kept = rivals[otherSide(changed)];
  if (rivals[changed] || !kept || !TRACELESS_FIELDS.includes(rivals.field)) return false;
  return rivals.field !== 'markers' || !wasEdited(kept, scenes[changed].entries, scenes[otherSide(changed)].entries);
}

/** The side whose entry stands without a conflict, if there is one. */
function changedSide({ local, remote }: Conflict, baseMark: string | undefined): Side | undefined {
  if (local?.mark === baseMark) return 'remote';
  if (remote?.mark === baseMark) return 'local';
  if (baseMark !== undefined) return undefined;
  return local?.vague ? 'remote' : remote?.vague ? 'local' : undefined;
}

/**
 * A three-way merge. An entry's base moves only once both sides hold the same, so whatever is not written, for any
 * reason, still reads as the same change next time. With no base, everything is an addition.
 */
export function mergeScenes(scenes: Both<SceneState>, old: Baseline | undefined, rules: Rules): Merge {
  const takes = both(() => new Set<string>());
  const conflicts: Conflict[] = [];
  const marks = new Map<string, string>();
  let pending = 0;

  for (const [token, { field }] of new Map([...scenes.local.entries, ...scenes.remote.entries])) {
    const rivals: Conflict = { token, field, ...both((side) => scenes[side].entries.get(token)) };
    let mark = old?.marks.get(token);
    if (rules.apart.includes(field)) continue;
    if (rivals.local?.mark === rivals.remote?.mark) mark = rivals.local?.mark;
    else {
      const changed = changedSide(rivals, mark);
      const source = changed && !mayBeLost(scenes, rivals, changed) ? changed : rules.winner(rivals);
      if (source === undefined) conflicts.push(rivals);
      else if (!rules.writable.includes(otherSide(source))) pending++;
      else if (rules.accepts(otherSide(source), field, rivals[source])) {
        takes[otherSide(source)].add(token);
        mark = rivals[source]?.mark;
      }
    }
    if (mark !== undefined) marks.set(token, mark);
  }

  const before = both((side) => scenes[side].played);
  const common = old ? old.played : wereWatchedApart(scenes) ? 0 : undefined;
  const fallen = SIDES.find(
    (side) => toMillis(before[side]) < Math.min(toMillis(common), toMillis(before[otherSide(side)])),
  );
  const fall: Conflict = {
    token: PLAYED,
    field: PLAYED,
    ...both((side) => ({ field: PLAYED, value: before[side], mark: '' })),
  };
  const winner = fallen && rules.winner(fall);
  const isOpen = fallen !== undefined && winner === undefined;
  if (isOpen) conflicts.push(fall);
  const total = Math.max(mergePlayed(scenes, common), winner ? before[winner] : 0);
  const behind = isOpen ? [] : SIDES.filter((side) => toMillis(before[side]) !== toMillis(total));
  const waiting = behind.find((side) => !rules.writable.includes(side));
  const played = Object.fromEntries(behind.filter((side) => side !== waiting).map((side) => [side, total]));

  const baseWithout = (side: Side): Baseline => {
    const kept = new Map(marks);
    for (const token of takes[side]) {
      const mark = old?.marks.get(token);
      if (mark === undefined) kept.delete(token);
      else kept.set(token, mark);
    }
    return { marks: kept, played: isOpen ? common : before[side] };
  };
  return {
    takes,
    played,
    isApart: common === 0,
    conflicts,
    pending: pending + (waiting ? 1 : 0),
    base: { marks, played: isOpen ? common : waiting ? before[waiting] : total },
    baseAlone: both((side) => baseWithout(otherSide(side))),
  };
}
