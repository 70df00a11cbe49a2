import type { JsonObject } from '../../../../common/json.js';
import { unique } from '../../../../common/lists.js';
import type { Objection } from '../../copies/decisions.js';
import { isUnderAny } from '../../copies/paths.js';
import {
  type Counterpart,
  endsWith,
  holderOf,
  liesIn,
  type PictureEvidence,
  type PictureLoss,
  type PictureRecord,
  type PictureType,
} from '../../copies/picture-sets.js';
import { objectionTo } from '../decided.js';
import type { ResolveOptions } from '../options.js';

/** A record that ends, and the one that takes its values. */
export type Heirship = { type: PictureType; record: PictureRecord; heir: PictureRecord };

export interface PictureContext {
  options: ResolveOptions;
  evidence: PictureEvidence;
  /** The ids of all the files that go, which tell what records end. */
  going?: ReadonlySet<string>;
  /** For a deletion: the fields in which a record has values that its heir lacks. */
  unmerged?(heirship: Heirship, evidence: PictureEvidence): string[];
}

type Finding = JsonObject | false | undefined;

/** As in ../holds.ts, for images and galleries. Its sentences are in prompts/pictures/holds.njk. */
interface PictureHoldRule {
  code: string;
  /** Whether what stays is no fit replacement for one picture. */
  ofPicture?(counterpart: Counterpart): Finding;
  /** What speaks against giving up the set, whatever it shows. */
  ofSet?(loss: PictureLoss, context: PictureContext): Finding;
  /** What no caller can accept in spite of it. */
  forbids?: readonly ('merge' | 'deletion')[];
}

export function heirsOf({ goes, stays, counterparts }: PictureLoss, going: ReadonlySet<string>): Heirship[] {
  const images = counterparts.flatMap((each) =>
    each.stays ? { type: 'image' as const, record: each.goes.image, heir: each.stays.image } : [],
  );
  const gallery = goes.type === 'gallery' ? [{ type: goes.type, record: goes.record, heir: stays.record }] : [];
  return [...gallery, ...images].filter(({ record, heir }) => record.id !== heir.id && endsWith(going, record));
}

function differs({ comparison }: Counterpart): Finding {
  const outcome = comparison?.outcome;
  if (outcome?.is === 'different') return { why: outcome.why, place: outcome.place ?? null };
  return outcome?.is === 'unclear' && { why: 'unclear', place: null };
}

function isWorse({ comparison }: Counterpart): Finding {
  return comparison?.outcome.is === 'unequal' && comparison.outcome.lesser === 0 && { why: comparison.outcome.why };
}

function extrasLost({ comparison }: Counterpart): Finding {
  const [kept, lost] = comparison?.facts ?? [];
  if (!kept || !lost) return undefined;
  const digests = new Set(kept.pieces.map(({ digest }) => digest));
  const extras = unique([
    ...lost.extras.filter((extra) => !kept.extras.includes(extra)),
    ...lost.pieces.filter(({ digest }) => !digests.has(digest)).map(({ extra }) => extra),
  ]);
  return extras.length > 0 && { extras };
}

/** What a record has that no merge carries. */
function uncarried({ goes, stays }: PictureLoss, { evidence }: PictureContext): Finding {
  if (goes.record.id === stays.record.id) return undefined;
  const chapters = stays.record.chapters?.map(({ title }) => title);
  const replaced = new Set([...goes.members.map(({ image }) => image.id), ...(stays.record.images ?? [])]);
  const extras = [
    ...(goes.record.chapters?.some(({ title }) => !chapters?.includes(title)) ? ['chapters'] : []),
    // Stash leaves an image in a folder's gallery when its file is moved out.
    ...(goes.record.images?.some((id) => !replaced.has(id)) ? ['moved_images'] : []),
    ...(goes.type === 'image' && evidence.covers.has(goes.record.id) ? ['cover'] : []),
  ];
  return extras.length > 0 && { extras };
}

function failed(...reasons: string[]): (counterpart: Counterpart) => Finding {
  return ({ failure }) =>
    failure && reasons.includes(failure.why) && { why: failure.why, is_keeper: failure.of === 'stays' };
}

function isMissing({ goes, stays }: PictureLoss, { evidence }: PictureContext): Finding {
  const set = [stays, goes].find(({ files }) => files.length === 0 || files.some(({ id }) => evidence.missing.has(id)));
  if (set) return { why: 'not_served', is_keeper: set === stays };
  const changed = [stays, goes].find(({ zip }) => zip && evidence.zips.get(zip.id) === 'changed');
  return changed && { why: 'changed', is_keeper: changed === stays };
}

/** The gallery in whose zip or folder an image's file lies. */
function homeOf({ goes }: PictureLoss, { evidence }: PictureContext): ReturnType<PictureEvidence['galleries']['get']> {
  const galleries = goes.record.galleries?.flatMap((id) => evidence.galleries.get(id) ?? []);
  return galleries?.find((gallery) => liesIn(goes.path, gallery));
}

function inZip(loss: PictureLoss, context: PictureContext): Finding {
  const home = homeOf(loss, context);
  return home?.folder === null && { gallery_id: home.id };
}

/** A folder that holds the keeper too loses no picture. */
function inGallery(loss: PictureLoss, context: PictureContext): Finding {
  const home = homeOf(loss, context);
  return home && home.folder !== null && !liesIn(loss.stays.path, home) && { gallery_id: home.id };
}

function zipIs(contents: string): PictureHoldRule['ofSet'] {
  return ({ goes: { zip }, stays }, { evidence }) =>
    zip && (evidence.zips.get(zip.id) ?? 'out_of_reach') === contents && !isSameZip(zip, stays.zip, evidence) && {};
}

/** Whatever else a zip holds, its byte copy holds too, if both have been seen to be as Stash scanned them. */
function isSameZip(
  zip: { id: string; md5: string | null },
  other: { id: string; md5: string | null } | undefined,
  { zips }: PictureEvidence,
): boolean {
  return Boolean(zip.md5) && zip.md5 === other?.md5 && [zip, other].every(({ id }) => zips.get(id) === 'more');
}

function isIgnored({ goes }: PictureLoss, { evidence, options }: PictureContext): Finding {
  const records = [goes.record, ...goes.members.map(({ image }) => image)];
  const isTagged = records.some(({ tags }) => evidence.ignoreTags.some((id) => tags.includes(id)));
  return isTagged && !options.disable_protections?.includes('ignore_tag') && {};
}

function isDismissed({ goes, stays, counterparts }: PictureLoss, { evidence }: PictureContext): Finding {
  const ofImages = ({ goes: own, stays: other }: Counterpart): boolean =>
    other !== undefined && evidence.areDismissed('image', own.image.id, other.image.id);
  return (evidence.areDismissed(goes.type, goes.record.id, stays.record.id) || counterparts.some(ofImages)) && {};
}

/** What the person has said of the two sets, or of a gallery's images. */
function isDecided({ goes, stays, counterparts }: PictureLoss, { evidence: { decisions } }: PictureContext): Finding {
  const ofImages = ({ goes: own, stays: other }: Counterpart): Objection | undefined =>
    other &&
    objectionTo({ id: own.image.id, files: [own.file] }, { id: other.image.id, files: [other.file] }, decisions.image);
  const decision =
    objectionTo(holderOf(goes), holderOf(stays), decisions[goes.type]) ?? counterparts.map(ofImages).find(Boolean);
  return decision && { decision };
}

function isShared({ goes, stays }: PictureLoss): Finding {
  const others = goes.record.id === stays.record.id ? stays.files : stays.record.files;
  return goes.files.some(({ id }) => others.some((other) => other.id === id)) && {};
}

function notMerged(loss: PictureLoss, { going, unmerged, evidence }: PictureContext): Finding {
  const heirs = going && unmerged ? heirsOf(loss, going) : [];
  const fields = new Set(heirs.flatMap((each) => unmerged?.(each, evidence) ?? []));
  return fields.size > 0 && { fields: [...fields] };
}

function unknownValue({ goes }: PictureLoss, { evidence }: PictureContext): Finding {
  const isUnknown = ({ image }: { image: PictureRecord }): boolean => evidence.hasUnknownValue('image', image.id);
  return (evidence.hasUnknownValue(goes.type, goes.record.id) || goes.members.some(isUnknown)) && {};
}

/** In the order in which results list them. */
const TABLE = [
  { code: 'unmatched_file', ofPicture: ({ stays }): Finding => !stays && {}, forbids: ['deletion'] },
  { code: 'picture_differs', ofPicture: differs },
  { code: 'worse_picture', ofPicture: isWorse },
  { code: 'data_lost', ofPicture: extrasLost, ofSet: uncarried },
  {
    code: 'not_compared',
    ofPicture: failed('huge', 'moving', 'unknown_format', 'decoder_failed'),
    forbids: ['deletion'],
  },
  { code: 'broken_file', ofPicture: failed('damaged'), forbids: ['deletion'] },
  { code: 'file_missing', ofPicture: failed('not_served', 'changed'), ofSet: isMissing, forbids: ['deletion'] },
  {
    code: 'in_trash',
    ofSet: ({ stays }, { evidence }): Finding => evidence.isInTrash(stays.path) && {},
    forbids: ['deletion'],
  },
  { code: 'in_zip', ofSet: inZip, forbids: ['deletion'] },
  { code: 'in_gallery', ofSet: inGallery },
  { code: 'other_contents', ofSet: zipIs('more') },
  { code: 'contents_unknown', ofSet: zipIs('out_of_reach') },
  {
    code: 'protected_path',
    ofSet: ({ goes }, { options }): Finding =>
      goes.files.some(({ path }) => isUnderAny(path, options.protect_paths)) && {},
    forbids: ['deletion'],
  },
  { code: 'ignore_tag', ofSet: isIgnored },
  { code: 'unknown_value', ofSet: unknownValue },
  { code: 'not_merged', ofSet: notMerged },
  {
    code: 'declined',
    ofSet: ({ goes }, { evidence }): Finding => goes.files.some(evidence.isDeclined) && {},
    forbids: ['deletion'],
  },
  { code: 'decided', ofSet: isDecided, forbids: ['merge', 'deletion'] },
  { code: 'shared_file', ofSet: isShared, forbids: ['merge', 'deletion'] },
  { code: 'dismissed', ofSet: isDismissed, forbids: ['merge', 'deletion'] },
] as const satisfies readonly PictureHoldRule[];

export type PictureHoldCode = (typeof TABLE)[number]['code'];

/** Of a gallery's pictures, `count` have it, and `image_id` is the first. */
export type PictureHold = JsonObject & { hold: PictureHoldCode; image_id?: string; count?: number };

const HOLDS: readonly (PictureHoldRule & { code: PictureHoldCode })[] = TABLE;

/** Whether the set that stays has every picture of the other, and as well. */
export function showsAll({ counterparts }: PictureLoss): boolean {
  return counterparts.every((each) => each.stays && !each.failure && !differs(each) && !isWorse(each));
}

export function isReplacement(counterpart: Counterpart): boolean {
  return HOLDS.every(({ ofPicture }) => !ofPicture?.(counterpart));
}

/** The one gate for pictures: a resolve, a purge, and every plan of theirs ask here. */
export function holdsAgainst(loss: PictureLoss, context: PictureContext): PictureHold[] {
  return HOLDS.flatMap(({ code, ofPicture, ofSet }): PictureHold[] => {
    const ofWhole = ofSet?.(loss, context);
    if (ofWhole) return [{ hold: code, ...ofWhole }];
    const found = ofPicture ? loss.counterparts.filter(ofPicture) : [];
    const [first] = found;
    return first ? [{ hold: code, ...ofPicture?.(first), image_id: first.goes.image.id, count: found.length }] : [];
  });
}

export function isFirm({ hold }: PictureHold, action: 'merge' | 'deletion'): boolean {
  return HOLDS.some(({ code, forbids }) => code === hold && forbids?.includes(action));
}
