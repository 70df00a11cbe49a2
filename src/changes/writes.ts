import { AppError } from '../common/errors.js';
import { type Json, type JsonObject, listIn, objectsIn, textsIn } from '../common/json.js';
import { subtract } from '../common/lists.js';
import { ENTITIES, type EntityType, type Field, fieldOf } from '../library/entities.js';
import { blankValue, hasValue, relatedIds, type Values } from '../library/values.js';
import type { Capabilities } from '../stash/capabilities.js';
import { document } from '../stash/document.js';
import type { Operation } from '../stash/operation.js';
import { isPlaceholder } from './build.js';
import { isStoredPicture, loadDataUrl } from './pictures.js';

const CLEAR_PLAYS = document('mutation($id:ID!){sceneResetPlayCount(id:$id)}');
const CLEAR_O_HISTORY = document('mutation($id:ID!){sceneResetO(id:$id)}');
export const MOVE_FILES = document('mutation($input:MoveFilesInput!){moveFiles(input:$input)}');
const CREATE_CHAPTER = document('mutation($input:GalleryChapterCreateInput!){galleryChapterCreate(input:$input){id}}');
const COUNT_O_UP = document('mutation($id:ID!){imageIncrementO(id:$id)}');
const COUNT_O_DOWN = document('mutation($id:ID!){imageDecrementO(id:$id)}');
const SAVE_RESUME_TIME = document(
  'mutation($id:ID!,$resume_time:Float){sceneSaveActivity(id:$id,resume_time:$resume_time)}',
);

/** Introspection cannot see this, but it came in the release that gave scenes custom fields. */
export function canRemoveCover(capabilities: Capabilities): boolean {
  return capabilities.has('Scene', 'custom_fields');
}

export function mutationName(type: EntityType, verb: 'Create' | 'Update' | 'Destroy'): string {
  const { graphql } = ENTITIES[type];
  return `${graphql.charAt(0).toLowerCase()}${graphql.slice(1)}${verb}`;
}

export function inputType(type: EntityType, verb: 'Create' | 'Update' | 'Destroy'): string {
  return `${ENTITIES[type].graphql}${verb}Input`;
}

function inputValue(stateFolder: string, field: Field, value: Json, verb: 'Create' | 'Update'): Json {
  if (field.target && relatedIds(value).some(isPlaceholder)) {
    throw new AppError(
      'depends_on_failed',
      `It needs a new ${field.target} that could not be created.`,
      'Mend that failure, then apply the plan again.',
    );
  }
  if (field.later && !hasValue(field, value)) return field.required ? (blankValue(field) ?? '') : null;
  switch (field.kind) {
    case 'picture':
      // Stash would fetch any other text as a URL.
      return isStoredPicture(value) ? loadDataUrl(stateFolder, value) : null;
    case 'links':
      return objectsIn(value).map(({ id = null, ...data }) => ({ group_id: id, ...data }));
    case 'map':
      return verb === 'Update' ? { full: value ?? {} } : value;
    case 'bool':
      return value ?? false;
    case 'text':
      // A marker's title may be empty, but not null.
      return value ?? '';
    default:
      return value;
  }
}

/** Those of `values` that an input takes, in Stash's form. */
export function toInput(stateFolder: string, type: EntityType, values: Values, verb: 'Create' | 'Update'): JsonObject {
  const entries = Object.entries(values).flatMap(([name, value]) => {
    const field = fieldOf(type, name);
    return field.input === undefined ? [] : [[field.input, inputValue(stateFolder, field, value, verb)]];
  });
  return Object.fromEntries(entries);
}

export function inputMutation(
  type: EntityType,
  verb: 'Create' | 'Update',
  input: JsonObject,
): Operation<{ id: string; created_at: string } | null> {
  const args: Operation['args'] = { input: [`${inputType(type, verb)}!`, input] };
  return { field: mutationName(type, verb), args, selection: 'id created_at' };
}

export function destroyMutation(type: EntityType, id: string, options: JsonObject = {}): Operation {
  const field = mutationName(type, 'Destroy');
  if (type === 'marker') return { field, args: { id: ['ID!', id] } };
  return {
    field,
    args: {
      input: [`${inputType(type, 'Destroy')}!`, { ...(type === 'gallery' ? { ids: [id] } : { id }), ...options }],
    },
  };
}

type SideWriter = (id: string, current: Json, wanted: Json) => Operation[];

function historyWriter(add: string, remove: string): SideWriter {
  return (id, current, wanted) => {
    const [now, then] = [textsIn(current), textsIn(wanted)];
    const calls: [string, string[]][] = [
      [add, subtract(then, now)],
      [remove, subtract(now, then)],
    ];
    // To Stash an empty list means "now", or "the newest".
    return calls
      .filter(([, times]) => times.length > 0)
      .map(([field, times]) => ({
        field,
        args: { id: ['ID!', id], times: ['[Timestamp!]', times] },
        selection: 'count',
      }));
  };
}

export function clearHistory(id: string, name: string): Operation {
  return (name === 'o_history' ? CLEAR_O_HISTORY : CLEAR_PLAYS)({ id });
}

/** Fields that Stash's update ignores or lacks, and the calls that do write them. */
const SIDE_WRITERS: Record<string, SideWriter> = {
  play_history: historyWriter('sceneAddPlay', 'sceneDeletePlay'),
  o_history: historyWriter('sceneAddO', 'sceneDeleteO'),
  resume_time: (id, _current, wanted) => [SAVE_RESUME_TIME({ id, resume_time: Number(wanted ?? 0) })],
  // An image's count has no setter.
  o_counter: (id, current, wanted) => {
    const gap = Number(wanted) - Number(current);
    return Array.from({ length: Math.abs(gap) }, () => (gap > 0 ? COUNT_O_UP : COUNT_O_DOWN)({ id }));
  },
  chapters: (id, current, wanted) => {
    const [now, then] = [current, wanted].map((chapters) => listIn(chapters).map((chapter) => JSON.stringify(chapter)));
    return subtract(then ?? [], now ?? []).map((chapter) =>
      CREATE_CHAPTER({ input: { gallery_id: id, ...JSON.parse(chapter) } }),
    );
  },
};

/** The mutations that take an entity from `current` to `wanted`. None depends on another. */
export function updateMutations(
  stateFolder: string,
  type: EntityType,
  id: string,
  current: Values,
  wanted: Values,
): Operation[] {
  const input = toInput(stateFolder, type, wanted, 'Update');
  return [
    ...(Object.keys(input).length > 0 ? [inputMutation(type, 'Update', { id, ...input })] : []),
    ...Object.entries(wanted).flatMap(([name, value]) => SIDE_WRITERS[name]?.(id, current[name] ?? null, value) ?? []),
  ];
}
