import { groupBy } from '../../../common/lists.js';
import { isAllZeros } from '../../../library/containers/container.js';
import { isBroken } from '../../../library/containers/damage.js';
import { samplesOf } from '../../../library/containers/wholeness.js';
import type { FileTable } from '../../../library/fingerprints/table.js';
import { openStream, StreamError } from '../../../stash/video-stream.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { EvidenceStore } from '../cache/evidence-store.js';
import { StreamReader, sightingOf } from '../evidence/streams.js';
import { type Placed, placeRows } from './primary-files.js';

// Stash cuts no sheet from a file that is cut off or ends in zeros, and often gives it no phash. But what is left of
// it still states the whole file's length, and holds its bytes.

const MOST_ORIGINALS = 3;
const PLACES = 32;
const LEAST_EQUAL_PLACES = 4;

/** A broken file, and the rows of the files that it may be the remains of. */
export interface DamagedFile {
  damaged: Placed;
  originals: number[];
}

/** Looks into each file that has no sheet and is exactly as long as one that has, if either is wanted. */
export async function findDamagedFiles(
  context: ToolContext,
  files: FileTable,
  withSheet: readonly number[],
  isWanted: (row: number) => boolean,
): Promise<DamagedFile[]> {
  const sizeAt = (row: number): number => files.size[row] ?? 0;
  const byDuration = groupBy(withSheet, (row) => files.duration[row]);
  const asLong = (row: number): number[] => byDuration.get(files.duration[row]) ?? [];
  const hasSheet = new Set(withSheet);
  const isSuspect = (row: number): boolean =>
    !hasSheet.has(row) && asLong(row).some((other) => sizeAt(other) >= sizeAt(row) && [row, other].some(isWanted));

  const store = new EvidenceStore(context.workspace.stateFolder);
  const suspects = [...(await placeRows(context, files, [...files.size.keys()].filter(isSuspect))).values()].filter(
    ({ file }) => !sightingOf(store, file) || isBroken(sightingOf(store, file)?.wholeness),
  );
  const scenes = suspects.map(({ sceneId, file }) => ({ id: sceneId, files: [file] }));
  const streams = new StreamReader(context, store, 'verdict');
  await streams.read(scenes);
  return suspects.flatMap((damaged) => {
    const seen = streams.evidence.wholeness.get(damaged.file.id);
    if (!isBroken(seen)) return [];
    const least = seen?.state === 'cut_off' ? seen.promised : damaged.file.size;
    const originals = asLong(damaged.row).filter((row) => sizeAt(row) >= least);
    return { damaged, originals: originals.sort((a, b) => sizeAt(a) - sizeAt(b)).slice(0, MOST_ORIGINALS) };
  });
}

/** Whether all that is left of a damaged file is in the original, at the same places. A failing stream is no evidence. */
export async function isRemainsOf({ stash, signal }: ToolContext, damaged: Placed, original: Placed): Promise<boolean> {
  try {
    const stream = await openStream(stash, damaged.sceneId, signal);
    const places = samplesOf(stream.length, { places: PLACES });
    const left = await stream.read(places);
    const whole = await (await openStream(stash, original.sceneId, signal)).read(places);
    // The zeros may begin in the middle of a place.
    const isEqual = (bytes: Buffer, place: number): boolean =>
      bytes.every((byte, at) => byte === 0 || byte === whole[place]?.[at]);
    return left.every(isEqual) && left.filter((bytes) => !isAllZeros(bytes)).length >= LEAST_EQUAL_PLACES;
  } catch (error) {
    if (error instanceof StreamError) return false;
    throw error;
  }
}
