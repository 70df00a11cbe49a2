import { AppError } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { type EntityType, inverseFields, stateFields } from '../../../library/entities.js';
import { availableFields } from '../../../library/records.js';
import { isBlank } from '../../../library/values.js';
import type { EditBuffer, Entry } from './edit-buffer.js';
import { cutLink, linksTo, loadHolders } from './holders.js';
import { isScanned } from './rules.js';

const REFUSED: Partial<Record<EntityType, [message: string, next: string]>> = {
  scene: [
    'Scenes have protections of their own, and files.',
    'Call delete_scene, or smart_resolve to merge duplicates.',
  ],
  image: [
    'Stash cannot make an image again, so deleting one could not be undone.',
    'Tag the images with update_entities, and have the user delete them in Stash.',
  ],
};

function notUndoable(message: string, next: string): AppError {
  return new AppError('not_undoable', message, next);
}

export function requireDeletable(type: EntityType): void {
  const refusal = REFUSED[type];
  if (refusal) throw notUndoable(...refusal);
}

/** Refuses to destroy records that hold a value which no undo could bring back. */
export function requireCarried(type: EntityType, [first]: Map<string, JsonObject>, canForce = false): void {
  if (!first) return;
  const [id, values] = first;
  throw notUndoable(
    `The ${type} ${id} has a value in ${Object.keys(values).join(', ')}, which this Stash added and we cannot carry or restore.`,
    `Have the user clear it or do this in Stash, or upgrade stashapp-mcp.${canForce ? ' If they can do without it, call again with force: true.' : ''}`,
  );
}

/** Loads all that an undo would need, and refuses what it could not bring back. */
export async function loadForDeletion(buffer: EditBuffer, entry: Entry): Promise<void> {
  const { type, id } = entry;
  await buffer.load(type, id, availableFields(buffer.reader.capabilities, type, stateFields(type)));
  if (type === 'gallery') {
    const { stored } = await buffer.load(type, id, ['files', 'folder']);
    if (isScanned(stored)) {
      throw notUndoable(
        `The ${entry.label} is a zip or a folder: no undo could make it again, and Stash destroys a zip's images with it, even those that another gallery shows.`,
        'Tag it with update_entities, and have the user remove it from the disk or in Stash.',
      );
    }
    if (!isBlank(stored.chapters))
      throw notUndoable(
        `An undo could not bring back the chapters of ${entry.label}.`,
        'Have the user remove them in Stash first.',
      );
  }
  await Promise.all(inverseFields(type).map((name) => loadHolders(buffer, entry, name)));
}

/** Stash would cut these itself, but then no undo would know of them. */
export function cutAllLinks(buffer: EditBuffer, entry: Entry): void {
  const links = inverseFields(entry.type).flatMap((name) => linksTo(buffer, entry, name));
  const markers = links.filter(([, field]) => field === 'primary_tag').map(([{ id }]) => id);
  if (markers.length > 0) {
    throw new AppError(
      'in_use',
      `The ${entry.label} is the primary tag of marker ${markers.slice(0, 20).join(', ')} (${markers.length} in all), and a marker needs one.`,
      'Merge it into another tag with merge_entities, or first give those markers another primary_tag or delete them.',
    );
  }
  for (const [holder, field] of links) cutLink(buffer, holder, field, entry.id);
}
