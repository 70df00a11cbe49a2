import type { Scene } from '../library/scene.js';
import type { VideoFile } from '../library/values.js';
import { bitsApart, SURE_BITS, SURE_SECONDS } from './content.js';
import { type Evidence, isMissing, NO_FILE } from './evidence.js';
import type { Copy } from './keeper-rules.js';
import { areByteCopies } from './matching/pairs.js';
import type { ResolveOptions } from './options.js';
import { differOnlyInCase, isUnderAny } from './paths.js';

export const HOLD_CODES = [
  'weak_match',
  'short_clip',
  'duration_gap',
  'quality_gap',
  'stash_id_conflict',
  'group_index_conflict',
  'unmatched_file',
  'sidecar',
  'file_missing',
  'same_path',
  'protected_path',
  'shared_file',
  'dismissed',
] as const;
export type HoldCode = (typeof HOLD_CODES)[number];

/** No `accept` overrules these: Stash can leave a scene without its file, and a dismissal is the user's own word. */
export const FIRM_HOLDS: readonly HoldCode[] = ['shared_file', 'dismissed'];

const SHORT_CLIP_SECONDS = 150;

/** One reason for a hold, with the figures that explain it. */
export type Doubt = {
  hold: HoldCode;
  scene_id: string;
  other_id?: string;
  bits?: number | null;
  seconds?: number;
  path?: string;
  sidecar?: 'funscript' | 'captions' | 'shared_funscript';
};

function hasCommon(a: readonly string[], b: readonly string[]): boolean {
  return a.some((each) => b.includes(each));
}

function isLinkedByRecord(a: Scene, b: Scene, { match = [] }: ResolveOptions): boolean {
  const stashIds = ({ stash_ids }: Scene): string[] => stash_ids.map((each) => `${each.endpoint} ${each.stash_id}`);
  return (
    a !== b &&
    ((match.includes('stash_id') && hasCommon(stashIds(a), stashIds(b))) ||
      (match.includes('url') && hasCommon(a.urls, b.urls)))
  );
}

/** Whether the two files may not be the same film, or the keeper's not a fit replacement. */
export function likenessDoubts(keeper: Copy, loser: Copy, options: ResolveOptions): Doubt[] {
  const [kept, lost, scene_id] = [keeper.file, loser.file, loser.scene.id];
  if (kept === NO_FILE || lost === NO_FILE) return [{ hold: 'weak_match', scene_id, bits: null }];
  const bits = bitsApart(kept, lost);
  const seconds = Math.round(Math.abs(kept.duration - lost.duration) * 1000) / 1000;
  const doubts: Doubt[] = [];
  if (!areByteCopies(kept, lost)) {
    if (bits === null || bits > SURE_BITS) doubts.push({ hold: 'weak_match', scene_id, bits });
    const isByPhash = bits !== null && bits <= Math.max(SURE_BITS, options.distance ?? 0);
    const shortest = Math.min(kept.duration, lost.duration);
    if (isByPhash && shortest < SHORT_CLIP_SECONDS && !isLinkedByRecord(keeper.scene, loser.scene, options))
      doubts.push({ hold: 'short_clip', scene_id, seconds: shortest });
  }
  if (seconds > SURE_SECONDS) doubts.push({ hold: 'duration_gap', scene_id, seconds });
  if (kept.video_codec === lost.video_codec && kept.size < lost.size / 4)
    doubts.push({ hold: 'quality_gap', scene_id });
  return doubts;
}

function sidecarLost(kept: VideoFile, lost: VideoFile, { sidecars }: Evidence): Doubt['sidecar'] {
  const [stays, goes] = [sidecars.get(kept.id), sidecars.get(lost.id)];
  if (goes?.funscript && !stays?.funscript) return 'funscript';
  const lacksLanguage = goes?.languages?.some((language) => stays?.languages?.includes(language) === false);
  return (goes?.captions && !stays?.captions) || lacksLanguage ? 'captions' : undefined;
}

/** What speaks against giving up one file, whatever it shows. */
export function fileDoubts(
  kept: VideoFile,
  { scene, file }: Copy,
  options: ResolveOptions,
  evidence: Evidence,
): Doubt[] {
  const about = { scene_id: scene.id, path: file.path };
  const sidecar = sidecarLost(kept, file, evidence);
  const doubts: Doubt[] = sidecar ? [{ hold: 'sidecar', ...about, sidecar }] : [];
  if (differOnlyInCase(kept.path, file.path)) doubts.push({ hold: 'same_path', ...about });
  if (isUnderAny(file.path, options.protect_paths)) doubts.push({ hold: 'protected_path', ...about });
  return doubts;
}

export function missingDoubts(scene: Scene, evidence: Evidence): Doubt[] {
  if (scene.files.length === 0) return [{ hold: 'file_missing', scene_id: scene.id }];
  return scene.files
    .filter((file) => isMissing(file, evidence))
    .map(({ path }) => ({ hold: 'file_missing', scene_id: scene.id, path }));
}

function anyPair<Entry>(a: readonly Entry[], b: readonly Entry[], test: (x: Entry, y: Entry) => boolean): boolean {
  return a.some((x) => b.some((y) => test(x, y)));
}

function clashesBetween(a: Scene, b: Scene, { isDismissed }: Evidence): HoldCode[] {
  const placed = ({ groups }: Scene): Scene['groups'] => groups.filter(({ scene_index }) => scene_index !== null);
  const clashes: Partial<Record<HoldCode, boolean>> = {
    stash_id_conflict: anyPair(
      a.stash_ids,
      b.stash_ids,
      (x, y) => x.endpoint === y.endpoint && x.stash_id !== y.stash_id,
    ),
    group_index_conflict: anyPair(placed(a), placed(b), (x, y) => x.id === y.id && x.scene_index !== y.scene_index),
    same_path: anyPair(a.files, b.files, (x, y) => differOnlyInCase(x.path, y.path)),
    shared_file: anyPair(a.files, b.files, (x, y) => x.id === y.id),
    dismissed: isDismissed(a.id, b.id),
  };
  return HOLD_CODES.filter((hold) => clashes[hold]);
}

/** What any two of the scenes disagree about, keeper or not. Each is told of the later scene. */
export function clashDoubts(scenes: readonly Scene[], evidence: Evidence): Doubt[] {
  return scenes.flatMap((scene, index) =>
    tidyDoubts(
      scenes
        .slice(0, index)
        .flatMap((other) =>
          clashesBetween(other, scene, evidence).map((hold) => ({ hold, scene_id: scene.id, other_id: other.id })),
        ),
    ),
  );
}

/** One doubt for each hold and scene, in the order of the holds. */
export function tidyDoubts(doubts: readonly Doubt[]): Doubt[] {
  const once = new Map(doubts.map((doubt) => [`${doubt.hold} ${doubt.scene_id}`, doubt]));
  return [...once.values()].sort((a, b) => HOLD_CODES.indexOf(a.hold) - HOLD_CODES.indexOf(b.hold));
}
