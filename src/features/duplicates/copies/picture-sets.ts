import { sum } from '../../../common/lists.js';
import { baseName } from '../../../common/text.js';
import type { EntityRecord, StoredFile } from '../../../library/values.js';
import type { Decisions, Holder } from './decisions.js';
import type { NotCompared, StillComparison } from './stills.js';

export const DUPLICATE_TYPES = ['scene', 'image', 'gallery'] as const;
export type DuplicateType = (typeof DUPLICATE_TYPES)[number];
export type PictureType = Exclude<DuplicateType, 'scene'>;

export function isInZip(path: string, zip: { path: string }): boolean {
  return path.startsWith(zip.path) && /^[\\/]/.test(path.slice(zip.path.length));
}

function folderOf(path: string): string {
  return path.slice(0, -baseName(path).length - 1);
}

/** Whether an image's file is in a gallery's own zip or folder. */
export function liesIn(path: string, gallery: { files: readonly { path: string }[]; folder: string | null }): boolean {
  // Only the root of a drive ends in a slash.
  return gallery.folder?.replace(/[\\/]$/, '') === folderOf(path) || gallery.files.some((zip) => isInZip(path, zip));
}

/** An image or a gallery, with all its values. */
export type PictureRecord = EntityRecord & {
  title: string | null;
  files: StoredFile[];
  tags: string[];
  /** An image's. */
  galleries?: string[];
  o_counter?: number;
  /** A gallery's. */
  folder?: string | null;
  scenes?: string[];
  images?: string[];
  chapters?: { title: string; image_index: number }[];
};

/** One picture file, and the image that holds it. */
export type Member = { image: PictureRecord; file: StoredFile };

/** A copy that stays or goes as a whole: one file of an image, or a gallery's zip or folder. */
export interface PictureSet {
  type: PictureType;
  record: PictureRecord;
  /** Of the file, the zip or the folder. */
  path: string;
  zip?: StoredFile;
  /** What giving it up deletes from the disk. */
  files: StoredFile[];
  members: Member[];
}

export function setsOfImage(image: PictureRecord): PictureSet[] {
  return image.files.map((file) => ({
    type: 'image',
    record: image,
    path: file.path,
    files: [file],
    members: [{ image, file }],
  }));
}

export function setsOfGallery(record: PictureRecord, images: readonly PictureRecord[]): PictureSet[] {
  const all = images.flatMap((image) => image.files.map((file) => ({ image, file })));
  const { files, folder = null } = record;
  const inside = (place: Parameters<typeof liesIn>[1]): Member[] =>
    all.filter(({ file }) => liesIn(file.path, place)).sort((a, b) => (a.file.path < b.file.path ? -1 : 1));
  if (folder !== null) {
    const members = inside({ files: [], folder });
    return [{ type: 'gallery', record, path: folder, files: members.map(({ file }) => file), members }];
  }
  return files.map((zip) => {
    const members = inside({ files: [zip], folder });
    return { type: 'gallery', record, path: zip.path, zip, files: [zip], members };
  });
}

export function holderOf({ record: { id }, files }: PictureSet): Holder {
  return { id, files };
}

export function bytesOf({ files }: PictureSet): number {
  return sum(files.map(({ size }) => size));
}

/** The ids of these sets' files, and of the files inside their zips. */
export function fileIdsOf(sets: readonly PictureSet[]): Set<string> {
  return new Set(
    sets.flatMap(({ files, members }) => [...files, ...members.map(({ file }) => file)]).map(({ id }) => id),
  );
}

/** Whether nothing is left of a record once these files are gone. */
export function endsWith(going: ReadonlySet<string>, { files }: PictureRecord): boolean {
  return files.every(({ id }) => going.has(id));
}

/** A picture of the set that goes, and what the set that stays has for it. */
export type Counterpart = {
  goes: Member;
  /** Absent if nothing there shows that picture. */
  stays?: Member;
  /** Of `stays` against `goes`. Absent for byte copies, and with `failure`. */
  comparison?: StillComparison;
  failure?: { why: NotCompared; of: 'goes' | 'stays' };
};

/** A set that is given up for another, with the evidence on the two. */
export type PictureLoss = { goes: PictureSet; stays: PictureSet; counterparts: Counterpart[] };

/** A record that ends, and the one that takes its values. `counterparts` are those of a gallery's pictures. */
export type Heirship = { type: PictureType; record: PictureRecord; heir: PictureRecord; counterparts?: Counterpart[] };

export function heirsOf({ goes, stays, counterparts }: PictureLoss, going: ReadonlySet<string>): Heirship[] {
  const images = counterparts.flatMap((each): Heirship[] =>
    each.stays ? [{ type: 'image', record: each.goes.image, heir: each.stays.image }] : [],
  );
  const gallery =
    goes.type === 'gallery' ? [{ type: goes.type, record: goes.record, heir: stays.record, counterparts }] : [];
  return [...gallery, ...images].filter(({ record, heir }) => record.id !== heir.id && endsWith(going, record));
}

export type GalleryFacts = {
  id: string;
  files: StoredFile[];
  folder: string | null;
  chapters: { image_index: number }[];
};

/** Why a gallery shows an image as its cover, the weakest reason first. */
export const COVER_REASONS = ['first', 'named', 'chosen'] as const;
export type Cover = { image: string; reason: (typeof COVER_REASONS)[number] };

/** What a zip holds besides the pictures that Stash knows in it. Stash cannot tell, so it takes a look at the disk. */
export type ZipContents = 'pictures_only' | 'more' | 'changed' | 'out_of_reach';

/** Entry `id` says that `count` of that image's Os have been added to image `to`. */
export type CarriedCounts = ReadonlyMap<string, { to: string; count: number }>;

/** All that the judge knows besides the records and the comparisons. */
export interface PictureEvidence {
  ignoreTags: readonly string[];
  isInTrash(path: string): boolean;
  /** By file id. */
  missing: ReadonlySet<string>;
  zips: ReadonlyMap<string, ZipContents>;
  /** The galleries that the images are in, by id. */
  galleries: ReadonlyMap<string, GalleryFacts>;
  /** By gallery, where its cover is one of the images. */
  covers: ReadonlyMap<string, Cover>;
  areDismissed(type: PictureType, a: string, b: string): boolean;
  /** Whether a record holds a value of a later Stash that cannot be carried. */
  hasUnknownValue(type: PictureType, id: string): boolean;
  /** Whether a person has said no to deleting it. */
  isDeclined(file: StoredFile): boolean;
  decisions: Record<PictureType, Decisions>;
  carriedCounts: CarriedCounts;
  /** By id, a digest of each value that a record had when it was last merged. */
  mergedValues: Record<PictureType, ReadonlyMap<string, Record<string, string>>>;
}
