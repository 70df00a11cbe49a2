import type { Library } from '../../src/sandbox/fixture/types.js';
import type { Sandbox } from '../../src/sandbox/index.js';
import type { Disk } from '../../src/sandbox/model/disk.js';

/** Stash's disk, with paths relative to the library folder. */
export interface TestDisk {
  /** Every file and link, funscripts and captions too, sorted. */
  list(): string[];
  /** The names in the trash folder, sorted. */
  trash(): string[];
  emptyTrash(): void;
  /** Takes a file or a folder away behind Stash's back, as when a drive goes offline. */
  remove(path: string): void;
  /** Brings back what `remove` took. */
  restore(path: string): void;
  /** Replaces a file behind Stash's back. Zeros follow the bytes, up to `size` or the size that it had. */
  overwrite(path: string, bytes: Buffer, size?: number): void;
  /** Adds a file that Stash has not scanned yet. */
  add(path: string, file?: { size?: number; symlink?: string }): void;
}

/** What the sandbox and a real Stash each give the harness. */
export interface Backend {
  url: string;
  root: string;
  disk: TestDisk;
  /** The sandbox's own disk. */
  memory?: () => Disk;
  reset(library: Library): Promise<void>;
  /** Only the sandbox can. */
  upgrade?: Sandbox['upgrade'];
  stop(): Promise<void>;
}
