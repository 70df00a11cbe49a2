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
  update_entities: ({ from_path = null }) => (isBlank(from_path) ? [] : ['overwrite']),
};

/** Any text can be meant in these, even "0" or "null". */
const FREE_TEXT = ['q', 'path', 'content'];

function narrowingOf({ name, category }: ToolDeclaration, given: Arguments): string[] {
  if (TOOLS.some((tool) => tool.name === name)) return NARROWING[name]?.(given) ?? [];
  // Nothing tells what an extension's arguments mean.
  return category === 'modify' ? Object.keys(given) : [];
}

/** It says "no value", where the other stand-ins may be a value that a script has lost. */
function saysNull(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 1 && typeof value[0] === 'string' && saysNull(value[0]);
  return value === null || (typeof value === 'string' && /^\s*null\s*$/i.test(value));
}

function isBlank(value: unknown): boolean {
  if (typeof value === 'string') return /^\s*(null|0|\[\s*\]|\{\s*\})?\s*$/i.test(value);
  if (Array.isArray(value)) return value.every((each) => !Array.isArray(each) && isBlank(each));
  return value === null || value === 0 || (isObject(value) && Object.keys(value).length === 0);
}

/** The arguments less those that only stand in for "not given". `coerced` gives a value as the schema will see it. */
export function withoutStandIns(
  tool: ToolDeclaration,
  given: Arguments,
  coerced: (name: string, value: unknown) => unknown,
): Arguments {
  const optional = Object.entries(tool.input.shape).filter(([, schema]) => z.safeParse(schema, undefined).success);
  const standIns = optional.flatMap(([name, schema]) => {
    if (!isBlank(given[name])) return [];
    const { success, data } = z.safeParse(schema, coerced(name, given[name]));
    // Schemas pass any text and any object, and leave those to the tool. So only a number or an empty list can be meant.
    return given[name] !== '' && success && (data === 0 || (Array.isArray(data) && data.length === 0)) ? [] : name;
  });
  const narrowing = narrowingOf(tool, given);
  const fillers = standIns.filter((name) => given[name] !== null);
  // Such a client leaves out no argument, unless it is a flag, and has stand-ins where a script would have no cause to.
  const fillsAll =
    optional.every(([name, schema]) => name in given || z.safeParse(schema, true).success) &&
    fillers.some((name) => !narrowing.includes(name));
  const lost = fillsAll ? undefined : narrowing.find((name) => fillers.includes(name) && !saysNull(given[name]));
  if (lost)
    throw invalidArgument(
      `${lost} is empty, and without it the change would reach further.`,
      'Give it a value. If you mean to do without it, leave it out, or give null, "null" or ["null"].',
    );
  const isMeant = (name: string, value: unknown): boolean => {
    // A list with a blank entry is a slip, such as a folder to protect that was never filled in.
    if (Array.isArray(value)) return !fillsAll && value.length > 0 && !saysNull(value);
    return FREE_TEXT.includes(name) && typeof value === 'string' && value !== '' && fillers.length === 1;
  };
  return Object.fromEntries(
    Object.entries(given).filter(([name, value]) => !standIns.includes(name) || isMeant(name, value)),
  );
}
