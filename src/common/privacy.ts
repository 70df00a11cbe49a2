import { isObject } from './json.js';

const HIDDEN = '[hidden]';

/** The names under which one fact travels. To hide any of them is to hide all. */
const SYNONYMS = [
  ['path', 'paths', 'new_path', 'basename', 'folder', 'funscript', 'trash_name'],
  ['urls', 'url'],
  ['tags', 'tag', 'primary_tag'],
  ['performers', 'performer'],
  ['groups', 'group'],
  ['galleries', 'gallery'],
  ['markers', 'marker'],
  ['stash_ids', 'stash_id'],
  ['rating100', 'rating'],
  ['o_counter', 'o_history', 'o_count'],
  ['play_history', 'last_played_at'],
];

/** Keys that hold the value in an entry such as `{field: 'title', before, after}`. */
const VALUE_KEYS = new Set([
  'before',
  'after',
  'value',
  'values',
  'added',
  'removed',
  'kept',
  'local',
  'remote',
  'target',
  'source',
  'count',
]);

/** The names to hide, given `privacy.hide_fields`. `files__path` and `files.path` both mean `path`. */
export function hiddenNames(configured: readonly string[]): ReadonlySet<string> {
  const names = configured.map((name) => lastPart(name.trim().toLowerCase()));
  if (names.includes('files')) names.push('path');
  if (names.includes('play_count')) names.push('play_history');
  return new Set(names.flatMap((name) => SYNONYMS.find((same) => same.includes(name)) ?? name));
}

function lastPart(name: string): string {
  return name.split(/__|\./).pop() ?? name;
}

/** Whether a field, a nested field (`files__path`) or a filter key (`path__startswith`) touches a hidden name. */
export function isHidden(name: string, hidden: ReadonlySet<string>): boolean {
  return hidden.size > 0 && name.split('__').some((part) => hidden.has(part));
}

/** A list of duplicate groups shares its key with a scene's `groups` field, and is no library text. */
function isOurGroupList(key: string, value: unknown): boolean {
  return (
    key === 'groups' &&
    Array.isArray(value) &&
    value.some((each) => isObject(each) && ('scene_ids' in each || 'ids' in each))
  );
}

/** Whether an item's label, such as "performer 3", names an entity whose links are hidden. */
function isHiddenItem(label: unknown, hidden: ReadonlySet<string>): boolean {
  return typeof label === 'string' && hidden.has(/^(?:new )?(\w+) \d+$/.exec(label)?.[1] ?? '');
}

/** A row in the deletion of a performer, say, that changes a scene's performers, tells whose scene that is. */
export function revealsHiddenLink(
  { item, field, type, id }: Record<string, unknown>,
  hidden: ReadonlySet<string>,
): boolean {
  return typeof field === 'string' && isHidden(field, hidden) && isHiddenItem(item, hidden) && item !== `${type} ${id}`;
}

function withoutHolders(reason: string): string {
  return reason.replace(/\b(scenes?|scene_ids|marker|image|gallery) \[?"?\d+(, \d+)*"?\]?/g, `$1 ${HIDDEN}`);
}

function conceal(value: unknown, hidden: ReadonlySet<string>, replace: (secret: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((each) => conceal(each, hidden, replace));
  if (!isObject(value)) return value;
  const aboutHidden = typeof value.field === 'string' && isHidden(value.field, hidden);
  // With a scene's tags hidden, a preview that creates a tag would give them away.
  const isOfHiddenType = hidden.has(String(value.type));
  const isHiddenEntity = 'action' in value && isOfHiddenType;
  const isLink = revealsHiddenLink(value, hidden) || isHiddenItem(value.label, hidden);
  const entries = Object.entries(value).map(([key, each]): [string, unknown] => {
    const secret =
      (isHidden(key, hidden) && !isOurGroupList(key, each)) ||
      ((aboutHidden || isHiddenEntity) && VALUE_KEYS.has(key)) ||
      (isHiddenEntity && (key === 'name' || key === 'title')) ||
      (isOfHiddenType && key === 'moved') ||
      (isLink && ['id', 'name', 'title', 'scene_ids'].includes(key));
    if (key === 'reason' && typeof each === 'string' && isHiddenItem(value.item, hidden))
      return [key, withoutHolders(each)];
    return [key, secret ? replace(each) : conceal(each, hidden, replace)];
  });
  return Object.fromEntries(entries.filter(([, each]) => each !== undefined));
}

function blankOut(value: unknown): unknown {
  // The length of a list is its count of Os, plays or tags.
  if (Array.isArray(value)) return value.slice(0, 1).map(blankOut);
  if (!isObject(value)) return value === undefined ? undefined : HIDDEN;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, blankOut(each)]));
}

function concealed<Value>(value: Value, hidden: ReadonlySet<string>, replace: (secret: unknown) => unknown): Value {
  // What is left goes to a client or a template, and no code reads a hidden field from it.
  return hidden.size === 0 ? value : (conceal(value, hidden, replace) as Value);
}

/** For data: hidden fields are left out. */
export function dropHidden<Value>(value: Value, hidden: ReadonlySet<string>): Value {
  return concealed(value, hidden, () => undefined);
}

/** For templates, where a missing variable is an error: hidden fields keep their shape and lose their values. */
export function maskHidden<Value>(value: Value, hidden: ReadonlySet<string>): Value {
  return concealed(value, hidden, blankOut);
}
