import type { Row } from '../model/row.js';
import type { Input, State } from '../model/state.js';

// The schema is made from tables whose keys are field signatures, so no field exists without its resolver.

export type Operation = (state: State, args: Input & { input: Input }) => unknown;
export type Operations = Record<string, Operation>;

export type Field = (row: Row, args: Input, state: State) => unknown;
export type Fields = Record<string, Field>;

export const fieldName = (signature: string): string => signature.slice(0, signature.search(/[(:]/));
