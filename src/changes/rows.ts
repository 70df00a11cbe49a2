import { isObject, type Json, type JsonObject, objectsIn } from '../common/json.js';
import { groupBy } from '../common/lists.js';
import { ENTITIES, type EntityType, fieldOf } from '../library/entities.js';
import { shownFilter } from '../library/filters/saved/to-own.js';
import { readLabels } from '../library/records.js';
import { entryId, isBlank, relatedIds, type Values } from '../library/values.js';
import { type EntityChange, filesDeletedBy, filesIn, type Item, type Step, stepsOf, subjectOf } from './plan.js';
import { coversOf } from './steps/gallery-cover.js';
import { changedFields } from './steps/update.js';
import type { Workspace } from './workspace.js';

/** One line of a preview. */
export type Row = {
  item: string;
  action:
    | 'set'
    | 'link'
    | 'create'
    | 'delete'
    | 'merge'
    | 'delete_file'
    | 'restore_file'
    | 'rename_file'
    | 'move_file'
    | 'edit_filter'
    | 'save_filter'
    | 'task'
    | 'remember';
  remote?: string;
  type?: EntityType;
  id?: string;
  field?: string;
  /** For a link: the links cut, and the links made. */
  before?: Json;
  after?: Json;
  /** All that a created or ending entity holds. */
  values?: JsonObject;
  into?: string;
  path?: string;
  new_path?: string;
  size?: number;
  funscript?: string | null;
  last_copy?: boolean;
  /** What its entity is called; for a task, a saved filter or a log of ours, which one. */
  name?: string;
  title?: string;
};

function shown(type: EntityType, name: string, value: Json = null): Json {
  const { kind } = fieldOf(type, name);
  if (kind === 'picture') return typeof value === 'object' && value !== null ? 'new picture' : value ? 'picture' : null;
  if (kind === 'video_files') return filesIn({ files: value }).map(({ id, path, size }) => ({ id, path, size }));
  return kind === 'stash_ids' ? objectsIn(value).map(({ updated_at: _time, ...id }) => id) : value;
}

function filled(type: EntityType, values: Values): JsonObject {
  const names = Object.keys(values).filter(
    (name) => name !== 'primary_file' && (!isBlank(values[name]) || name === 'seconds'),
  );
  return Object.fromEntries(names.map((name) => [name, shown(type, name, values[name])]));
}

function entityRows(step: Step, entity: EntityChange): Omit<Row, 'item'>[] {
  const { type, id, before, after } = entity;
  if (before === null) return [{ action: 'create', type, id, values: filled(type, after ?? {}) }];
  if (after === null) {
    const values = filled(type, before);
    return [
      step.kind === 'merge'
        ? { action: 'merge', type, id, into: step.entities[0]?.id, values }
        : { action: 'delete', type, id, ...(step.kind === 'destroy' && step.into && { into: step.into }), values },
    ];
  }
  const action = step.kind === 'link' ? 'link' : 'set';
  return changedFields(entity).map((field) => ({
    action,
    type,
    id,
    field,
    before: shown(type, field, before[field]),
    after: shown(type, field, after[field]),
  }));
}

function stepRows(step: Step): Omit<Row, 'item'>[] {
  if (step.kind === 'task')
    return [
      {
        action: 'task',
        name: step.mutation,
        values: Object.fromEntries(Object.entries(step.args).map(([name, [, value]]) => [name, value])),
      },
    ];
  if (step.kind === 'remember')
    return [{ action: 'remember', name: step.book, id: step.key, after: step.after !== null }];
  if (step.kind === 'move')
    return step.moves.map(({ file_id, from, to }) => ({ action: 'move_file', id: file_id, path: from, new_path: to }));
  if (step.kind === 'saved_filter') return [{ action: 'edit_filter', id: step.filter_id, name: step.name }];
  if (step.kind === 'put_filter') {
    const [before = null, after = null] = [step.before, step.after].map((filter) => filter && shownFilter(filter));
    return [{ action: 'save_filter', name: (step.before ?? step.after)?.name, before, after }];
  }
  if (step.kind === 'restore')
    return step.files.flatMap(({ id, path, size, never_left }): Omit<Row, 'item'>[] =>
      never_left
        ? [{ action: 'set', type: 'scene', id: step.entities[0]?.id, field: 'primary_file', before: null, after: id }]
        : [{ action: 'restore_file', id, path, size }],
    );
  if (step.kind === 'gallery_cover')
    return [{ action: 'set', type: 'gallery', id: subjectOf(step).id, field: 'cover', ...coversOf(step) }];
  if (step.kind === 'rename') return [{ action: 'rename_file', id: step.file.id, path: step.file.path }];
  const files = filesDeletedBy(step).map(
    ({ id, path, size, funscript, last_copy }): Omit<Row, 'item'> => ({
      action: 'delete_file',
      id,
      path,
      size,
      funscript,
      last_copy,
    }),
  );
  return [...files, ...step.entities.flatMap((entity) => entityRows(step, entity))];
}

/** Every value that the items change, before and after. */
export function rowsOf(items: readonly Item[]): Row[] {
  return items.flatMap((item) => {
    const steps = stepsOf([item]);
    const files = steps.flatMap(({ entities }) => entities).flatMap(({ before }) => filesIn(before));
    const pathOf = (fileId?: Json): string | undefined => files.find(({ id }) => id === fileId)?.path;
    const rows = steps
      .flatMap(stepRows)
      .map((row) =>
        row.field === 'primary_file' ? { ...row, path: pathOf(row.before), new_path: pathOf(row.after) } : row,
      );
    // A write to our own state is worth a line only where it is all that the item does.
    const inStash = rows.filter(({ action }) => action !== 'remember');
    return (inStash.length > 0 ? inStash : rows).map((row) => ({
      item: item.label,
      ...(item.remote === undefined ? {} : { remote: item.remote }),
      ...row,
    }));
  });
}

/** Calls `change` for each relation in a row, and gives the row with the answers in their place. */
function mapRelations(row: Row, change: (target: EntityType, value: Json) => Json): Row {
  const { type, field, values } = row;
  if (type === undefined) return row;
  const mapped = (name: string, value: Json = null): Json => {
    const { target } = fieldOf(type, name);
    return target && target !== 'marker' && value !== null ? change(target, value) : value;
  };
  if (field !== undefined) return { ...row, before: mapped(field, row.before), after: mapped(field, row.after) };
  return {
    ...row,
    values: Object.fromEntries(Object.entries(values ?? {}).map(([name, value]) => [name, mapped(name, value)])),
  };
}

/** The rows with each related id turned into `{id, name}`, since nobody can approve "tag 17". */
export async function withNames(workspace: Workspace, items: readonly Item[], rows: readonly Row[]): Promise<Row[]> {
  const wanted: { remote?: string; type: EntityType; id: string }[] = [];
  const isUnnamed = (row: Row): row is Row & { type: EntityType; id: string } => row.field !== undefined;
  for (const row of rows) {
    if (isUnnamed(row)) wanted.push(row);
    mapRelations(row, (type, value) => {
      for (const id of relatedIds(value)) wanted.push({ remote: row.remote, type, id });
      return value;
    });
  }
  const key = (remote: string | undefined, type: EntityType, id = ''): string => `${remote}:${type}:${id}`;
  const names = new Map<string, Json | undefined>();
  // Stash cannot name what the plan creates, or has destroyed.
  for (const item of items) {
    for (const { type, id, before, after } of stepsOf([item]).flatMap(({ entities }) => entities)) {
      if (!before || !after) names.set(key(item.remote, type, id), (before ?? after)?.[ENTITIES[type].label]);
    }
  }
  for (const [first, ...rest] of groupBy(wanted, ({ remote, type }) => key(remote, type)).values()) {
    if (!first) continue;
    const { remote, type } = first;
    // Names are a courtesy: a plan can still be shown while Stash is down.
    const labels = await readLabels(
      workspace.stashFor(remote),
      type,
      [first, ...rest].map(({ id }) => id),
    ).catch(() => []);
    for (const [id, label] of labels) names.set(key(remote, type, id), label);
  }
  const labelled = (row: Row): Row =>
    isUnnamed(row)
      ? { ...row, [ENTITIES[row.type].label]: names.get(key(row.remote, row.type, row.id)) ?? undefined }
      : row;
  return rows.map((row) =>
    mapRelations(labelled(row), (type, value) => {
      const named = (entry: Json): Json => ({
        ...(isObject(entry) ? entry : { id: entry }),
        [ENTITIES[type].label]: names.get(key(row.remote, type, entryId(entry))) ?? null,
      });
      return Array.isArray(value) ? value.map(named) : named(value);
    }),
  );
}
