import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, extname, join, relative } from 'node:path';
import { DEFAULT_SIZE } from '../../src/sandbox/fixture/contents.js';
import { FIXTURE_TIME } from '../../src/sandbox/fixture/files.js';
import { type Disk, isVideo } from '../../src/sandbox/model/disk.js';
import type { TestDisk } from './backend.js';

/** The folders of a throw-away Stash. `aside` holds what a test has taken away. */
export const foldersOf = (dir: string): Record<'library' | 'trash' | 'generated' | 'aside', string> => ({
  library: join(dir, 'library'),
  trash: join(dir, 'trash'),
  generated: join(dir, 'generated'),
  aside: join(dir, 'aside'),
});

function withFolder(path: string): string {
  fs.mkdirSync(dirname(path), { recursive: true });
  return path;
}

/** Replaces the library folder with sparse files. They carry the time that Stash has on record, so a Scan sees no change. */
export function layOut(dir: string, disk?: Disk): void {
  const { library, trash, aside } = foldersOf(dir);
  for (const folder of [library, trash, aside]) {
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder);
  }
  const time = new Date(FIXTURE_TIME);
  for (const [path, entry] of disk?.entries ?? []) {
    if ('link' in entry) fs.symlinkSync(entry.link, withFolder(path));
    else {
      fs.writeFileSync(withFolder(path), entry.start ?? '');
      fs.truncateSync(path, entry.size);
    }
    fs.lutimesSync(path, time, time);
  }
  for (const [link, target] of disk?.linkedFolders ?? []) {
    fs.mkdirSync(target, { recursive: true });
    // Where the file system ignores case, `Films` is `films` already.
    if (!fs.existsSync(link)) fs.symlinkSync(target, withFolder(link));
  }
}

function walk(folder: string): string[] {
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return walk(path);
    return entry.isSymbolicLink() && fs.existsSync(path) && fs.statSync(path).isDirectory() ? [] : [path];
  });
}

/** Scan passes over a new video that ffprobe cannot read, so it gets a real one, titled to have its own oshash. */
function writeNewFile(path: string, size: number): void {
  if (isVideo(path) && size > 0) {
    const clip = ['-f', 'lavfi', '-i', 'testsrc=size=64x36:rate=5:duration=1', '-metadata', `comment=${path}`];
    execFileSync('ffmpeg', [
      '-v',
      'error',
      '-y',
      ...clip,
      ...(extname(path) === '.webm' ? [] : ['-c:v', 'mpeg4']),
      path,
    ]);
  } else fs.writeFileSync(path, '');
  fs.truncateSync(path, Math.max(size, fs.statSync(path).size));
}

export function realDisk(dir: string): TestDisk {
  const { library, trash, aside } = foldersOf(dir);
  return {
    list: () =>
      walk(library)
        .map((path) => relative(library, path))
        .sort(),
    trash: () => fs.readdirSync(trash).sort(),
    emptyTrash(): void {
      for (const name of fs.readdirSync(trash)) fs.rmSync(join(trash, name));
    },
    remove: (path) => fs.renameSync(join(library, path), withFolder(join(aside, path))),
    restore: (path) => fs.renameSync(join(aside, path), withFolder(join(library, path))),
    overwrite(path, bytes, size = fs.statSync(join(library, path)).size): void {
      fs.writeFileSync(join(library, path), bytes);
      fs.truncateSync(join(library, path), size);
    },
    add(path, { size = DEFAULT_SIZE, symlink } = {}): void {
      const target = withFolder(join(library, path));
      if (symlink) fs.symlinkSync(join(library, symlink), target);
      else writeNewFile(target, size);
    },
  };
}
