import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { Disk, DiskEntry } from '../../src/sandbox/model/disk.js';
import { tempFolder } from './client.js';
import { startProxy } from './proxy.js';
import type { TestStash } from './stash.js';

/** Test files are zeros after their first bytes. */
const MOST_READ = 1 << 20;

function entryAt(path: string, size: number): DiskEntry {
  const [start, handle] = [Buffer.alloc(Math.min(size, MOST_READ)), fs.openSync(path, 'r')];
  fs.readSync(handle, start);
  fs.closeSync(handle);
  return { size, start };
}

/** Gives a function that carries each change of the sandbox's disk to the folder `top`, and each change there back. */
function mirror(disk: () => Disk, top: string): () => void {
  const known = new Map<string, { entry: DiskEntry; version: string }>();
  const versionOf = (stat: fs.Stats) => `${stat.ino} ${stat.size} ${stat.mtimeMs}`;
  const set = (path: string, entry?: DiskEntry) => {
    const [table, key] = path.startsWith('/trash/') ? [disk().trash, path.slice(7)] : [disk().entries, path];
    if (entry) table.set(key, entry);
    else table.delete(key);
  };
  const push = () => {
    const inMemory = new Map([
      ...disk().entries,
      ...[...disk().trash].map(([name, entry]) => [`/trash/${name}`, entry] as const),
    ]);
    for (const [path, { entry }] of known)
      if (inMemory.get(path) !== entry && known.delete(path)) fs.rmSync(join(top, path), { force: true });
    for (const [path, entry] of [...inMemory].filter(([each]) => !known.has(each))) {
      const real = join(top, path);
      fs.mkdirSync(dirname(real), { recursive: true });
      if ('link' in entry) fs.symlinkSync(join(top, entry.link), real);
      else {
        fs.writeFileSync(real, entry.start ?? '');
        fs.truncateSync(real, entry.size);
      }
      known.set(path, { entry, version: versionOf(fs.lstatSync(real)) });
    }
  };
  const pull = (folder: string, seen: Set<string>) => {
    disk().folders.add(folder);
    for (const name of fs.readdirSync(join(top, folder))) {
      const path = join(folder, name);
      const stat = fs.lstatSync(join(top, path));
      seen.add(path);
      if (stat.isDirectory()) pull(path, seen);
      else if (known.get(path)?.version !== versionOf(stat)) {
        const entry = stat.isFile()
          ? entryAt(join(top, path), stat.size)
          : { link: fs.realpathSync(join(top, path)).slice(top.length) };
        known.set(path, { entry, version: versionOf(stat) });
        set(path, entry);
      }
    }
    return seen;
  };
  const sync = () => {
    push();
    disk().folders.clear();
    try {
      const seen = pull('/', new Set());
      for (const path of [...known.keys()]) if (!seen.has(path) && known.delete(path)) set(path);
    } catch (error) {
      // The server under test moves files on another thread.
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      sync();
    }
  };
  return sync;
}

/**
 * A Stash whose disk this machine can see: `url` and `settings` are for the server, and `library` and `trash` are the
 * folders here. The sandbox's disk is mirrored in a temporary folder, around each request and each use of `stash.disk`.
 */
export async function withVisibleDisk(stash: TestStash) {
  const { memory } = stash;
  if (!memory) return { ...stash, library: stash.root, trash: join(dirname(stash.root), 'trash'), settings: {} };
  const top = fs.realpathSync(tempFolder());
  const [library, trash] = [join(top, 'library'), join(top, 'trash')];
  for (const folder of [library, trash]) fs.mkdirSync(folder);
  const sync = mirror(memory, top);
  const synced =
    (use: (...args: never[]) => unknown) =>
    (...args: never[]) => {
      sync();
      const result = use(...args);
      sync();
      return result instanceof Promise ? result.finally(sync) : result;
    };
  const { url } = await startProxy(stash.url, {
    onRequest({ upgrade, query }) {
      sync();
      return upgrade || !query ? undefined : { rewrite: () => void sync() };
    },
  });
  sync();
  const disk = Object.fromEntries(Object.entries(stash.disk).map(([name, use]) => [name, synced(use)]));
  const calls = Object.fromEntries(['gql', 'get', 'scan', 'reset'].map((name) => [name, synced(stash[name])]));
  const settings = { stash: { path_map: { '/library': library, '/trash': trash } } };
  return { ...({ ...stash, ...calls, disk } as TestStash), url, library, trash, settings };
}
