import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { type Evidence, isMissing, NO_FILE } from '../evidence/evidence.js';
import { isUnderAny, withoutCase } from '../evidence/paths.js';
import { bitsApart, SURE_BITS, SURE_SECONDS } from '../evidence/same-content.js';
import { areByteCopies } from '../matching/pairs.js';
import type { ResolveOptions } from '../options.js';
import type { Copy } from './rules.js';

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
export type Hold = {
  hold: HoldCode;
  scene_id: string;
  other_id?: string;
  bits?: number | null;
  seconds?: number;
  /** The short clip is the keeper's, not this scene's. */
  is_keeper?: true;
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
export function likenessHolds(keeper: Copy, loser: Copy, options: ResolveOptions): Hold[] {
  const [kept, lost, scene_id] = [keeper.file, loser.file, loser.scene.id];
  if (kept === NO_FILE || lost === NO_FILE) return [{ hold: 'weak_match', scene_id, bits: null }];
  const bits = bitsApart(kept, lost);
  const seconds = Math.round(Math.abs(kept.duration - lost.duration) * 1000) / 1000;
  const holds: Hold[] = [];
  if (!areByteCopies(kept, lost)) {
    if (bits === null || bits > SURE_BITS) holds.push({ hold: 'weak_match', scene_id, bits });
    const isByPhash = bits !== null && bits <= Math.max(SURE_BITS, options.distance ?? 0);
    const shortest = Math.min(kept.duration, lost.duration);
    const whose = Math.round(kept.duration) < Math.round(lost.duration) ? ({ is_keeper: true } as const) : {};
    if (isByPhash && shortest < SHORT_CLIP_SECONDS && !isLinkedByRecord(keeper.scene, loser.scene, options))
      holds.push({ hold: 'short_clip', scene_id, seconds: shortest, ...whose });
  }
  if (seconds > SURE_SECONDS) holds.push({ hold: 'duration_gap', scene_id, seconds });
  if (kept.video_codec === lost.video_codec && kept.size < lost.size / 4) holds.push({ hold: 'quality_gap', scene_id });
  return holds;
}

function sidecarLost(kept: VideoFile, lost: VideoFile, { sidecars }: Evidence): Hold['sidecar'] {
  const [stays, goes] = [sidecars.get(kept.id), sidecars.get(lost.id)];
  if (goes?.funscript && !stays?.funscript) return 'funscript';
  const lacksLanguage =
    goes?.outdoes === kept.id || goes?.languages?.some((language) => stays?.languages?.includes(language) === false);
  return (goes?.captions && !stays?.captions) || lacksLanguage ? 'captions' : undefined;
}

/** What speaks against giving up one file, whatever it shows. */
export function fileHolds(kept: VideoFile, { scene, file }: Copy, options: ResolveOptions, evidence: Evidence): Hold[] {
  const about = { scene_id: scene.id, path: file.path };
  const sidecar = sidecarLost(kept, file, evidence);
  const holds: Hold[] = sidecar ? [{ hold: 'sidecar', ...about, sidecar }] : [];
  if (kept.path !== file.path && withoutCase(kept.path) === withoutCase(file.path))
    holds.push({ hold: 'same_path', ...about });
  if (isUnderAny(file.path, options.protect_paths)) holds.push({ hold: 'protected_path', ...about });
  return holds;
}

export function missingHolds(scene: Scene, evidence: Evidence): Hold[] {
  if (scene.files.length === 0) return [{ hold: 'file_missing', scene_id: scene.id }];
  return scene.files
    .filter((file) => isMissing(file, evidence))
    .map(({ path }) => ({ hold: 'file_missing', scene_id: scene.id, path }));
}

/** Two scenes clash when they give one key different values. */
type Claim = [hold: HoldCode, key: string, value: string | number];

function claimsOf({ id, stash_ids, groups, files }: Scene): Claim[] {
  return [
    ...stash_ids.map(({ endpoint, stash_id }): Claim => ['stash_id_conflict', endpoint, stash_id]),
    ...groups.flatMap(({ id: group, scene_index }): Claim[] =>
      scene_index === null ? [] : [['group_index_conflict', group, scene_index]],
    ),
    ...files.map(({ path }): Claim => ['same_path', withoutCase(path), path]),
    ...files.map((file): Claim => ['shared_file', file.id, id]),
  ];
}

/** What any two of the scenes disagree about, keeper or not. Each is told of the later scene. */
export function clashHolds(scenes: readonly Scene[], { dismissedWith }: Evidence): Hold[] {
  const holds: Hold[] = [];
  const firstClaims = new Map<string, { other_id: string; value: Claim[2] }>();
  const earlier = new Set<string>();
  for (const scene of scenes) {
    const scene_id = scene.id;
    for (const [hold, key, value] of claimsOf(scene)) {
      const first = firstClaims.get(`${hold} ${key}`);
      if (!first) firstClaims.set(`${hold} ${key}`, { other_id: scene_id, value });
      else if (first.value !== value) holds.push({ hold, scene_id, other_id: first.other_id });
    }
    const other_id = dismissedWith(scene_id).find((id) => earlier.has(id));
    if (other_id) holds.push({ hold: 'dismissed', scene_id, other_id });
    earlier.add(scene_id);
  }
  return holds;
}

/** One doubt for each hold and scene, in the order of the holds. */
export function tidyHolds(holds: readonly Hold[]): Hold[] {
  const once = new Map(holds.map((doubt) => [`${doubt.hold} ${doubt.scene_id}`, doubt]));
  return [...once.values()].sort((a, b) => HOLD_CODES.indexOf(a.hold) - HOLD_CODES.indexOf(b.hold));
}
