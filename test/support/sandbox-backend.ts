import { writeFile } from '../../src/sandbox/fixture/files.js';
import { type SandboxOptions, startSandbox } from '../../src/sandbox/index.js';
import type { DiskEntry } from '../../src/sandbox/model/disk.js';
import type { Backend } from './backend.js';

export async function sandboxBackend(options: SandboxOptions): Promise<Backend> {
  const { url, root, disk, reset, upgrade, stop } = await startSandbox(options);
  const removed = new Map<string, DiskEntry>();
  const within = (paths: Iterable<string>, path: string) => {
    const found = [...paths].filter((each) => `${each}/`.startsWith(`${root}/${path}/`));
    if (found.length === 0) throw new Error(`There is no file or folder ${path}.`);
    return found;
  };
  return {
    url,
    root,
    upgrade,
    stop,
    memory: disk,
    reset: async (library) => reset(library),
    disk: {
      list: () => [...disk().entries.keys()].map((path) => path.slice(root.length + 1)).sort(),
      trash: () => [...disk().trash.keys()].sort(),
      emptyTrash: () => disk().trash.clear(),
      remove(path) {
        for (const each of within([...disk().entries.keys(), ...disk().folders], path)) {
          const entry = disk().take(each);
          if (entry) removed.set(each, entry);
          disk().folders.delete(each);
        }
      },
      restore(path) {
        for (const each of within(removed.keys(), path)) {
          disk().write(each, removed.get(each) as DiskEntry);
          removed.delete(each);
        }
      },
      overwrite: (path, start, size = disk().file(`${root}/${path}`)?.size ?? 0) =>
        disk().write(`${root}/${path}`, { size, start }),
      add: (path, file) => writeFile(disk(), root, { ...file, path: `${root}/${path}` }),
    },
  };
}
