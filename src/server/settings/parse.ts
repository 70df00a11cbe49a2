import { z } from 'zod';
import { badSetting } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { nearest } from '../../common/nearest.js';
import { clip } from '../../common/text.js';
import type { Settings } from '../../toolkit/settings.js';
import { SETTINGS } from './schema.js';
import { matchWord } from './values.js';

type Issue = z.core.$ZodIssue;
type Schema = z.core.JSONSchema.JSONSchema;

/** A word in place of a list, and then its spelling. */
const MENDING_ROUNDS = 3;
const MISTAKES_SHOWN = 5;
/** Compiling a parser takes longer than this one use of it. */
const ONCE = { jitless: true };
/** Here an empty value is a mistake, not a wish for the default, which might be looser. */
const GUARDED = ['safety', 'privacy'];

export function settingsSchema(): Schema {
  return z.toJSONSchema(SETTINGS, { io: 'input', target: 'draft-7' });
}

/** Every setting by its dotted name. The entries of a table such as `remotes` stand under NAME. */
export function settingsByName(schema: Schema = settingsSchema(), prefix = ''): [name: string, schema: Schema][] {
  const entry = schema.additionalProperties;
  const children = isObject(entry) && entry.properties ? { NAME: entry } : (schema.properties ?? {});
  return Object.entries(children).flatMap(([key, child]): [string, Schema][] =>
    isObject(child) ? [[prefix + key, child], ...settingsByName(child, `${prefix}${key}.`)] : [],
  );
}

/** What a person meant by a value of the wrong form, if that is beyond doubt. */
function meant(issue: Issue, text: string): unknown {
  const truth = matchWord(text, [true, false]);
  if (issue.code === 'invalid_value') return matchWord(text, issue.values);
  if (issue.code === 'invalid_union') return truth ?? matchWord(text, ['auto']);
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.expected === 'boolean') return truth;
  if (issue.expected === 'array') return text.trim() ? [text] : undefined;
  // "1.000" may be one or a thousand.
  return issue.expected === 'number' && /^[+-]?\d+(\.\d{1,2})?$/.test(text.trim()) ? Number(text) : undefined;
}

function mend(settings: unknown, issue: Issue): void {
  const key = issue.path.at(-1);
  const holder = issue.path.slice(0, -1).reduce((value, step) => Object(value)[step], settings);
  if (key === undefined || typeof holder !== 'object' || holder === null) return;
  const value: unknown = Reflect.get(holder, key);
  if (value === null && isObject(holder) && !GUARDED.includes(String(issue.path[0])))
    Reflect.deleteProperty(holder, key);
  else if (typeof value === 'string') Reflect.set(holder, key, meant(issue, value) ?? value);
}

function unknownKey(path: string[], key: string): string {
  const name = clip([...path, key].join('.'), 80);
  if (/^(stash_?)?(api[_-]?key|token|password)$/i.test(key))
    return `${name} does not belong in the settings: secrets come from STASH_API_KEY, or from a remote's api_key_env`;
  const section = path.map((part, depth) => (path[0] === 'remotes' && depth === 1 ? 'NAME' : part)).join('.');
  const names = settingsByName().map(([known]) => known);
  const lastOf = (known: string): string => known.slice(known.lastIndexOf('.') + 1);
  // On a tie the first wins: a neighbour, before a key of another section.
  const candidates = [
    ...names.filter((known) => known === [section, lastOf(known)].filter(Boolean).join('.')),
    ...names,
  ];
  const [like] = nearest(key, candidates.map(lastOf), 1);
  return `${name} is not a setting (did you mean ${candidates.find((known) => lastOf(known) === like)}?)`;
}

function describe(issue: Issue): string[] {
  const path = issue.path.map(String);
  if (issue.code === 'unrecognized_keys') return issue.keys.map((key) => unknownKey(path, key));
  const place = clip(path.join('.'), 80) || 'the whole';
  if (issue.code === 'invalid_value') return [`${place} must be one of ${issue.values.join(', ')}`];
  if (issue.code === 'invalid_union') return [`${place} must be auto, true or false`];
  return [`${place}: ${issue.message.replace(/^Invalid input: /, '')}`];
}

/** Settings as people write them, checked and with the defaults filled in. `source` says where they came from. */
export function parseSettings(given: unknown, source: string): Settings {
  const settings = structuredClone(given);
  let result = SETTINGS.safeParse(settings, ONCE);
  for (let round = 0; round < MENDING_ROUNDS && !result.success; round++) {
    for (const issue of result.error.issues) mend(settings, issue);
    result = SETTINGS.safeParse(settings, ONCE);
  }
  if (result.success) return result.data;
  const mistakes = result.error.issues.flatMap(describe).slice(0, MISTAKES_SHOWN);
  throw badSetting(`In ${source}: ${mistakes.join('; ')}.`, 'Mend that. docs/configuration.md lists every setting.');
}
