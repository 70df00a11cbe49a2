import type { initGraphQLTada, ResultOf, VariablesOf } from 'gql.tada';
import { Kind, parse, print } from 'graphql/language/index.js';
import type { Json, JsonObject } from '../common/json.js';
import type { Argument, Operation } from './operation.js';
import type { introspection_types } from './schema.generated.js';

// Only gql.tada's types are used, so none of it is in the program.
declare const graphql: initGraphQLTada<{
  introspection: {
    name: never;
    query: 'Query';
    mutation: 'Mutation';
    subscription: 'Subscription';
    types: introspection_types;
  };
  scalars: { ID: string; Time: string; Timestamp: string; Int64: number; Map: JsonObject; Any: Json };
}>;

// @ts-expect-error The first overload is for gql.tada's cache of known texts, which we lack. ReturnType takes the last.
type Parsed<Text extends string> = ReturnType<typeof graphql<Text, []>>;
type Data<Text extends string> = ResultOf<Parsed<Text>>;

/** What Stash answers to the one field of a document. */
export type AnswerTo<Text extends string> = Data<Text>[keyof Data<Text>];

/** gql.tada gives a field that the schema lacks the type `unknown`. This collects their names. */
type UnknownFields<Value> = Value extends readonly (infer Entry)[]
  ? Json extends Entry
    ? never
    : UnknownFields<Entry>
  : Value extends object
    ? string extends keyof Value
      ? never
      : { [Name in keyof Value]-?: unknown extends Value[Name] ? Name : UnknownFields<Value[Name]> }[keyof Value]
    : never;

/** The text itself, or a type error that names the misspelt field. */
export type Checked<Text extends string> = [UnknownFields<Data<Text>>] extends [never]
  ? Text
  : { unknownField: UnknownFields<Data<Text>> };

/**
 * A GraphQL document with one top-level field, whose arguments are all variables of the same names.
 * Its answer and its variables take their types from the schema.
 */
export function document<const Text extends string>(
  text: Text & Checked<Text>,
): (variables: VariablesOf<Parsed<Text>>) => Operation<AnswerTo<Text>> {
  const [definition] = parse(text).definitions;
  const [field] = definition?.kind === Kind.OPERATION_DEFINITION ? definition.selectionSet.selections : [];
  if (definition?.kind !== Kind.OPERATION_DEFINITION || field?.kind !== Kind.FIELD)
    throw new TypeError('A document is one operation on one field');
  const types = (definition.variableDefinitions ?? []).map(
    ({ variable, type }) => [variable.name.value, print(type)] as const,
  );
  const place = field.selectionSet?.loc;
  const selection = place && text.slice(place.start + 1, place.end - 1).trim();
  return (variables) => {
    const args = types.map(([name, type]): [string, Argument] => [name, [type, Object(variables)[name]]]);
    return { field: field.name.value, args: Object.fromEntries(args), selection };
  };
}
