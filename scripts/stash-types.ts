import { minifyIntrospection, outputIntrospectionFile } from '@gql.tada/internal';
import { introspectionFromSchema } from 'graphql';
import { schemaFor } from '../src/sandbox/graphql/schema.js';

/** The sandbox's schema for the oldest Stash that we support, as the types from which gql.tada infers answers. */
export function stashTypes(): string {
  const introspection = minifyIntrospection(introspectionFromSchema(schemaFor('0.30')));
  const file = outputIntrospectionFile(introspection, { fileType: '.d.ts', shouldPreprocess: true });
  const [types] = /export type introspection_types = \{.*?\n\};/s.exec(file) ?? [];
  return `// Made by \`npm run docs\` from the sandbox's schema. Do not edit.\n${types}\n`;
}
