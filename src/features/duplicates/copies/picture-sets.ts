import { baseName } from '../../../common/text.js';

export const DUPLICATE_TYPES = ['scene', 'image', 'gallery'] as const;
export type DuplicateType = (typeof DUPLICATE_TYPES)[number];
export type PictureType = Exclude<DuplicateType, 'scene'>;

export function isInZip(path: string, zip: { path: string }): boolean {
  return path.startsWith(zip.path) && /^[\\/]/.test(path.slice(zip.path.length));
}

export function folderOf(path: string): string {
  return path.slice(0, -baseName(path).length - 1);
}

/** Whether an image's file is in a gallery's own zip or folder. */
export function liesIn(path: string, gallery: { files: readonly { path: string }[]; folder: string | null }): boolean {
  // Only the root of a drive ends in a slash.
  return gallery.folder?.replace(/[\\/]$/, '') === folderOf(path) || gallery.files.some((zip) => isInZip(path, zip));
}
