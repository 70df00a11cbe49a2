import { keeperDiffers, keeperNotServed, mismatchOf } from '../../../changes/steps/proof.js';
import { AppError } from '../../../common/errors.js';
import type { VideoFile } from '../../../library/values.js';
import { isTranscodeOf, type StreamFault, type VideoStream } from '../../../stash/video-stream.js';
import type { SceneLoss } from '../judge/losses.js';
import type { Copy } from '../judge/rules.js';
import { type StreamReader, sightingOf } from './streams.js';

// Before a deletion, the bytes on the disk must be those that were judged. Stash learns of a change only by a scan.

/** A library that was copied to another disk has other times than Stash has stored, and is none the worse for it. */
function wasWrittenSince({ store }: StreamReader, file: VideoFile, { modified }: VideoStream): boolean {
  const known = [sightingOf(store, file)?.modified, Date.parse(file.mod_time ?? '')];
  return modified !== undefined && !known.includes(modified);
}

async function changeIn(
  streams: StreamReader,
  file: VideoFile,
  stream: VideoStream,
): Promise<'length' | 'oshash' | 'time' | undefined> {
  return (await mismatchOf(stream, file)) ?? (wasWrittenSince(streams, file, stream) ? 'time' : undefined);
}

export async function proveKeeper(streams: StreamReader, { scene, file }: Copy): Promise<void> {
  const seen = await streams.look(scene.id, file);
  if ('kind' in seen) throw keeperNotServed(scene.id, seen);
  const change = await changeIn(streams, file, seen);
  if (change) throw keeperDiffers(scene.id, change);
}

export function spareNotServed({ scene }: Copy, fault: StreamFault): AppError {
  return keeperNotServed(scene.id, fault.kind === 'missing' ? { kind: 'dropped' } : fault);
}

/** The file must be its scene's primary file at this moment. False if it is not on the disk, and so cannot be lost. */
export async function proveSpare(streams: StreamReader, { goes, stays }: SceneLoss): Promise<boolean> {
  const { scene, file } = goes;
  const seen = await streams.look(scene.id, file);
  if ('kind' in seen && seen.kind === 'missing') return false;
  if ('kind' in seen) throw spareNotServed(goes, seen);
  if (isTranscodeOf(seen, file)) {
    // The person has named this scene, and was promised no other copy.
    if (!stays) return true;
    throw new AppError(
      'keeper_unproved',
      `Stash serves a generated transcode in place of file ${file.id}, so that file could not be checked. Nothing was deleted.`,
      `Delete ${seen.hashName} from the transcodes in Stash's generated folder, then apply the plan again.`,
    );
  }
  if (await changeIn(streams, file, seen)) {
    throw new AppError(
      'conflict',
      `File ${file.id} has been replaced or written to since Stash scanned it, so it may be another film by now. It stays.`,
      'Run a scan, so that Stash sees what is on the disk, then make a new plan.',
    );
  }
  return true;
}
