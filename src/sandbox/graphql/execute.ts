import {
  type DocumentNode,
  executeSync,
  type GraphQLError,
  getOperationAST,
  isNonNullType,
  Kind,
  parse,
  validate,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Input, State } from '../model/state.js';
import { schemaFor } from './schema.js';

export interface GraphQLRequest {
  query: string;
  variables?: Input | null;
  operationName?: string | null;
}

interface Reply {
  /** The document or its variables are invalid, and nothing ran. */
  refused?: true;
  body: unknown;
}

const LISTS = ['fields', 'inputFields', 'interfaces', 'enumValues', 'possibleTypes'];
const validDocuments = new LRUCache<string, DocumentNode>({ max: 200 });

function refusal(errors: readonly GraphQLError[], code = 'GRAPHQL_VALIDATION_FAILED'): Reply {
  const shown = errors.map(({ message, locations }) => ({ message, locations, extensions: { code } }));
  return { refused: true, body: { errors: shown, data: null } };
}

/** Where the specification has null, such as the `fields` of an input type, Stash's introspection has an empty list. */
function fillEmptyLists(data: unknown): void {
  if (typeof data !== 'object' || data === null) return;
  for (const inner of Object.values(data)) fillEmptyLists(inner);
  for (const list of LISTS) if (Reflect.get(data, list) === null) Reflect.set(data, list, []);
}

/** Answers one request with Stash's way of reporting errors. */
export function answer(state: State, { query, variables, operationName }: GraphQLRequest): Reply {
  const strict = schemaFor(state.version, false, state.laterFields);
  const key = `${state.version} ${JSON.stringify(state.laterFields)} ${query}`;
  let document = validDocuments.get(key);
  if (!document) {
    try {
      document = parse(query);
    } catch (error) {
      return refusal([error as GraphQLError], 'GRAPHQL_PARSE_FAILED');
    }
    const problems = validate(strict, document);
    if (problems.length > 0) return refusal(problems);
    validDocuments.set(key, document);
  }
  const operation = getOperationAST(document, operationName);
  const writes = operation?.operation === 'mutation';
  const schema = writes ? schemaFor(state.version, true, state.laterFields) : strict;
  const { data, errors } = executeSync({
    schema,
    document,
    contextValue: state,
    variableValues: variables,
    operationName,
  });
  if (/__(type|schema)\b/.test(query)) fillEmptyLists(data);
  if (!errors) return { body: { data } };
  if (data === undefined) return refusal(errors);
  // A failed non-null mutation hides the results of all the others, although they are committed.
  const hidden = operation?.selectionSet.selections.some(
    (field) =>
      writes &&
      field.kind === Kind.FIELD &&
      data?.[(field.alias ?? field.name).value] === null &&
      isNonNullType(strict.getMutationType()?.getFields()[field.name.value]?.type),
  );
  return {
    body: { errors: errors.map(({ message, path }) => ({ message, path })), data: hidden ? null : data },
  };
}
