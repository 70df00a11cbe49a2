import { parseCareer } from '../model/careers.js';
import { ENTITIES, type EntityKind, fieldsOf, relation } from '../model/entities.js';
import { laterFieldsOf } from '../model/later-fields.js';
import { PLACEHOLDER } from '../model/placeholder.js';
import { type Detail, detail, type Row, related, timestamp } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { RULES } from './rules.js';
import { CLEANERS, checkCustomNames, list, panic, sqlError } from './values.js';

export function create(state: State, kind: EntityKind, given: Input): Row {
  // On a create, null means "not given", and custom fields are a plain map.
  const input = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
  if (input.custom_fields) input.custom_fields = { full: input.custom_fields };
  if (input.studio_id === '') delete input.studio_id;
  // Stash gives a group with only a back image its placeholder as a real front image.
  const front = input.back_image && !input.front_image ? { front_image: PLACEHOLDER } : {};
  if (!input.front_image) delete input.front_image;
  return apply(state, state.db.insert(kind, front), input);
}

export function write(state: State, row: Row, input: Input): Row {
  checkCustomNames(input.custom_fields ?? {});
  return apply(state, row, input);
}

/** A key that is present replaces the value, even when it is null; an absent one changes nothing. */
function apply(state: State, row: Row, input: Input): Row {
  const { db, version } = state;
  const kind = row.kind as EntityKind;
  for (const [name, type] of fieldsOf(kind, version)) {
    if (!(name in input)) continue;
    if (name === 'cover_image' && version === '0.30' && !input[name]) continue;
    db.set(row, name, CLEANERS[type](input[name], kind, row[name]));
  }
  for (const [name] of laterFieldsOf(state.laterFields, kind)) if (name in input) db.set(row, name, input[name]);
  if (version !== '0.30' && typeof input.career_length === 'string') {
    const career = parseCareer(input.career_length);
    if (!career) throw new Error(`could not parse career_length "${input.career_length}"`);
    for (const [name, year] of Object.entries(career)) if (year) db.set(row, name, year);
  }
  if ('play_duration' in input) {
    if (input.play_duration === null) throw panic('null value not allowed in optional float64');
    db.set(row, 'play_duration', input.play_duration);
  }
  RULES[kind]?.beforeLinks?.(state, row, input);
  for (const [field, name] of Object.entries(ENTITIES[kind].inputs)) {
    if (field in input) replaceLinks(state, row, name, input[field]);
  }
  if (input.primary_file_id) setPrimary(state, row, input.primary_file_id);
  RULES[kind]?.afterLinks?.(state, row, input);
  db.set(row, 'updated_at', timestamp());
  return row;
}

type LinkInput = string | { group_id: string; scene_index?: number | null; description?: string | null };

function replaceLinks({ db }: State, row: Row, name: string, value: unknown): void {
  const { target } = relation(row.kind, name);
  db.unlinkAll(row, name);
  for (const entry of list<LinkInput>(typeof value === 'string' ? [value] : value)) {
    const id = typeof entry === 'string' ? entry : entry.group_id;
    const carried: Detail =
      typeof entry === 'string' ? null : (entry.scene_index ?? (entry.description?.trim() || null));
    const other = db.find(target, id);
    if (!other) {
      const table = `${ENTITIES[row.kind as EntityKind].plural}_${name}`;
      const columns = `(${row.kind}_id, ${target}_id)`;
      const statement = `INSERT INTO ${table} ${columns} VALUES (?, ?) ON CONFLICT ${columns} DO NOTHING`;
      throw sqlError(statement, [row.id, id], 'FOREIGN KEY constraint failed');
    }
    if (!row.links[name]?.has(other)) db.link(row, name, other, carried);
    else if (row.kind === 'group' && target === 'group')
      throw sqlError('INSERT INTO groups_relations', [row.id, id], 'UNIQUE constraint failed');
  }
}

function setPrimary({ db }: State, row: Row, fileId: unknown): void {
  const files = related(row, 'files');
  const chosen = db.find('file', fileId);
  if (!chosen || !files.includes(chosen)) throw new Error(`file with id ${fileId} not associated with ${row.kind}`);
  for (const file of files) db.link(row, 'files', file, file === chosen);
}

interface BulkChange {
  mode: 'SET' | 'ADD' | 'REMOVE';
  ids?: string[] | null;
  values?: string[] | null;
}

/** The ordinary update that a bulk update amounts to for one scene. */
export function fromBulk(scene: Row, { ids: _, ...bulk }: Input): Input {
  const input: Input = {};
  for (const [field, value] of Object.entries(bulk)) {
    if (field !== 'urls' && !field.endsWith('_ids')) input[field] = value;
    else if (value) {
      const { mode, ids, values } = value as BulkChange;
      const name = ENTITIES.scene.inputs[field] ?? 'groups';
      const before = field === 'urls' ? (scene.urls ?? []) : related(scene, name).map((row) => String(row.id));
      const given = ids ?? values ?? [];
      const after = {
        SET: given,
        ADD: [...new Set([...before, ...given])],
        REMOVE: before.filter((entry) => !given.includes(entry)),
      }[mode];
      if (field !== 'group_ids') input[field] = after;
      else
        input.groups = after.map((id) => ({ group_id: id, scene_index: mode === 'SET' ? null : indexIn(scene, id) }));
    }
  }
  return input;
}

function indexIn(scene: Row, groupId: string): Detail {
  const group = related(scene, 'groups').find(({ id }) => String(id) === groupId);
  return group ? detail(scene, 'groups', group) : null;
}
