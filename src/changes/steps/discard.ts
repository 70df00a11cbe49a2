import { objectsIn, textsIn } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import { relatedIds } from '../../library/values.js';
import { pathRules } from '../../stash/paths.js';
import { type PlannedFile, type StepOf, subjectOf } from '../plan.js';
import { requireTrash } from '../trash/whereabouts.js';
import { destroyMutation } from '../writes.js';
import { DELETE_FILES, FILE_NEEDS, renamesBack, reportFile } from './files.js';
import {
  fileIdsOf,
  keeperNotProved,
  makePrimary,
  notePrimaries,
  readVersions,
  restorePrimaries,
} from './image-files.js';
import { conflict, forAll, readBackDiffers, type StepKind, type StepRun } from './kind.js';
import { isSetAside, renameFile, restoreNames, spareName } from './proof.js';
import { notePlaces, reverseDiscard } from './undiscard.js';

type Discard = StepOf<'discard'>;

/** Noted before the first deletion is sent: the images that are left without a file by it. */
const ENDING = 'ending_images';
const WITH_FILES = { delete_file: true, delete_generated: true };

async function stillThere<File extends { id: string }>(run: StepRun, files: readonly File[]): Promise<File[]> {
  const rows = await Promise.all(files.map(({ id }) => run.readFile(id)));
  return files.filter((_, at) => rows[at]);
}

/** Under a name of its own no file can replace another in Stash's trash, and a link to it has lost its target. */
async function setAside(run: StepRun, file: PlannedFile): Promise<void> {
  const row = await run.readFile(file.id);
  if (!row || row.zip_file || !(row.path === file.path || isSetAside(row, file)))
    throw conflict(`File ${file.id} has been moved, or lies in a zip.`);
  // Stash can take a clip for a scene as well, and would delete it from under that.
  const [scene] = row.oshash ? await run.holdersOf(row) : [];
  if (scene) throw conflict(`File ${file.id} belongs to scene ${scene} too, so it stays.`);
  await renameFile(run, row, spareName(file));
}

/** Both files of each pair must have, now, the bytes that were compared. The spares are left under other names. */
async function prove({ pairs: planned }: Discard, files: readonly PlannedFile[], run: StepRun): Promise<void> {
  const pairs = await stillThere(
    run,
    planned.map((pair) => ({ ...pair, id: pair.goes.file })),
  );
  await notePrimaries(run, unique(pairs.flatMap(({ goes, stays }) => [goes.image, stays.image])));
  const spares = await readVersions(
    run,
    pairs.map(({ goes }) => goes),
  );
  const changed = pairs.find(({ goes }) => !spares.get(goes.file));
  if (changed)
    throw conflict(`The file of image ${changed.goes.image} is missing, or has changed since it was compared.`);
  await forAll(files, (file) => setAside(run, file));
  const keepers = await readVersions(
    run,
    pairs.map(({ stays }) => stays),
  );
  for (const { goes, stays } of pairs) {
    const kept = keepers.get(stays.file);
    if (!kept) throw keeperNotProved(stays);
    if (goes.md5 === stays.md5 && kept.sha256 !== spares.get(goes.file)?.sha256)
      throw conflict(`Files ${goes.file} and ${stays.file} have one MD5, and yet different bytes.`);
  }
}

/** Makes a file that stays the primary one. False if none stays. */
async function movePrimary(
  run: StepRun,
  type: 'image' | 'gallery',
  id: string,
  going: ReadonlySet<string>,
): Promise<boolean> {
  const staying = (await fileIdsOf(run, type, id)).find((fileId) => !going.has(fileId));
  if (staying) await makePrimary(run, type, id, staying);
  return staying !== undefined;
}

/** Stash would delete every picture that it finds in the folder, so there must be none that the plan does not know. */
async function destroyGallery(run: StepRun, id: string, going: ReadonlySet<string>): Promise<void> {
  const gallery = await run.read('gallery', id, ['files', 'folder', 'images']);
  if (!gallery) return;
  const images = await Promise.all(relatedIds(gallery.images).map((image) => run.read('image', image, ['files'])));
  const paths = images.flatMap((image) => objectsIn(image?.files)).map(({ path }) => String(path));
  const hasOthers =
    relatedIds(gallery.files).some((fileId) => !going.has(fileId)) ||
    paths.some((path) => pathRules(path).dirname(path) === gallery.folder);
  if (hasOthers) throw conflict(`Gallery ${id} has gained a file since the plan was made.`);
  await run.write(destroyMutation('gallery', id, WITH_FILES));
  if (await run.read('gallery', id, [])) throw readBackDiffers(`gallery ${id} is still there`);
}

async function deleteAll(step: Discard, run: StepRun): Promise<void> {
  const { type, id, after } = subjectOf(step);
  const going = new Set([...step.files.map((file) => file.id), ...step.pairs.map(({ goes }) => goes.file)]);
  const ending = new Set(textsIn(run.recall(ENDING)));
  await forAll(unique(step.pairs.map(({ goes }) => goes.image)), async (image) => {
    if (await movePrimary(run, 'image', image, going)) ending.delete(image);
    else ending.add(image);
  });
  if (type === 'gallery') await movePrimary(run, type, id, going);
  await run.note(ENDING, [...ending]);
  await requireTrash(run);
  run.requireConsent();

  const destroyImages = (): Promise<unknown> =>
    forAll(ending, async (image) => {
      if (await run.read('image', image, [])) await run.write(destroyMutation('image', image, WITH_FILES));
    });
  const pictures = new Set(step.pairs.map(({ goes }) => goes.file));
  const isZip = step.files.some((file) => !pictures.has(file.id));
  const galleryEnds = type === 'gallery' && after === null;
  // A zip goes in one call, and takes most of its images along.
  if (!isZip) await destroyImages();
  const rest = isZip && galleryEnds ? [] : await stillThere(run, step.files);
  if (rest.length > 0) await run.write(DELETE_FILES({ ids: rest.map((file) => file.id) }));
  if (galleryEnds) await destroyGallery(run, id, going);
  await destroyImages();
  const [left] = await stillThere(run, step.files);
  if (left) throw readBackDiffers(`file ${left.id} is still there`);
}

export const discardKind: StepKind<Discard> = {
  async apply(step, run): Promise<void> {
    const files = await stillThere(run, step.files);
    const gone = step.files.find((file) => !files.includes(file));
    if (gone && run.recall(ENDING) === undefined)
      throw conflict(`File ${gone.id} was removed after the plan was made.`);
    try {
      if (files.length > 0) {
        await restoreNames(run, files);
        await run.checkDeletion(() => Promise.reject(new TypeError('A discard swaps no file of a scene')));
        await notePlaces(step, run);
        await prove(step, files, run);
      }
      await deleteAll(step, run);
    } catch (error) {
      await restoreNames(run, files);
      await restorePrimaries(run);
      if ((await stillThere(run, step.files)).length === step.files.length) run.restored();
      throw error;
    }
    await restorePrimaries(run);
    await forAll(step.files, (file) => reportFile(run, file, 'deleted', spareName(file)));
  },
  reverse: async (step, undo) => [await renamesBack(step, undo), ...(await reverseDiscard(step, undo))],
  touches: ({ pairs }) =>
    unique(pairs.flatMap(({ goes, stays }) => [goes.image, stays.image])).map((id) => `image:${id}`),
  needs: () => [
    ...FILE_NEEDS,
    'Mutation.deleteFiles',
    'ImageDestroyInput.delete_file',
    'ImageUpdateInput.primary_file_id',
  ],
};
