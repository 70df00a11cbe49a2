export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

export function isObject(value: Json | undefined): value is JsonObject;
export function isObject(value: unknown): value is Record<string, unknown>;
export function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The value if it is an object, and else an empty one. */
export function objectIn(value: Json | undefined): JsonObject {
  return isObject(value) ? value : {};
}

/** The value if it is a list, and else an empty one. */
export function listIn(value: Json | undefined): Json[] {
  return Array.isArray(value) ? value : [];
}

export function objectsIn(value: Json | undefined): JsonObject[] {
  return listIn(value).map(objectIn);
}

export function textsIn(value: Json | undefined): string[] {
  return listIn(value).map(String);
}

export function byteSize(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value) ?? '');
}

/** Whether any string or key, at any depth, passes the test. */
export function someString(value: Json | undefined, test: (text: string) => boolean): boolean {
  if (typeof value !== 'object' || value === null) return typeof value === 'string' && test(value);
  if (Array.isArray(value)) return value.some((each) => someString(each, test));
  for (const key in value) if (test(key) || someString(value[key], test)) return true;
  return false;
}

function withStringsChanged(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((each) => withStringsChanged(each, change));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, each]) => [change(key), withStringsChanged(each, change)]),
  );
}

/** A copy in which every string and key, at any depth, has been through `change`. */
export function mapStrings<Value>(value: Value, change: (text: string) => string): Value {
  // The shape stays, since `change` only cleans text.
  return withStringsChanged(value, change) as Value;
}
