import { type Json, objectIn, objectsIn, textsIn } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import { relatedIds } from '../../library/values.js';
import { namesBelow } from '../../stash/paths.js';
import { link } from '../build.js';
import { type EntityChange, type Step, type StepOf, subjectOf } from '../plan.js';
import { coverOf } from './gallery-cover.js';
import type { StepRun, UndoContext } from './kind.js';
import { spareName } from './proof.js';
import { locatedSpare } from './undelete.js';

// The reverse of discard.ts. Stash has no call that makes an image, so the files come back, and a scan makes the records.

/** Noted before anything is deleted: by `TYPE:ID`, the paths of each record, the primary first, and its links. */
const PLACES = 'places';

async function placeOf(run: StepRun, type: 'image' | 'gallery', id: string): Promise<[string, Json]> {
  const record = await run.read(type, id, type === 'image' ? ['files', 'galleries'] : ['files', 'folder', 'scenes']);
  const paths = record?.folder ? [record.folder] : objectsIn(record?.files).map(({ path = null }) => path);
  const galleries = await Promise.all(
    relatedIds(record?.galleries).map((each) => run.read('gallery', each, ['files', 'folder'])),
  );
  // A scan puts an image back into its zip's or folder's gallery.
  const handMade = galleries.flatMap((each) =>
    each && !each.folder && objectsIn(each.files).length === 0 ? each.id : [],
  );
  const cover = (type === 'gallery' && (await coverOf(run, id))) || null;
  return [`${type}:${id}`, { paths, galleries: handMade, scenes: relatedIds(record?.scenes), cover }];
}

export async function notePlaces(step: StepOf<'discard'>, run: StepRun): Promise<void> {
  if (run.recall(PLACES)) return;
  const { type, id } = subjectOf(step);
  const images = unique(step.pairs.map(({ goes }) => goes.image)).map((image) => placeOf(run, 'image', image));
  await run.note(
    PLACES,
    Object.fromEntries(await Promise.all([...images, ...(type === 'gallery' ? [placeOf(run, type, id)] : [])])),
  );
}

export async function reverseDiscard(step: StepOf<'discard'>, undo: UndoContext): Promise<Step[][]> {
  const found = step.files.map((file) => locatedSpare(undo, { ...file, trash_name: spareName(file) }));
  const files = (await Promise.all(found)).filter((file) => file !== undefined);
  if (files.length === 0) return [];
  const returning = new Set(files.map(({ path }) => path));
  const zip = step.pairs.some(({ goes }) => goes.file === files[0]?.id) ? [] : [...returning];
  const comesBack = (path: string): boolean => returning.has(path) || zip.some((each) => namesBelow(each, path));
  const ended = new Map(
    step.entities.flatMap((entity) => (entity.after ? [] : [[`${entity.type}:${entity.id}`, entity]])),
  );

  const phases: Record<'image' | 'gallery' | 'scene', Step[]> = { image: [], gallery: [], scene: [] };
  const plan = async ([key, noted]: [string, Json]): Promise<void> => {
    const [type, id] = [key.startsWith('image') ? ('image' as const) : ('gallery' as const), key.split(':')[1] ?? ''];
    const { paths, galleries, scenes, cover } = objectIn(noted);
    const isThere = await undo.read(type, id, []);
    const values = isThere ? undefined : ended.get(key)?.before;
    // A record that has outlived the deletion needs only its primary file back.
    const isConcerned = isThere
      ? comesBack(textsIn(paths)[0] ?? '')
      : values && (type === 'gallery' || textsIn(paths).some(comesBack));
    if (!isConcerned) return;
    const entity: EntityChange = values
      ? { type, id, before: null, after: { ...values, ...(type === 'image' && { galleries: textsIn(galleries) }) } }
      : { type, id, before: {}, after: {} };
    phases[type].push({ kind: 'adopt', entities: [entity], paths: textsIn(paths), cover: cover?.toString() });
    for (const scene of values ? textsIn(scenes) : [])
      if (await undo.read('scene', scene, [])) phases.scene.push(link('scene', scene, 'galleries', { make: [id] }));
  };
  await Promise.all(Object.entries(objectIn(undo.recall(PLACES))).map(plan));
  return [[{ kind: 'restore', entities: [], files, with_scene: false }], phases.image, phases.gallery, phases.scene];
}
