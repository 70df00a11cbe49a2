import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { type Evidence, NO_FILE } from '../copies/evidence.js';
import { withoutCase } from '../copies/paths.js';
import type { PictureLoss } from '../copies/picture-sets.js';
import * as films from './comparison-checks.js';
import * as frames from './frame-checks.js';
import * as check from './hold-checks.js';
import * as pictures from './pictures/checks.js';
import type { Copy } from './rules.js';

/** A reason to let a person look first. Its sentences are in prompts/duplicates/holds.njk. */
interface HoldRule {
  code: string;
  /** Whether the keeper is no fit replacement for a file that shows the same film. */
  ofCopy?(pairing: check.Pairing): check.Finding;
  /** What speaks against giving up a file, whatever it shows. */
  ofFile?(pairing: check.Pairing): check.Finding;
  /** What is wrong with one file. Such a file loses to any other, and nothing is ever deleted in its favour. */
  flaw?(file: VideoFile, evidence: Evidence): check.Finding;
  /** What speaks against giving up an image or a gallery. Those sentences are in prompts/pictures/holds.njk. */
  ofPictures?: pictures.Check;
  /** What no caller can accept in spite of it. */
  forbids?: readonly ('merge' | 'deletion')[];
  /** Where this says so, it stops a deletion and no merge. */
  allowsMerge?(figures: check.HoldFigures): boolean;
  /** Of a spare with this hold there is no more to say. The latest such row wins. */
  isFinal?: true;
  /** A keeper with this hold still has the film, so the other file is not its last copy. */
  keepsFilm?: true;
  /** The preview of a deletion tells of it, so the approval accepts it. */
  isPreviewed?: true;
  /** It is a person's word, which may come while a plan runs. */
  isPersons?: true;
}

/** In the order in which results list them. A row without a check is raised below, or by judge.ts or losses.ts. */
const TABLE = [
  { code: 'weak_match', ofCopy: frames.weakOrByFrames },
  { code: 'bytes_differ', ofCopy: films.unlessSpareIsDamaged(check.bytesDiffer) },
  { code: 'frames_differ', ofCopy: frames.framesDiffer },
  { code: 'partial_copy', ofCopy: frames.partialCopy },
  { code: 'short_clip', ofCopy: check.shortClip },
  { code: 'duration_gap', ofCopy: check.durationGap },
  { code: 'worse_picture', ofCopy: films.found('worse_picture'), keepsFilm: true, ofPictures: pictures.isWorse },
  { code: 'picture_differs', ofCopy: films.found('picture_differs'), ofPictures: pictures.differs },
  { code: 'sound_differs', ofCopy: films.found('sound_differs') },
  { code: 'tracks_lost', ofCopy: films.found('tracks_lost') },
  {
    code: 'not_compared',
    ofCopy: films.notCompared,
    allowsMerge: films.cannotBeCompared,
    ofPictures: pictures.notCompared,
  },
  { code: 'quality_gap', ofCopy: films.unlessCompared(check.qualityGap), keepsFilm: true },
  { code: 'upscaled', ofCopy: films.unlessCompared(frames.upscaled) },
  { code: 'audio_lost', ofCopy: check.audioLost },
  { code: 'shape_gap', ofCopy: check.shapeGap },
  { code: 'part_names', ofCopy: check.partNames },
  { code: 'data_lost', ofPictures: pictures.dataLost },
  { code: 'stash_id_conflict' },
  { code: 'group_index_conflict' },
  { code: 'unknown_value', ofPictures: pictures.unknownValue },
  { code: 'unmatched_file', forbids: ['deletion'], isFinal: true, ofPictures: pictures.unmatched },
  { code: 'sidecar', ofFile: check.sidecarLost },
  { code: 'file_missing', forbids: ['deletion'], isFinal: true, ofPictures: pictures.isMissing },
  { code: 'broken_file', ofCopy: films.keeperDoesNotDecode, flaw: check.brokenFile, ofPictures: pictures.isBroken },
  { code: 'in_trash', flaw: check.inTrash, ofPictures: pictures.inTrash },
  { code: 'same_path', ofFile: check.samePath },
  { code: 'protected_path', ofFile: check.protectedPath, forbids: ['deletion'], ofPictures: pictures.isProtected },
  { code: 'in_zip', forbids: ['deletion'], ofPictures: pictures.inZip },
  { code: 'in_gallery', ofPictures: pictures.inGallery },
  { code: 'other_contents', ofPictures: pictures.zipIs('more') },
  { code: 'contents_unknown', ofPictures: pictures.zipIs('out_of_reach') },
  { code: 'ignore_tag', ofPictures: pictures.isIgnored },
  { code: 'not_merged', ofPictures: pictures.notMerged },
  { code: 'better_copy' },
  { code: 'funscript_deleted', isPreviewed: true },
  { code: 'unfinished_change', forbids: ['deletion'], isFinal: true },
  // Stash can leave one of the scenes without its file.
  { code: 'shared_file', forbids: ['merge', 'deletion'], ofPictures: pictures.isShared },
  { code: 'dismissed', forbids: ['merge', 'deletion'], ofPictures: pictures.isDismissed },
  { code: 'decided', forbids: ['merge', 'deletion'], isPersons: true, ofPictures: pictures.isDecided },
  { code: 'declined', forbids: ['deletion'], isPersons: true, ofPictures: pictures.isDeclined },
] as const satisfies readonly HoldRule[];

export type HoldCode = (typeof TABLE)[number]['code'];
export type Hold = check.HoldFigures & { hold: HoldCode; scene_id: string };
export type PictureHold = pictures.Figures & { hold: HoldCode };

const HOLDS: readonly (HoldRule & { code: HoldCode })[] = TABLE;
export const HOLD_CODES = HOLDS.map(({ code }) => code);
export const FLAWS = HOLDS.flatMap(({ code, flaw }) => (flaw ? { code, flaw } : []));

export function ruleOf({ hold }: Pick<Hold, 'hold'>): Omit<HoldRule, 'code'> {
  return HOLDS.find(({ code }) => code === hold) ?? {};
}

/** Whether no caller can overrule it. Nothing is deleted in favour of a keeper with a flaw, or on an undecoded picture. */
export function forbids(hold: Hold | PictureHold, action: 'merge' | 'deletion'): boolean {
  const rule = ruleOf(hold);
  const isUnfit = (rule.flaw && hold.is_keeper) || 'is_undecoded' in hold;
  return Boolean(rule.forbids?.includes(action) || (action === 'deletion' && isUnfit));
}

/** What speaks against giving up an image or a gallery. A resolve, a purge and every plan of theirs ask here. */
export function pictureHolds(loss: PictureLoss, context: pictures.PictureContext, rules = HOLDS): PictureHold[] {
  return rules.flatMap(({ code, ofPictures }) => {
    const figures = ofPictures?.(loss, context);
    return figures ? { hold: code, ...figures } : [];
  });
}

/** Of those, what the person has said against merging it or, with `deletes`, against deleting it. */
export function decidedAgainstPictures(
  loss: PictureLoss,
  context: pictures.PictureContext,
  deletes: boolean,
): PictureHold[] {
  const rules = HOLDS.filter(
    ({ isPersons, forbids }) => isPersons && forbids?.includes(deletes ? 'deletion' : 'merge'),
  );
  return pictureHolds(loss, context, rules);
}

/** The holds that `find` raises against one copy. Not by flatMap, which is slow, and most rules find nothing. */
function raised({ scene }: Copy, find: (rule: HoldRule) => check.Finding): Hold[] {
  const holds: Hold[] = [];
  for (const rule of HOLDS) {
    const figures = find(rule);
    if (figures) holds.push({ hold: rule.code, scene_id: scene.id, ...figures });
  }
  return holds;
}

/** What is wrong with the keeper's own file. */
export function keeperHolds(keeper: Copy, evidence: Evidence): Hold[] {
  return raised(keeper, ({ flaw }) => flaw?.(keeper.file, evidence)).map((hold) => ({
    ...hold,
    other_id: keeper.scene.id,
    is_keeper: true,
  }));
}

/** Whether the two files may not be the same film, or the keeper's not a fit replacement. */
export function copyHolds(pairing: check.Pairing): Hold[] {
  if (pairing.keeper.file === NO_FILE || pairing.loser.file === NO_FILE)
    return [{ hold: 'weak_match', scene_id: pairing.loser.scene.id, bits: null }];
  return raised(pairing.loser, ({ ofCopy }) => ofCopy?.(pairing));
}

/** What speaks against giving up one file, whatever it shows. */
export function fileHolds(pairing: check.Pairing): Hold[] {
  const { keeper, loser, evidence } = pairing;
  return raised(loser, ({ ofFile, flaw }) => ofFile?.(pairing) ?? flaw?.(loser.file, evidence)).map((hold) => ({
    other_id: keeper.scene.id,
    ...hold,
  }));
}

export function missingHolds({ id: scene_id, files }: Scene, { faults }: Evidence): Hold[] {
  if (files.length === 0) return [{ hold: 'file_missing', scene_id }];
  return files.flatMap(({ id, path }) => {
    const fault = faults.get(id);
    return fault ? { hold: 'file_missing', scene_id, path, fault } : [];
  });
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

/** Each hold once for each scene, in the order of the table. */
export function tidyHolds(holds: readonly Hold[]): Hold[] {
  const once = new Map(holds.map((hold) => [`${hold.hold} ${hold.scene_id} ${hold.is_keeper}`, hold]));
  return [...once.values()].sort((a, b) => HOLD_CODES.indexOf(a.hold) - HOLD_CODES.indexOf(b.hold));
}
