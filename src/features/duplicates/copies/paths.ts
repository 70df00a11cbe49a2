import { remembering } from '../../../common/remembering.js';

const ON_WINDOWS = /^([a-z]:|\\\\)/i;
const ABSOLUTE = /^([a-z]:|[\\/])/i;
/** Matched against a whole path in lower case, with forward slashes. A folder that is merely called "Trash" is none. */
const BINS = [
  // Windows
  /\/(\$recycle\.bin|recycler)\/|^[a-z]:\/recycled\//,
  // macOS and Linux desktops
  /\/(\.trash(es|-\d+)?|\.local\/share\/trash|network trash folder)\//,
  // Synology, QNAP, Samba, TrueNAS, Unraid, Asustor and Buffalo
  /\/([#@.]recycle([ ._-]?bin)?|\.recycled|(network )?recycle[ ._-]?bin( \d+)?|trashbox)\//,
  // Syncthing, Nextcloud, Dropbox, Resilio and Android
  /\/(\.stversions|files_trashbin|\.dropbox\.cache|\.sync\/archive)\/|\/\.trashed-\d+-/,
];

function segmentsOf(path: string, ignoreCase: boolean): string[] {
  const text = path.normalize('NFC').replace(/^\\\\\?\\(UNC\\)?/, '');
  const segments: string[] = [];
  for (const segment of (ignoreCase ? text.toLowerCase() : text).split(/[\\/]+/)) {
    if (segment === '..') segments.pop();
    else if (segment !== '' && segment !== '.') segments.push(segment);
  }
  return segments;
}

/** Without the quotes that "Copy as path" adds, or a closing wildcard. */
function asTyped(folder: string): string {
  return folder
    .trim()
    .replace(/^(["'])(.*)\1$/, '$2')
    .replace(/([\\/])\*+$/, '$1');
}

/**
 * Whether a file lies under a folder, by whole segments. An absolute folder must start the path; a relative one may
 * stand anywhere in it. Either slash will do, and letter case counts except in a Windows path.
 */
export function isUnder(path: string, folder: string): boolean {
  if (path === '') return false;
  const typed = asTyped(folder);
  const ignoreCase = ON_WINDOWS.test(path);
  const [have, wanted] = [segmentsOf(path, ignoreCase), segmentsOf(typed, ignoreCase)];
  const standsAt = (start: number): boolean => wanted.every((segment, index) => have[start + index] === segment);
  return ABSOLUTE.test(typed) ? standsAt(0) : wanted.length > 0 && have.some((_, start) => standsAt(start));
}

export function isUnderAny(path: string, folders: readonly string[] = []): boolean {
  return folders.some((folder) => isUnder(path, folder));
}

function isInTrash(path: string, trashPath: string | null): boolean {
  const plain = path.toLowerCase().replaceAll('\\', '/');
  return BINS.some((bin) => bin.test(plain)) || (trashPath !== null && isUnder(path, trashPath));
}

/** Tells whether a path lies in `trashPath` or in a bin. It keeps its answers, as a judgement asks several times. */
export function trashTest(trashPath: string | null): (path: string) => boolean {
  return remembering((path) => isInTrash(path, trashPath));
}

/** The same for any two spellings that a disk may well take for one file. */
export function withoutCase(path: string): string {
  return path.normalize('NFC').toLowerCase();
}

/** Where Stash looks for a video's funscript. Videos that differ only in their extension share one. */
export function funscriptOf(path: string): string {
  return `${path.replace(/\.[^./\\]*$/, '')}.funscript`;
}
