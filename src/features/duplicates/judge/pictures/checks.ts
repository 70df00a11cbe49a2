import type { JsonObject } from '../../../../common/json.js';
import { unique } from '../../../../common/lists.js';
import type { Objection } from '../../copies/decisions.js';
import { isUnderAny } from '../../copies/paths.js';
import {
  type Counterpart,
  type GalleryFacts,
  type Heirship,
  heirsOf,
  holderOf,
  liesIn,
  type PictureEvidence,
  type PictureLoss,
  type PictureRecord,
  type PictureSet,
} from '../../copies/picture-sets.js';
import type { NotCompared } from '../../copies/stills.js';
import { objectionTo } from '../decided.js';
import type { ResolveOptions } from '../options.js';

// The checks behind the column `ofPictures` in ../holds.ts. Each gives the figures for its sentence, or nothing.

export interface PictureContext {
  options: ResolveOptions;
  evidence: PictureEvidence;
  /** The ids of all the files that go, which tell what records end. */
  going?: ReadonlySet<string>;
  /** For a deletion: the fields in which a record has values that its heir lacks. */
  unmerged?(heirship: Heirship, evidence: PictureEvidence): string[];
}

/** Of a gallery's pictures, `count` have it, and `image_id` is the first. */
export type Figures = JsonObject & { is_keeper?: boolean; image_id?: string; count?: number };
type Finding = Figures | false | undefined;
export type Check = (loss: PictureLoss, context: PictureContext) => Finding;

function ofAnyPicture(
  check: (counterpart: Counterpart) => Finding,
): (loss: Pick<PictureLoss, 'counterparts'>) => Finding {
  return ({ counterparts }) => {
    const found = counterparts.filter(check);
    return found[0] && { ...check(found[0]), image_id: found[0].goes.image.id, count: found.length };
  };
}

export const unmatched = ofAnyPicture(({ stays }) => !stays && {});

export const differs = ofAnyPicture(({ comparison }) => {
  const outcome = comparison?.outcome;
  if (outcome?.is === 'different') return { why: outcome.why, place: outcome.place ?? null };
  return outcome?.is === 'unclear' && { why: 'unclear', place: null };
});

export const isWorse = ofAnyPicture(
  ({ comparison }) =>
    comparison?.outcome.is === 'unequal' && comparison.outcome.lesser === 0 && { why: comparison.outcome.why },
);

const extrasLost = ofAnyPicture(({ comparison }) => {
  const [kept, lost] = comparison?.facts ?? [];
  if (!kept || !lost) return undefined;
  const digests = new Set(kept.pieces.map(({ digest }) => digest));
  const extras = unique([
    ...lost.extras.filter((extra) => !kept.extras.includes(extra)),
    ...lost.pieces.filter(({ digest }) => !digests.has(digest)).map(({ extra }) => extra),
  ]);
  return extras.length > 0 && { extras };
});

/** Whether the set that stays has every picture of the other, and as well. */
export function showsAll(loss: Pick<PictureLoss, 'counterparts'>): boolean {
  return loss.counterparts.every(({ stays, failure }) => stays && !failure) && !differs(loss) && !isWorse(loss);
}

export function isReplacement(counterpart: Counterpart): boolean {
  const loss = { counterparts: [counterpart] };
  return showsAll(loss) && !extrasLost(loss);
}

/** The galleries that stay, each with an image of theirs that the loss takes or, for a byte copy, a file. */
function placesLeft(
  { goes, counterparts }: PictureLoss,
  { galleries }: PictureEvidence,
): { gallery: GalleryFacts; image?: string }[] {
  return counterparts.flatMap(({ goes: { image, file }, stays }) =>
    (image.galleries ?? []).flatMap((id) => {
      const gallery = galleries.get(id);
      if (!gallery || (goes.type === 'gallery' && id === goes.record.id)) return [];
      if (image.id !== stays?.image.id) return { gallery, image: image.id };
      return liesIn(file.path, gallery) ? { gallery } : [];
    }),
  );
}

/** What a record has that no merge carries, or else what only its file holds. */
export const dataLost: Check = (loss, { evidence }) => {
  const { goes, stays } = loss;
  const chapters = stays.record.chapters?.map(({ title }) => title);
  const replaced = new Set([...goes.members.map(({ image }) => image.id), ...(stays.record.images ?? [])]);
  const isCover = placesLeft(loss, evidence).some(({ gallery, image }) => {
    const cover = evidence.covers.get(gallery.id);
    return cover && cover.image === image && cover.reason !== 'first';
  });
  const extras = [
    ...(goes.record.chapters?.some(({ title }) => !chapters?.includes(title)) ? ['chapters'] : []),
    // Stash leaves an image in a folder's gallery when its file is moved out.
    ...(goes.record.images?.some((id) => !replaced.has(id)) ? ['moved_images'] : []),
    ...(isCover ? ['cover'] : []),
  ];
  return extras.length > 0 ? { extras } : extrasLost(loss);
};

function failed(...reasons: NotCompared[]): ReturnType<typeof ofAnyPicture> {
  return ofAnyPicture(
    ({ failure }) =>
      failure &&
      reasons.includes(failure.why) && { why: failure.why, is_keeper: failure.of === 'stays', is_undecoded: true },
  );
}

export const notCompared = failed('huge', 'moving', 'unknown_format', 'decoder_failed');
export const isBroken = failed('damaged');

export const inTrash: Check = ({ stays }, { evidence }) => evidence.isInTrash(stays.path) && { is_keeper: true };

export const isProtected: Check = ({ goes }, { options }) =>
  goes.files.some(({ path }) => isUnderAny(path, options.protect_paths)) && {};

export const isDeclined: Check = ({ goes }, { evidence }) => goes.files.some(evidence.isDeclined) && {};

export function isMissing(loss: PictureLoss, { evidence }: PictureContext): Finding {
  const { goes, stays } = loss;
  const set = [stays, goes].find(({ files }) => files.length === 0 || files.some(({ id }) => evidence.missing.has(id)));
  if (set) return { why: 'not_served', is_keeper: set === stays };
  const changed = [stays, goes].find(({ zip }) => zip && evidence.zips.get(zip.id) === 'changed');
  return changed ? { why: 'changed', is_keeper: changed === stays } : failed('not_served', 'changed')(loss);
}

/** The gallery in whose zip or folder an image's file lies. */
function homeOf({ record, path }: PictureSet, { evidence }: PictureContext): GalleryFacts | undefined {
  const galleries = record.galleries?.flatMap((id) => evidence.galleries.get(id) ?? []);
  return galleries?.find((gallery) => liesIn(path, gallery));
}

export function inZip(loss: PictureLoss, context: PictureContext): Finding {
  const home = homeOf(loss.goes, context);
  return home?.folder === null && { gallery_id: home.id };
}

/** A folder that holds the keeper too loses no picture. But a chapter starts at a number, which any gap shifts. */
export function inGallery(loss: PictureLoss, context: PictureContext): Finding {
  const home = homeOf(loss.goes, context);
  if (home && home.folder !== null && !liesIn(loss.stays.path, home)) return { gallery_id: home.id };
  const shifted = placesLeft(loss, context.evidence).find(({ gallery }) =>
    gallery.chapters.some(({ image_index }) => image_index > 1),
  );
  return shifted && { gallery_id: shifted.gallery.id, why: 'chapters' };
}

export function zipIs(contents: string): Check {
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

export function isIgnored({ goes }: PictureLoss, { evidence, options }: PictureContext): Finding {
  const records = [goes.record, ...goes.members.map(({ image }) => image)];
  const isTagged = records.some(({ tags }) => evidence.ignoreTags.some((id) => tags.includes(id)));
  return isTagged && !options.disable_protections?.includes('ignore_tag') && {};
}

export function isDismissed({ goes, stays, counterparts }: PictureLoss, { evidence }: PictureContext): Finding {
  const ofImages = ({ goes: own, stays: other }: Counterpart): boolean =>
    other !== undefined && evidence.areDismissed('image', own.image.id, other.image.id);
  return (evidence.areDismissed(goes.type, goes.record.id, stays.record.id) || counterparts.some(ofImages)) && {};
}

/** A gallery that is to stay must not go picture by picture. */
function isHomeDecided({ goes, stays }: PictureLoss, context: PictureContext): Finding {
  const [home, other] = [homeOf(goes, context), homeOf(stays, context)];
  if (!home || home.id === other?.id) return undefined;
  const decisions = context.evidence.decisions.gallery;
  const decision = objectionTo(decisions.holderOf(home.id), decisions.holderOf(other?.id ?? ''), decisions);
  return decision && { decision, gallery_id: home.id };
}

/** What the person has said of the two sets, of a gallery's images, or of an image's gallery. */
export function isDecided(loss: PictureLoss, context: PictureContext): Finding {
  const { goes, stays, counterparts } = loss;
  const { decisions } = context.evidence;
  const ofImages = ({ goes: own, stays: other }: Counterpart): Objection | undefined =>
    other &&
    objectionTo({ id: own.image.id, files: [own.file] }, { id: other.image.id, files: [other.file] }, decisions.image);
  const decision =
    objectionTo(holderOf(goes), holderOf(stays), decisions[goes.type]) ?? counterparts.map(ofImages).find(Boolean);
  return decision ? { decision } : isHomeDecided(loss, context);
}

export function isShared({ goes, stays }: PictureLoss): Finding {
  const others = goes.record.id === stays.record.id ? stays.files : stays.record.files;
  return goes.files.some(({ id }) => others.some((other) => other.id === id)) && {};
}

export function notMerged(loss: PictureLoss, { going, unmerged, evidence }: PictureContext): Finding {
  const heirs = going && unmerged ? heirsOf(loss, going) : [];
  const fields = new Set(heirs.flatMap((each) => unmerged?.(each, evidence) ?? []));
  return fields.size > 0 && { fields: [...fields] };
}

export function unknownValue({ goes }: PictureLoss, { evidence }: PictureContext): Finding {
  const isUnknown = ({ image }: { image: PictureRecord }): boolean => evidence.hasUnknownValue('image', image.id);
  return (evidence.hasUnknownValue(goes.type, goes.record.id) || goes.members.some(isUnknown)) && {};
}
