import { createHash } from 'node:crypto';

export const SIDES = ['local', 'remote'] as const;
export type Side = (typeof SIDES)[number];
export type Both<Value> = Record<Side, Value>;

export function otherSide(side: Side): Side {
  return side === 'local' ? 'remote' : 'local';
}

export function both<Value>(make: (side: Side) => Value): Both<Value> {
  return { local: make('local'), remote: make('remote') };
}

/** Asks the two libraries at the same time. */
export async function bothAtOnce<Value>(make: (side: Side) => Promise<Value>): Promise<Both<Value>> {
  const [local, remote] = await Promise.all([make('local'), make('remote')]);
  return { local, remote };
}

/** Nearly every value comes again: as a tag of the next scene, or as the same title in the other library. */
const recentDigests = new Map<string, string>();
const RECENT = { entries: 20_000, longest: 200 };

/** 36 bits by default: enough to tell apart the few values of one scene. */
export function digest(value: unknown, length = 6): string {
  const text = JSON.stringify(value);
  const known = recentDigests.get(text);
  if (known) return known.slice(0, length);
  const whole = createHash('sha256').update(text).digest('base64url');
  if (recentDigests.size >= RECENT.entries) recentDigests.clear();
  if (text.length <= RECENT.longest) recentDigests.set(text, whole);
  return whole.slice(0, length);
}

/** For a value that the code around it has made sure of. */
export function required<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new TypeError('A value that must be there is missing');
  return value;
}
