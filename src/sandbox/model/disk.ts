import { posix } from 'node:path';
import { timestamp } from './row.js';

/** Its first bytes, and zeros from there to its size. */
export type DiskFile = { size: number; start?: Buffer };
/** A link leads to an absolute path. */
export type DiskEntry = DiskFile | { link: string };

const MOST_LINKS = 40;

export function bytesOf({ start }: DiskFile, first: number, end: number): Buffer {
  const bytes = Buffer.alloc(end - first);
  start?.subarray(first, end).copy(bytes);
  return bytes;
}

/** A disk in memory. All paths are absolute. */
export class Disk {
  readonly entries = new Map<string, DiskEntry>();
  /** Every folder that has held a file: an empty one stays. */
  readonly folders = new Set<string>();
  /** Folders that are another name for a folder, which gives each file in them two spellings. */
  readonly linkedFolders = new Map<string, string>();
  /** By base name: the trash is one flat folder. */
  readonly trash = new Map<string, DiskEntry>();

  /** What a reader gets, or undefined for a missing file or a broken link. */
  file(path: string): DiskFile | undefined {
    let entry = this.entry(path);
    for (let hops = 0; entry && 'link' in entry && hops < MOST_LINKS; hops++) entry = this.entry(entry.link);
    return entry && 'size' in entry ? entry : undefined;
  }

  exists(path: string): boolean {
    return this.file(path) !== undefined;
  }

  entry(path: string): DiskEntry | undefined {
    return this.entries.get(this.realName(path));
  }

  write(path: string, entry: DiskEntry): void {
    const real = this.realName(path);
    this.entries.set(real, entry);
    for (let folder = posix.dirname(real); !this.folders.has(folder); folder = posix.dirname(folder))
      this.folders.add(folder);
  }

  hasFolder(path: string): boolean {
    return this.folders.has(this.realName(`${path}/`).slice(0, -1));
  }

  take(path: string): DiskEntry | undefined {
    const entry = this.entry(path);
    this.entries.delete(this.realName(path));
    return entry;
  }

  rename(from: string, to: string): void {
    const entry = this.take(from);
    if (entry) this.write(to, entry);
  }

  /** Like Stash, checks only the first name for a clash: the timestamped one is overwritten. */
  moveToTrash(path: string): string | undefined {
    const entry = this.take(path);
    if (!entry) return undefined;
    const { base, name, ext } = posix.parse(path);
    const second = timestamp().replace(/[-:Z]/g, '').replace('T', '-');
    const trashed = this.trash.has(base) ? `${name}_${second}${ext}` : base;
    this.trash.set(trashed, entry);
    return trashed;
  }

  private realName(path: string): string {
    for (const [link, target] of this.linkedFolders) {
      if (path.startsWith(`${link}/`)) return target + path.slice(link.length);
    }
    return path;
  }
}

/** The path of a video's companion file, such as `.funscript` or `.en.srt`. */
export const sidecar = (path: string, ending: string): string =>
  path.slice(0, path.length - posix.extname(path).length) + ending;

export const isVideo = (path: string): boolean =>
  /\.(m4v|mp4|mov|wmv|avi|mpe?g|rmvb|rm|flv|asf|mkv|webm|f4v)$/i.test(path);
