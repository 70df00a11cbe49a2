import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { TOOLS } from '../../features/index.js';
import type { ToolDeclaration } from '../../toolkit/tool.js';

// Some clients cannot leave an optional argument out, and fill it with 0, "", [], {} or the word null.

type Arguments = Record<string, unknown>;

/** The arguments without which a change reaches further. A script's empty list there may well mean "none". */
const NARROWING: Record<string, (given: Arguments) => string[]> = {
  delete_scene: () => ['keeper_id'],
  identify_scenes: ({ overwrite }) => (String(overwrite) === 'true' ? ['fields'] : []),
  run_task: ({ task }) =>
    ({ scan: ['paths'], generate: ['scene_ids'], stop: ['job_id'] })[String(task).trim().toLowerCase()] ?? [],
  smart_resolve: () => ['scene_ids', 'ids'],
  sync_libraries: () => ['ids'],
  sync_scene: () => ['fields'],
  undo: () => ['change_id', 'scene_ids'],
  update_entities: () => ['overwrite'],
};

function narrowingOf({ name, category }: ToolDeclaration, given: Arguments): string[] {
  if (TOOLS.some((tool) => tool.name === name)) return NARROWING[name]?.(given) ?? [];
  // Nothing tells what an extension's arguments mean.
  return category === 'modify' ? Object.keys(given) : [];
}

const isNull = (value: unknown): boolean =>
  value === null || (typeof value === 'string' && /^\s*(null)?\s*$/i.test(value));

function isBlank(value: unknown): boolean {
  if (typeof value === 'string') return isNull(value) || /^\s*(0|\[\s*\]|\{\s*\})\s*$/.test(value);
  if (Array.isArray(value)) return value.every((each) => !Array.isArray(each) && isBlank(each));
  return value === null || value === 0 || (isObject(value) && Object.keys(value).length === 0);
}

/** The arguments less those that only stand in for "not given". `coerced` gives a value as the schema will see it. */
export function withoutStandIns(
  tool: ToolDeclaration,
  given: Arguments,
  coerced: (name: string, value: unknown) => unknown,
): Arguments {
  const isStandIn = (name: string): boolean => {
    const [value, schema] = [given[name], Object.hasOwn(tool.input.shape, name) && tool.input.shape[name]];
    if (!schema || !isBlank(value) || !z.safeParse(schema, undefined).success) return false;
    const { success, data } = z.safeParse(schema, coerced(name, value));
    // Schemas pass any text and any object, and leave those to the tool. So only a number or an empty list can be meant.
    return isNull(value) || !success || !(data === 0 || (Array.isArray(data) && data.length === 0));
  };
  const standIns = Object.keys(given).filter(isStandIn);
  const without = (names: string[]): Arguments =>
    Object.fromEntries(Object.entries(given).filter(([name]) => !names.includes(name)));
  const nulls = standIns.filter((name) => given[name] === null);
  // One alone may be meant as it stands. Several show a client that fills in every argument, which a true null does not.
  const [only, second] = standIns.filter((name) => !nulls.includes(name));
  if (only !== undefined && second === undefined) {
    const value = given[only];
    if (only === 'q' && /\w/.test(typeof value === 'object' ? '' : String(value))) return without(nulls);
    // A list with a blank entry is a slip, such as a folder to protect that was never filled in.
    if (Array.isArray(value) && value.length > 0) return without(nulls);
    if (only === 'path' && value === '0') return without(nulls);
    if (only === 'content' && given.path === undefined) return without(nulls);
    if (!isNull(value) && narrowingOf(tool, given).includes(only))
      throw invalidArgument(
        `${only} is empty, and without it the change would reach further.`,
        'Give it a value. If you mean to do without it, leave it out or give null.',
      );
  }
  return without(standIns);
}
