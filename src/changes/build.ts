import { type Json, listIn } from '../common/json.js';
import { type EntityType, fieldOf, stateFields } from '../library/entities.js';
import { type EntityRecord, pickValues, sameValue, type Values } from '../library/values.js';
import { newId } from '../storage/folder.js';
import type { EntityChange, FileMove, Item, Keeper, PlannedFile, Step, StepOf, TrashedFile } from './plan.js';

// Records here are fresh ones from readRecords. A picture's value is false for none, true for the one that the
// entity has now, or what pictureOf or pictureData gives.

/** An item whose phases run in the order given. Empty phases and absent steps are left out. */
export function item(label: string, ...phases: (Step | undefined | (Step | undefined)[])[]): Item {
  const present = phases.map((phase) => [phase].flat().filter((step) => step !== undefined));
  return { label, phases: present.filter((phase) => phase.length > 0) };
}

/** Sets those of `wanted` that differ from the record, which must hold them all. Undefined when none does. */
export function update(type: EntityType, record: EntityRecord, wanted: Values): Step | undefined {
  const differs = (name: string): boolean =>
    typeof wanted[name] === 'object' && fieldOf(type, name).kind === 'picture'
      ? true
      : !sameValue(fieldOf(type, name), record[name], wanted[name]);
  const names = Object.keys(wanted).filter(differs);
  if (names.length === 0) return undefined;
  return {
    kind: 'update',
    entities: [{ type, id: record.id, before: pickValues(record, names), after: pickValues(wanted, names) }],
  };
}

/** Writes nothing: the item is a conflict unless these values still hold when it starts. */
export function expect(type: EntityType, record: EntityRecord, names: readonly string[] = stateFields(type)): Step {
  return { kind: 'update', entities: [{ type, id: record.id, before: pickValues(record, names), after: {} }] };
}

/** Cuts links that the entity has and makes links that it lacks, in one list field. Other links may change meanwhile. */
export function link(type: EntityType, id: string, field: string, links: { cut?: Json[]; make?: Json[] }): Step {
  return {
    kind: 'link',
    entities: [{ type, id, before: { [field]: links.cut ?? [] }, after: { [field]: links.make ?? [] } }],
  };
}

/** Stands for an entity that a plan creates. Later phases and stages use it as they would a real id. */
export function placeholderId(): string {
  return newId('new');
}

export function isPlaceholder(id: string): boolean {
  return id.startsWith('new-');
}

export function create(type: EntityType, id: string, values: Values): Step {
  return { kind: 'create', entities: [{ type, id, before: null, after: values }] };
}

function ending(type: EntityType, record: EntityRecord): EntityChange {
  return { type, id: record.id, before: pickValues(record, stateFields(type)), after: null };
}

/**
 * `record` holds its state fields. A scene's markers go with it and must be given. Any other link to the entity makes
 * this a conflict: cut those in an earlier phase, so that an undo makes them again.
 */
export function destroy(type: EntityType, record: EntityRecord, markers: EntityRecord[] = []): StepOf<'destroy'> {
  return { kind: 'destroy', entities: [ending(type, record), ...markers.map((marker) => ending('marker', marker))] };
}

/** Destroys a scene and deletes its files, after proving that the keeper's file does not depend on them. */
export function erase(scene: EntityRecord, markers: EntityRecord[], keeper?: Keeper): Step {
  return { kind: 'erase', entities: destroy('scene', scene, markers).entities, keeper };
}

/** The survivor takes the sources' files and markers, and `values`. Its other fields stay. */
export function merge(survivor: EntityRecord, sources: EntityRecord[], values: Values): Step {
  const before = pickValues(survivor, stateFields('scene'));
  const all = (name: string): Json[] => [survivor, ...sources].flatMap((scene) => listIn(scene[name]));
  const after = { ...before, ...values, files: all('files'), markers: all('markers') };
  return {
    kind: 'merge',
    entities: [{ type: 'scene', id: survivor.id, before, after }, ...sources.map((source) => ending('scene', source))],
  };
}

export function purge(keeper: Keeper, file: PlannedFile): Step {
  return { kind: 'purge', entities: [], keeper, file };
}

export function move(sceneIds: readonly string[], moves: FileMove[]): Step {
  return { kind: 'move', entities: sceneIds.map((id) => ({ type: 'scene', id, before: {}, after: {} })), moves };
}

/** `before` and `after` are ids of its images. */
export function galleryCover(id: string, before: string, after: string): Step {
  const named = (type: EntityType, each: string): EntityChange => ({ type, id: each, before: {}, after: {} });
  return { kind: 'gallery_cover', entities: [named('gallery', id), named('image', after), named('image', before)] };
}

export function task(mutation: string, args: StepOf<'task'>['args']): Step {
  return { kind: 'task', entities: [], mutation, args };
}

/** Null stands for no entry. */
export function remember(log: string, key: string, before: Json, after: Json, overtaken?: Json): Step {
  return { kind: 'remember', entities: [], book: log, key, before, after, overtaken };
}

/** Another entity's picture, as it is when the item starts. `remote` names the Stash that has it, if not our own. */
export function pictureOf(type: EntityType, id: string, field: string, remote?: string): Json {
  return { picture_of: { type, id, field, ...(remote === undefined ? {} : { remote }) } };
}

/** `dataUrl` is `data:<type>;base64,…`. */
export function pictureData(dataUrl: string): Json {
  return { data: dataUrl };
}

export function restore(sceneId: string, files: TrashedFile[], withScene: boolean): Step {
  const entities = [{ type: 'scene' as const, id: sceneId, before: {}, after: {} }];
  return { kind: 'restore', entities, files, with_scene: withScene };
}
