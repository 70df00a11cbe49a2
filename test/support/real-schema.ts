import {
  buildClientSchema,
  type DocumentNode,
  type GraphQLSchema,
  getOperationAST,
  getVariableValues,
  parse,
  validate,
} from 'graphql';
import type { GraphQLRequest } from '../../src/sandbox/graphql/execute.js';
import type { Version } from '../../src/sandbox/model/entities.js';
import { hasShared, readShared } from './shared.js';

const schemas = new Map<Version, GraphQLSchema>();
const validDocuments = new Map<string, DocumentNode>();

/** Stash's own schema, or undefined where the reference data is absent. */
export function realSchema(version: Version): GraphQLSchema | undefined {
  const file = `stash/schema-${version}.json`;
  if (!schemas.has(version) && hasShared(file)) {
    const result = JSON.parse(readShared(file));
    schemas.set(version, buildClientSchema(result.data ?? result, { assumeValid: true }));
  }
  return schemas.get(version);
}

/** Why the real Stash of that version would refuse a request; empty if it would not. */
export function violations(version: Version, { query, variables, operationName }: GraphQLRequest): string[] {
  const schema = realSchema(version);
  if (!schema) return [];
  const describe = (errors: readonly Error[]) => errors.map(({ message }) => `${message} In: ${query.slice(0, 300)}`);
  try {
    const key = `${version} ${query}`;
    const document = validDocuments.get(key) ?? parse(query);
    const errors = validDocuments.has(key) ? [] : validate(schema, document);
    if (errors.length > 0) return describe(errors);
    validDocuments.set(key, document);
    const definitions = getOperationAST(document, operationName)?.variableDefinitions ?? [];
    return describe(getVariableValues(schema, definitions, variables ?? {}).errors ?? []);
  } catch (error) {
    return describe([error as Error]);
  }
}
