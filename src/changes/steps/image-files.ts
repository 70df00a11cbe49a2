import { AppError } from '../../common/errors.js';
import { objectIn } from '../../common/json.js';
import { groupBy } from '../../common/lists.js';
import { relatedIds } from '../../library/values.js';
import { fetchImageFile, type ImageFile } from '../../stash/image-file.js';
import type { ImageVersion } from '../plan.js';
import type { Reader } from '../reader.js';
import { inputMutation } from '../writes.js';
import { conflict, forAll, readBackDiffers, type StepRun } from './kind.js';

// Stash serves only an image's primary file, and deletes any but that. So other files take its place for a while.

/** Noted before any swap: by image, the file that was primary. */
const PRIMARIES = 'primary_files';

/** The primary file comes first. Nothing for a record that is gone. */
export async function fileIdsOf(reader: Reader, type: 'image' | 'gallery', id: string): Promise<string[]> {
  return relatedIds((await reader.read(type, id, ['files']))?.files);
}

export async function makePrimary(run: StepRun, type: 'image' | 'gallery', id: string, fileId: string): Promise<void> {
  const files = await fileIdsOf(run, type, id);
  if (files[0] === fileId) return;
  if (!files.includes(fileId)) throw conflict(`File ${fileId} no longer belongs to ${type} ${id}.`);
  await run.write(inputMutation(type, 'Update', { id, primary_file_id: fileId }));
  if ((await fileIdsOf(run, type, id))[0] !== fileId)
    throw readBackDiffers(`file ${fileId} did not become the primary file of ${type} ${id}`);
}

export async function notePrimaries(run: StepRun, imageIds: readonly string[]): Promise<void> {
  if (run.recall(PRIMARIES)) return;
  const entries = await Promise.all(imageIds.map(async (id) => ({ id, files: await fileIdsOf(run, 'image', id) })));
  const swappable = entries.flatMap(({ id, files: [primary, second] }) => (second && primary ? [[id, primary]] : []));
  await run.note(PRIMARIES, Object.fromEntries(swappable));
}

/** Gives each image the primary file that it had, if it still has that file. */
export async function restorePrimaries(run: StepRun): Promise<void> {
  await forAll(Object.entries(objectIn(run.recall(PRIMARIES))), async ([id, fileId]) => {
    if ((await fileIdsOf(run, 'image', id)).includes(String(fileId)))
      await makePrimary(run, 'image', id, String(fileId));
  });
}

/** What Stash serves now for each of these files, by file id. It is undefined unless that has the planned MD5. */
export async function readVersions(
  run: StepRun,
  versions: readonly ImageVersion[],
): Promise<Map<string, ImageFile | undefined>> {
  const served = new Map<string, ImageFile | undefined>();
  await forAll(groupBy(versions, ({ image }) => image).values(), async (own) => {
    for (const { image, file, md5 } of own) {
      if (served.has(file)) continue;
      await makePrimary(run, 'image', image, file);
      const found = await fetchImageFile(run.stash, image, 'sha256', run.signal);
      served.set(file, found?.md5 === md5 ? found : undefined);
    }
  });
  return served;
}

export function keeperNotProved({ image }: ImageVersion): AppError {
  return new AppError(
    'keeper_unproved',
    `Without the spare, Stash does not serve the file of image ${image} as it was compared: it has changed, is a link to the spare, or is on a drive that is offline. Nothing more was deleted.`,
    'Connect the drive and apply the plan again. Otherwise have Stash scan it, and call smart_resolve again.',
  );
}
