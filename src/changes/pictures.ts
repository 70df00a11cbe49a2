import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isObject, type Json } from '../common/json.js';
import { type EntityType, fieldNames } from '../library/entities.js';
import { picturePath } from '../library/records.js';
import type { Values } from '../library/values.js';
import { fetchPicture, type Picture } from '../stash/media.js';
import { readIfThere, writePrivate } from '../storage/folder.js';
import { damaged } from '../storage/stored.js';
import type { IdMap } from './id-map.js';
import { changeFolder } from './journal.js';
import type { EntityChange, Item, Step } from './plan.js';
import type { Workspace } from './workspace.js';

/** A picture's value in the journal. The bytes lie beside it, named by their digest. */
export type StoredPicture = { change: string; sha256: string; content_type: string };

type PictureSource = { type: EntityType; id: string; field: string; remote?: string };

export function isStoredPicture(value: Json | undefined): value is StoredPicture {
  return isObject(value) && typeof value.sha256 === 'string';
}

export function digestOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}

function pathOf(stateFolder: string, { change, sha256 }: StoredPicture): string {
  return join(changeFolder(stateFolder, change), 'pictures', sha256);
}

export function loadDataUrl(stateFolder: string, picture: StoredPicture): string {
  const path = pathOf(stateFolder, picture);
  const bytes = readIfThere(path);
  if (!bytes || digestOf(bytes) !== picture.sha256) throw damaged(path);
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
    const stored = { change, sha256: digestOf(bytes), content_type: contentType };
    const path = pathOf(workspace.stateFolder, stored);
    if (!existsSync(path)) writePrivate(path, bytes);
    return stored;
  };
  const downloads = new Map<string, Promise<StoredPicture>>();
  const download = ({ type, id, field, remote }: PictureSource): Promise<StoredPicture> => {
    const path = picturePath(type, idsOf(remote)?.resolve(type, id) ?? id, field);
    const key = `${remote}${path}`;
    const stored = downloads.get(key) ?? fetchPicture(workspace.stashFor(remote), path).then(store);
    downloads.set(key, stored);
    return stored;
  };

  const captureValues = async ({ type, id, after }: EntityChange, values: Values | null): Promise<Values | null> => {
    if (values === null) return null;
    const captured = { ...values };
    for (const field of fieldNames(type, ({ kind }) => kind === 'picture')) {
      const value = values[field];
      const isAtStake = after === null || field in after;
      if (value === true && isAtStake) captured[field] = await download({ type, id, field, remote: item.remote });
      else if (isObject(value) && value.picture_of) captured[field] = await download(value.picture_of as PictureSource);
      else if (isObject(value) && typeof value.data === 'string') captured[field] = store(decodeDataUrl(value.data));
    }
    return captured;
  };
  const captureEntity = async (entity: EntityChange): Promise<EntityChange> => ({
    ...entity,
    before: await captureValues(entity, entity.before),
    after: await captureValues(entity, entity.after),
  });
  const captureStep = async (step: Step): Promise<Step> => ({
    ...step,
    entities: await Promise.all(step.entities.map(captureEntity)),
  });
  return { ...item, phases: await Promise.all(item.phases.map((phase) => Promise.all(phase.map(captureStep)))) };
}

function decodeDataUrl(dataUrl: string): Picture {
  const comma = dataUrl.indexOf(',');
  const contentType = /^data:([\w.+/-]+)/.exec(dataUrl)?.[1] ?? 'image/jpeg';
  return { contentType, bytes: Buffer.from(dataUrl.slice(comma + 1), 'base64') };
}
