import type { FieldType } from '../model/entities.js';
import { type StashId, timestamp } from '../model/row.js';
import type { Input } from '../model/state.js';

/** What Stash answers where its own code panics. */
export const panic = (cause: string): Error => new Error(`Internal system error. Error <${cause}>`);

/** Stash quotes the statement that failed, with its values. */
export const sqlError = (statement: string, values: unknown[], cause: string): Error =>
  new Error(`error executing \`${statement}\` [[${values.join(' ')}]]: ${cause}`);

export const list = <T>(value: unknown): T[] => (value ?? []) as T[];

const trimmed = (value: unknown): string => String(value ?? '').trim();
const asGiven = (value: unknown): unknown => value;

/** Turns an input value into a stored one. `table` is the owner's, for errors; `before` is the value so far. */
export const CLEANERS: Record<FieldType, (value: unknown, table: string, before: unknown) => unknown> = {
  name: trimmed,
  text: (value) => trimmed(value) || null,
  date: (value) => (value ? parseDate(String(value)) : null),
  int: asGiven,
  float: asGiven,
  gender: asGiven,
  circumcised: asGiven,
  flag: (value) => {
    if (value === null) throw panic('null value not allowed in optional bool');
    return value;
  },
  urls: (value) => list(value).map(trimmed),
  aliases: (value, table) => unique(list(value).map(trimmed), `${table}_aliases`, 'alias').sort(),
  stashIds: (value, table) => stashIds(list(value), `${table}_stash_ids`),
  custom: (value, _table, before) => customFields((value ?? {}) as CustomFieldsInput, (before ?? {}) as Input),
  picture: (value) => (value ? picture(String(value)) : null),
};

function unique(values: string[], table: string, column: string): string[] {
  const repeated = values.find((value, index) => values.indexOf(value) !== index);
  if (repeated === undefined) return values;
  throw sqlError(
    `INSERT INTO ${table} (${column}) VALUES (?)`,
    [repeated],
    `UNIQUE constraint failed: ${table}.${column}`,
  );
}

function parseDate(text: string): string {
  if (/^\d{4}(-(0[1-9]|1[0-2]))?$/.test(text)) return text;
  const day = /^(\d{4}-\d\d-\d\d)([T ]\d\d:\d\d:\d\d.*)?$/.exec(text)?.[1];
  if (day && new Date(day).toJSON()?.startsWith(day)) return day;
  throw new Error(`converting date: failed to parse date "${text}"`);
}

const SECONDS_PER: Record<string, number> = { h: 3600, m: 60, s: 1 };

/** An RFC 3339 time, or one relative to now: `<4h` is four hours ago. */
export function parseTime(value: unknown): string {
  const [, sign, count, unit = ''] = /^([<>])(\d+)([hms])$/.exec(String(value)) ?? [];
  const offset = Number(count) * (SECONDS_PER[unit] ?? 0) * (sign === '<' ? -1000 : 1000);
  const time = new Date(sign ? Date.now() + offset : String(value));
  if (Number.isNaN(time.getTime())) throw new Error(`time "${value}" is not in RFC 3339 format`);
  return timestamp(time);
}

function stashIds(given: Partial<StashId>[], table: string): StashId[] {
  const distinct = new Map<string, StashId>();
  for (const { endpoint = '', stash_id = '', updated_at } of given) {
    const key = JSON.stringify([endpoint, stash_id]);
    if (distinct.has(key)) continue;
    distinct.set(key, { endpoint, stash_id, updated_at: updated_at ? parseTime(updated_at) : timestamp() });
  }
  const ids = [...distinct.values()];
  if (table === 'scene_stash_ids')
    unique(
      ids.map((id) => id.endpoint),
      table,
      'endpoint',
    );
  return ids;
}

interface CustomFieldsInput {
  full?: Input | null;
  partial?: Input | null;
  remove?: string[] | null;
}

const LONGEST_FIELD_NAME = 64;

/** Stash checks the names on an update only. */
export function checkCustomNames({ full, partial, remove }: CustomFieldsInput): void {
  for (const name of Object.keys(full ?? partial ?? {})) {
    if (!name || name !== name.trim() || Buffer.byteLength(name) > LONGEST_FIELD_NAME || remove?.includes(name)) {
      throw new Error(`custom field name "${name}" is not allowed`);
    }
  }
}

function customFields({ full, partial, remove }: CustomFieldsInput, before: Input): Input {
  const fields = new Map(Object.entries(full ? {} : before));
  for (const [name, value] of Object.entries(full ?? partial ?? {})) {
    if (value === null) continue;
    if (typeof value === 'object') throw new Error(`custom field "${name}" has an unsupported value type`);
    // SQLite has no booleans.
    fields.set(name, typeof value === 'boolean' ? Number(value) : value);
  }
  for (const name of remove ?? []) fields.delete(name);
  return Object.fromEntries(fields);
}

function picture(text: string): Buffer {
  const data = /^data:[^,/]+\/[^,]+;base64,(.*)$/.exec(text)?.[1];
  if (data === undefined)
    throw new Error('processing image: Stash would fetch this as a URL; the sandbox fetches nothing');
  return Buffer.from(data, 'base64');
}
