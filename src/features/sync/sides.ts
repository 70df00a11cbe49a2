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

/** 36 bits by default: enough to tell apart the few values of one scene. */
export function digest(value: unknown, length = 6): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, length);
}
