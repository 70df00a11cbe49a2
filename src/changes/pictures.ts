import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from '../common/digest.js';
import { isObject, type Json, objectIn } from '../common/json.js';
import { ENTITY_TYPES, type EntityType, fieldNames } from '../library/entities.js';
import { listOperation, picturePath, rowsIn } from '../library/records.js';
import type { Values } from '../library/values.js';
import type { StashClient } from '../stash/client.js';
import { fetchPicture, type Picture } from '../stash/media.js';
import { readIfThere, writePrivate } from '../storage/folder.js';
import { damaged } from '../storage/stored.js';
import type { IdMap } from './id-map.js';
import { changeFolder } from './journal.js';
import { type EntityChange, type Item, type Step, stepsOf } from './plan.js';
import type { Workspace } from './workspace.js';

/** A picture's value in the journal. The bytes lie beside it, named by their digest. */
type StoredPicture = { change: string; sha256: string; content_type: string };

type PictureSource = { type: EntityType; id: string; field: string; remote?: string };

/** Reads what `pictureOf` gives. */
function sourceIn(value: Json): PictureSource {
  const { type: given, id, field, remote } = objectIn(value);
  const type = ENTITY_TYPES.find((each) => each === given);
  if (!type) throw new TypeError('A picture is of no known type');
  return { type, id: String(id), field: String(field), remote: remote?.toString() };
}

export function isStoredPicture(value: Json | undefined): value is StoredPicture {
  return isObject(value) && typeof value.sha256 === 'string';
}

/** Stands for a picture that Stash has on record, but whose bytes it has lost. */
const LOST_PICTURE = { lost: true };

export function isLostPicture(value: Json | undefined): boolean {
  return isObject(value) && value.lost === true;
}

export function writesPictures(item: Item): boolean {
  return stepsOf([item])
    .flatMap(({ entities }) => entities)
    .some(({ type, after }) => pictureFields(type).some((name) => isObject(after?.[name])));
}

function pictureFields(type: EntityType): string[] {
  return fieldNames(type, ({ kind }) => kind === 'picture');
}

/** Stash serves a placeholder, with status 200, for a picture whose bytes are gone. */
async function isPlaceholderPicture(
  stash: StashClient,
  type: EntityType,
  path: string,
  picture: Picture,
): Promise<boolean> {
  // Only a performer's can be anything but a drawing.
  if (picture.contentType !== 'image/svg+xml' && type !== 'performer') return false;
  if (type !== 'scene') return picture.bytes.equals((await fetchPicture(stash, `${path}?default=true`)).bytes);
  const query = { criteria: { is_missing: 'cover' }, paging: { per_page: 1 } };
  const [bare] = rowsIn('scene', await stash.query(listOperation('scene', query, 'id')));
  const served = bare && (await fetchPicture(stash, picturePath('scene', String(bare.id), 'cover')));
  return served?.contentType !== picture.contentType || served.bytes.equals(picture.bytes);
}

function pathOf(stateFolder: string, picture: StoredPicture): string {
  return join(changeFolder(stateFolder, picture.change), 'pictures', picture.sha256);
}

export function loadDataUrl(stateFolder: string, picture: StoredPicture): string {
  const path = pathOf(stateFolder, picture);
  const bytes = readIfThere(path);
  if (!bytes || sha256(bytes) !== picture.sha256) throw damaged(path);
  return `data:${picture.content_type};base64,${bytes.toString('base64')}`;
}

/**
 * The item with every picture that it overwrites, destroys or copies saved beside the journal. Plans only point
 * at pictures, or planning for a whole library would download every cover.
 */
export async function capturePictures(
  workspace: Workspace,
  change: string,
  item: Item,
  idsOf: (remote?: string) => IdMap | undefined,
): Promise<Item> {
  const store = ({ bytes, contentType }: Picture): StoredPicture => {
    const stored = { change, sha256: sha256(bytes), content_type: contentType };
    const path = pathOf(workspace.stateFolder, stored);
    if (!existsSync(path)) writePrivate(path, bytes);
    return stored;
  };
  const downloads = new Map<string, Promise<Json>>();
  const download = ({ type, id, field, remote }: PictureSource): Promise<Json> => {
    const path = picturePath(type, idsOf(remote)?.resolve(type, id) ?? id, field);
    const key = `${remote}${path}`;
    const stash = workspace.stashFor(remote);
    const keep = async (picture: Picture): Promise<Json> =>
      (await isPlaceholderPicture(stash, type, path, picture)) ? LOST_PICTURE : store(picture);
    const stored = downloads.get(key) ?? fetchPicture(stash, path).then(keep);
    downloads.set(key, stored);
    return stored;
  };

  const captureValues = async ({ type, id, after }: EntityChange, values: Values | null): Promise<Values | null> => {
    if (values === null) return null;
    const captured = { ...values };
    for (const field of pictureFields(type)) {
      const value = values[field];
      const isAtStake = after === null || field in after;
      if (value === true && isAtStake) captured[field] = await download({ type, id, field, remote: item.remote });
      else if (isObject(value) && value.picture_of) captured[field] = await download(sourceIn(value.picture_of));
      else if (isObject(value) && typeof value.data === 'string') captured[field] = store(decodeDataUrl(value.data));
    }
    return captured;
  };
  const captureEntity = async (entity: EntityChange): Promise<EntityChange> => {
    const [before, after] = [await captureValues(entity, entity.before), await captureValues(entity, entity.after)];
    // There is nothing to copy, so the entity keeps what it has.
    for (const [name, value] of Object.entries(after ?? {}))
      if (after && isLostPicture(value) && pictureFields(entity.type).includes(name))
        after[name] = before?.[name] ?? false;
    return { ...entity, before, after };
  };
  const captureStep = async (step: Step): Promise<Step> => {
    const entities = await Promise.all(step.entities.map(captureEntity));
    const merged = step.kind === 'merge' ? entities[0]?.after : undefined;
    // A survivor whose own cover is lost takes one that is not.
    if (merged && !isStoredPicture(merged.cover))
      merged.cover = entities.map(({ before }) => before?.cover).find(isStoredPicture) ?? merged.cover ?? false;
    return { ...step, entities };
  };
  return { ...item, phases: await Promise.all(item.phases.map((phase) => Promise.all(phase.map(captureStep)))) };
}

function decodeDataUrl(dataUrl: string): Picture {
  const comma = dataUrl.indexOf(',');
  const contentType = /^data:([\w.+/-]+)/.exec(dataUrl)?.[1] ?? 'image/jpeg';
  return { contentType, bytes: Buffer.from(dataUrl.slice(comma + 1), 'base64') };
}
