import type { StashClient } from './client.js';
import type { Operation } from './operation.js';

/** What introspection says of one field of a type or input. */
export interface FieldSchema {
  name: string;
  /** The name of its type, inside any lists. */
  type: string;
  /** How many lists deep that lies. */
  lists: number;
  isRequired: boolean;
  /** An enum counts as one. */
  isScalar: boolean;
  needsArguments: boolean;
  /** An enum's values. */
  options: string[];
  /** An object's own scalar fields. */
  parts: string[];
}

interface TypeRef {
  kind: string;
  name: string | null;
  ofType?: TypeRef | null;
  enumValues?: { name: string }[] | null;
  fields?: Member[] | null;
  inputFields?: Member[] | null;
}

type Member = { name: string; type: TypeRef; args?: { type: TypeRef }[] };

/** Enough for a list of lists in which nothing is null. */
const WRAPPERS = 5;

function nested(selection: string, depth: number = WRAPPERS): string {
  return depth === 0 ? selection : `${selection} ofType{${nested(selection, depth - 1)}}`;
}

const MEMBER = `name type{${nested('kind name enumValues(includeDeprecated:true){name}')}}`;
const SELECTION = `fields{${MEMBER} args{type{kind}}} inputFields{${MEMBER}}`;

const layersOf = (type?: TypeRef | null): TypeRef[] => (type ? [type, ...layersOf(type.ofType)] : []);

function schemaOf({ name, type, args = [] }: Member): FieldSchema {
  const layers = layersOf(type);
  const inner = layers.at(-1) ?? type;
  return {
    name,
    type: inner.name ?? '',
    lists: layers.filter(({ kind }) => kind === 'LIST').length,
    isRequired: type.kind === 'NON_NULL',
    isScalar: inner.kind === 'SCALAR' || inner.kind === 'ENUM',
    needsArguments: args.some((argument) => argument.type.kind === 'NON_NULL'),
    options: (inner.enumValues ?? []).map((value) => value.name),
    parts: [],
  };
}

async function readMembers(stash: StashClient, names: readonly string[]): Promise<FieldSchema[][]> {
  const ask = (name: string): Operation<TypeRef | null> => ({
    field: '__type',
    args: { name: ['String!', name] },
    selection: SELECTION,
  });
  const types = await stash.queryAll(names.map(ask));
  return types.map((type) => [...(type?.fields ?? []), ...(type?.inputFields ?? [])].map(schemaOf));
}

/** The fields of a type that are named in `wanted`, and those of its input. None is deprecated. */
export async function readFieldSchemas(
  stash: StashClient,
  [type, input]: [string, string],
  wanted: readonly string[],
): Promise<{ outputs: FieldSchema[]; inputs: FieldSchema[] }> {
  const [all = [], inputs = []] = await readMembers(stash, [type, input]);
  const outputs = all.filter(({ name, needsArguments }) => wanted.includes(name) && !needsArguments);
  const objects = outputs.filter(({ isScalar }) => !isScalar);
  const members = await readMembers(
    stash,
    objects.map((field) => field.type),
  );
  for (const [at, object] of objects.entries())
    object.parts = (members[at] ?? []).filter((part) => part.isScalar && !part.needsArguments).map(({ name }) => name);
  return { outputs, inputs };
}
