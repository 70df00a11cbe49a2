import type { Baseline } from '../merging/merge.js';
import { type Both, otherSide, SIDES, type Side } from '../sides.js';

const TOKEN_LENGTH = 6;
const ABSENT = '!';

type PackedBaseline = { marks: string; played?: number };

/** What one side's write recorded. A run that writes to both sides records one in each of its two items. */
export type StoredBaseline = PackedBaseline & {
  run: number;
  /** Digests of the two scenes' `created_at`. */
  born: Both<string>;
  /** The two scenes' `updated_at` before the run. */
  seen: Both<string>;
  /** `editsOf` this side's scene before the run, if the run edited it. */
  was?: string;
  /** How the base differs for as long as the other side's entry of this run is missing. */
  alone?: PackedBaseline;
};

/** Left where an undo could not put the earlier base back. */
export const UNKNOWN_BASE = { unknown: true };

/** Left in place of a base when that side's database has gone back in time. */
type RestoredBaseline = typeof UNKNOWN_BASE & { rewound?: Side };

/** Recorded before a play duration is written, in case the write lands and nothing after it does. */
type DurationIntent = { run: number; from: number; apart: boolean };

export interface StoredScene {
  baselines: Partial<Both<StoredBaseline | RestoredBaseline>>;
  intents: Partial<Both<DurationIntent>>;
}

function pack(marks: Iterable<[string, string]>, played: number | undefined): PackedBaseline {
  const words = [...marks].map(([token, mark]) => token + mark);
  return { marks: words.sort().join(' '), ...(played !== undefined && { played }) };
}

function unpack(marks: string): [string, string][] {
  return marks === '' ? [] : marks.split(' ').map((word) => [word.slice(0, TOKEN_LENGTH), word.slice(TOKEN_LENGTH)]);
}

export function packBase({ marks, played }: Baseline): PackedBaseline {
  return pack(marks, played);
}

/** Only the entries in which `base` differs from `from`. */
export function packDifference(base: Baseline, from: Baseline): PackedBaseline {
  const tokens = [...new Set([...base.marks.keys(), ...from.marks.keys()])];
  const changed = tokens.filter((token) => base.marks.get(token) !== from.marks.get(token));
  return pack(
    changed.map((token) => [token, base.marks.get(token) ?? ABSENT]),
    base.played,
  );
}

function runOf({ baselines }: StoredScene, side: Side): number {
  const stored = baselines[side];
  return stored && 'run' in stored ? stored.run : 0;
}

/** The entry of the latest run, unless the base is unknown. */
export function latestOf(scene: StoredScene): StoredBaseline | undefined {
  if (SIDES.some((side) => scene.baselines[side] && 'unknown' in scene.baselines[side])) return undefined;
  const latest = scene.baselines[runOf(scene, 'remote') > runOf(scene, 'local') ? 'remote' : 'local'];
  return latest && 'run' in latest ? latest : undefined;
}

/** What is known with no base to go by. Undefined when no sync has left a trace on the pair. */
export function traceOf({ baselines, intents }: StoredScene, played: Both<number>): Baseline | undefined {
  const tried = SIDES.filter((side) => intents[side]);
  if (tried.length === 0 && !baselines.local && !baselines.remote) return undefined;
  // Plays and durations are written one after the other, so the plays no longer show whether the sum was made.
  const isUnsummed = (side: Side): boolean => intents[side]?.apart === true && intents[side].from === played[side];
  return { marks: new Map(), played: tried.length > 0 && tried.every(isUnsummed) ? 0 : undefined };
}

/** The base, given which of the recorded writes went through. `played` is what the two scenes hold now. */
export function baseOf(scene: StoredScene, played: Both<number>): Baseline | undefined {
  const latest = latestOf(scene);
  if (!latest) return undefined;
  const alone = runOf(scene, 'local') === runOf(scene, 'remote') ? undefined : latest.alone;
  const marks = new Map([...unpack(latest.marks), ...unpack(alone?.marks ?? '')]);
  for (const [token, mark] of marks) if (mark === ABSENT) marks.delete(token);
  const mayHoldTheSum = (side: Side): boolean => {
    const intent = scene.intents[side];
    const isOpen = intent && intent.run > runOf(scene, side) && intent.run >= runOf(scene, otherSide(side));
    return Boolean(isOpen) && played[side] !== intent?.from;
  };
  return { marks, played: SIDES.some(mayHoldTheSum) ? undefined : (alone ?? latest).played };
}
