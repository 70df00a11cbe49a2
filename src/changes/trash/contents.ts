import { lstat, open, readdir, readlink } from 'node:fs/promises';
import { dirname, join, parse, resolve } from 'node:path';
import { digestOfFile } from '../../common/digest.js';
import { baseName } from '../../common/text.js';
import { isOshash, oshashOf } from '../../stash/video-stream.js';
import type { DeletedFile, PlannedFile } from '../plan.js';
import { spareName } from '../steps/proof.js';

// Stash's trash is one flat folder. A name that is taken there gets a time stamp, so a name proves nothing.

const TIME_STAMP = /_\d{8}-\d{6}(?=\.[^.]*$)/;
const TRASHED_TOGETHER_MS = 60_000;

/** Whether this very file lies at a path of this machine: by its size and, if Stash had one, its oshash. */
export async function holdsFile(path: string, { size, oshash }: PlannedFile): Promise<boolean> {
  const handle = await open(path).catch(() => undefined);
  if (!handle) return false;
  try {
    const stat = await handle.stat();
    if (!stat.isFile() || stat.size !== size) return false;
    const bytesAt = async ([start, end]: [number, number]): Promise<Buffer> =>
      (await handle.read(Buffer.alloc(end - start), 0, end - start, start)).buffer;
    return (
      !isOshash(oshash) ||
      oshash === (await oshashOf({ length: size, read: (ranges) => Promise.all(ranges.map(bytesAt)) }))
    );
  } finally {
    await handle.close();
  }
}

/** A trash folder on this machine. It is listed once, and only if a file is not under the name that it went by. */
export class TrashContents {
  #names?: Promise<string[]>;
  #sizes?: Promise<(number | undefined)[]>;

  constructor(readonly folder: string) {}

  /** The file's name in the trash. `home` is where it lay on this machine, from where a relative link leads to it. */
  async nameOf(file: DeletedFile, home?: string): Promise<string | undefined> {
    const own = [file.trash_name ?? [], spareName(file), baseName(file.path)].flat();
    const firstOf = async (names: readonly string[]): Promise<string | undefined> => {
      for (const name of names) {
        const link = await readlink(join(this.folder, name)).catch(() => undefined);
        if (await holdsFile(link && home ? resolve(dirname(home), link) : join(this.folder, name), file)) return name;
      }
      return undefined;
    };
    const named = (await firstOf(own)) ?? (await firstOf(await this.#stamped(own)));
    return named ?? (isOshash(file.oshash) ? firstOf(await this.#ofSize(file.size)) : undefined);
  }

  /** The name of a file that has just come, and found its own taken. A namesake may have its oshash, too. */
  async stampedNameOf(file: PlannedFile): Promise<string | undefined> {
    for (const name of await this.#stamped([baseName(file.path)]))
      if (await holdsFile(join(this.folder, name), file)) return name;
    return undefined;
  }

  /** Whether it has a file of that name with other bytes than the one at `path`. An oshash covers only their ends. */
  async differsFrom(name: string, path: string, signal: AbortSignal): Promise<boolean> {
    const own = join(this.folder, name);
    if (!(await lstat(own).catch(() => undefined))?.isFile()) return false;
    return (await digestOfFile(own, 'sha256', signal)) !== (await digestOfFile(path, 'sha256', signal));
  }

  /** The funscript that went with a video. Nothing is known of its content, so it is the one that came at that time. */
  async funscriptBeside(videoName: string, oldPath: string): Promise<string | undefined> {
    const name = `${parse(baseName(oldPath)).name}.funscript`;
    const timeOf = async (each: string): Promise<number> =>
      (await lstat(join(this.folder, each)).catch(() => undefined))?.ctimeMs ?? Number.NaN;
    const time = await timeOf(videoName);
    const candidates = [name, ...(await this.#stamped([name]))];
    const gaps = await Promise.all(
      candidates.map(async (each) => ({ each, gap: Math.abs((await timeOf(each)) - time) })),
    );
    return gaps.filter(({ gap }) => gap < TRASHED_TOGETHER_MS).sort((a, b) => a.gap - b.gap)[0]?.each;
  }

  #list(): Promise<string[]> {
    this.#names ??= readdir(this.folder).catch(() => []);
    return this.#names;
  }

  /** Newest first. */
  async #stamped(names: readonly string[]): Promise<string[]> {
    const isOne = (name: string): boolean => !names.includes(name) && names.includes(name.replace(TIME_STAMP, ''));
    return (await this.#list()).filter(isOne).sort().reverse();
  }

  async #ofSize(size: number): Promise<string[]> {
    const names = await this.#list();
    this.#sizes ??= Promise.all(
      names.map(async (name) => (await lstat(join(this.folder, name)).catch(() => undefined))?.size),
    );
    const sizes = await this.#sizes;
    return names.filter((_, index) => sizes[index] === size);
  }
}
