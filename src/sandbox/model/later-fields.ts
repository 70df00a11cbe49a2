import type { EntityKind } from './entities.js';

/** A field that a later Stash might add. */
export interface LaterField {
  /** As in GraphQL: `Int`, `Boolean!`, `[String!]!`, the enum `LaterEnum`, or the object `LaterPart`. */
  type: string;
  /** No input takes it. */
  readOnly?: boolean;
}

export type LaterFields = Partial<Record<EntityKind, Record<string, LaterField>>>;

export const LATER_TYPES = `enum LaterEnum { NORTH EAST SOUTH WEST }
  type LaterPart { label: String }
  input LaterPartInput { label: String }`;

const ZEROS: Record<string, unknown> = { 'String!': '', 'Int!': 0, 'Float!': 0, 'Boolean!': false };

export function laterFieldsOf(later: LaterFields | undefined, kind: EntityKind): [string, LaterField][] {
  return Object.entries(later?.[kind] ?? {});
}

/** What it reads as until it is set. */
export function emptyValue({ type }: LaterField): unknown {
  return type.endsWith(']!') ? [] : (ZEROS[type] ?? null);
}

export function inputTypeOf({ type }: LaterField): string {
  return type.replace(/!$/, '').replace('LaterPart', 'LaterPartInput');
}
