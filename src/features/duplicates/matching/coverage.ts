import type { FileTable } from '../../../library/fingerprints/table.js';

const MOST_LISTED = 50;

export type Coverage = {
  files: number;
  with_phash: number;
  /** Counted only by a search that compares frames. */
  with_frames?: number;
  /** The first few scenes that hold a file with no phash. */
  scenes_without_phash: string[];
};

export type FileCounts = Omit<Coverage, 'scenes_without_phash'>;

/** The scenes of these rows, each once, and no more than `most`. */
export function firstScenes({ ownerId }: FileTable, rows: Iterable<number>, most: number): string[] {
  const ids = new Set<string>();
  for (const row of rows) if (ids.add(String(ownerId[row])).size >= most) break;
  return [...ids];
}

function* rowsWithoutPhash({ hasPhash }: FileTable): Generator<number> {
  for (let row = hasPhash.indexOf(0); row !== -1; row = hasPhash.indexOf(0, row + 1)) yield row;
}

/** A file that two scenes share has two rows, and counts once. */
export function coverageOf(files: FileTable): Coverage {
  const counts = { files: 0, with_phash: 0 };
  const marked = new Uint32Array(files.length);
  for (let row = 0; row < files.length; row++) marked[row] = 2 * (files.fileId[row] ?? 0) + (files.hasPhash[row] ?? 0);
  marked.sort().forEach((mark, at) => {
    if (mark === marked[at - 1]) return;
    counts.files++;
    counts.with_phash += mark % 2;
  });
  return { ...counts, scenes_without_phash: firstScenes(files, rowsWithoutPhash(files), MOST_LISTED) };
}
