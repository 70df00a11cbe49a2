import { writeFile } from '../../src/sandbox/fixture/files.js';
import { type SandboxOptions, startSandbox } from '../../src/sandbox/index.js';
import type { DiskEntry } from '../../src/sandbox/model/disk.js';
import type { Backend } from './backend.js';

export async function sandboxBackend(options: SandboxOptions): Promise<Backend> {
  const { url, root, disk, reset, stop } = await startSandbox(options);
  const removed = new Map<string, DiskEntry | undefined>();
  const present = (entry: DiskEntry | undefined, path: string) => {
    if (!entry) throw new Error(`There is no file ${path}.`);
    return entry;
  };
  return {
    url,
    root,
    stop,
    reset: async (library) => reset(library),
    disk: {
      list: () => [...disk().entries.keys()].map((path) => path.slice(root.length + 1)).sort(),
      trash: () => [...disk().trash.keys()].sort(),
      remove: (path) => void removed.set(path, present(disk().take(`${root}/${path}`), path)),
      restore: (path) => disk().write(`${root}/${path}`, present(removed.get(path), path)),
      add: (path, file) => writeFile(disk(), root, { ...file, path: `${root}/${path}` }),
    },
  };
}
