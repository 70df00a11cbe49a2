import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import { isObject, type JsonObject } from '../../common/json.js';
import { likelyMeant } from '../../common/nearest.js';
import { onceFor } from '../../common/once-for.js';
import { clip } from '../../common/text.js';
import { unwrapJson } from '../../library/input.js';
import type { ToolDeclaration } from '../../toolkit/tool.js';
import { withoutStandIns } from './stand-ins.js';

const DEEPEST = 24;
const MISTAKES_SHOWN = 5;

type Schema = z.core.JSONSchema.JSONSchema;

export const inputSchemaOf = onceFor(
  (tool: ToolDeclaration): Schema => z.toJSONSchema(tool.input, { io: 'input', unrepresentable: 'any' }),
);

function enumForm(text: string): string {
  return text
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_');
}

const subSchema = (schema: unknown): Schema => (isObject(schema) ? schema : {});

function coerceObject(value: Record<string, unknown>, schema: Schema): Record<string, unknown> {
  const entries = Object.entries(value).flatMap(([key, each]): [string, unknown][] => {
    const declared =
      schema.properties && Object.hasOwn(schema.properties, key) ? subSchema(schema.properties[key]) : undefined;
    // Within an argument too, models fill the keys that they do not need with null or nothing.
    const isUnset = declared?.type !== undefined && !schema.required?.includes(key) && (each === null || each === '');
    return isUnset ? [] : [[key, coerce(each, declared ?? subSchema(schema.additionalProperties))]];
  });
  return Object.fromEntries(entries);
}

/** Reads a value the way a model meant it. Whatever is still wrong afterwards is left for the schema to refuse. */
function coerce(value: unknown, schema: Schema): unknown {
  const text = typeof value === 'string' ? value.trim() : undefined;
  switch (schema.type) {
    case 'object': {
      const object = unwrapJson(value);
      return isObject(object) ? coerceObject(object, schema) : value;
    }
    case 'array': {
      const list = text !== undefined && /^#?\d+(\s*,\s*#?\d+)+$/.test(text) ? text.split(',') : unwrapJson(value);
      return (Array.isArray(list) ? list : [list]).map((each) => coerce(each, subSchema(schema.items)));
    }
    case 'number':
    case 'integer':
      return text !== undefined && /^[+-]?\d+(\.\d+)?$/.test(text) ? Number(text) : value;
    case 'boolean':
      return text !== undefined && /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : value;
    case 'string':
      if (typeof value === 'number') return String(value);
      return (
        (text !== undefined && schema.enum?.find((option) => enumForm(String(option)) === enumForm(text))) || value
      );
    default:
      return value;
  }
}

function isTooDeep(value: unknown, depth = 0): boolean {
  return (
    typeof value === 'object' &&
    value !== null &&
    (depth > DEEPEST || Object.values(value).some((each) => isTooDeep(each, depth + 1)))
  );
}

function describeMistake(issue: z.core.$ZodIssue, tool: ToolDeclaration): string {
  const place = clip(issue.path.join('.'), 80);
  if (issue.code !== 'unrecognized_keys') {
    return /received undefined$/.test(issue.message)
      ? `${place} is required`
      : `${place || 'arguments'}: ${issue.message}`;
  }
  const unknown = issue.keys.slice(0, MISTAKES_SHOWN).map((key) => {
    const like = place ? undefined : likelyMeant(key, Object.keys(tool.input.shape));
    return `${JSON.stringify(clip(key, 60))}${like ? ` (did you mean ${like}?)` : ''}`;
  });
  return `unknown ${place ? `key in ${place}:` : 'argument'} ${unknown.join(', ')}`;
}

/** Coerces, then validates strictly. */
export function validateArguments(tool: ToolDeclaration, given: unknown): JsonObject {
  const schema = inputSchemaOf(tool);
  const sent = unwrapJson(given ?? {});
  const coerceOne = (name: string, value: unknown): unknown => coerce(value, subSchema(schema.properties?.[name]));
  const coerced = coerce(isObject(sent) ? withoutStandIns(tool, sent, coerceOne) : sent, schema);
  const takes = `${tool.name} takes: ${Object.keys(tool.input.shape).join(', ')}.`;
  if (isTooDeep(coerced)) throw invalidArgument(`The arguments are nested more than ${DEEPEST} deep.`, takes);
  const result = tool.input.safeParse(coerced);
  // What came as JSON stays JSON, which zod's types cannot say.
  if (result.success) return result.data as JsonObject;
  const mistakes = result.error.issues.slice(0, MISTAKES_SHOWN).map((issue) => describeMistake(issue, tool));
  throw invalidArgument(`Bad arguments: ${mistakes.join('; ')}.`, `Mend them and call again. ${takes}`);
}
