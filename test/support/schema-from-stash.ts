import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { getIntrospectionQuery } from 'graphql';
import { gql } from './gql.js';
import { versionOfSchema } from './real-sql.js';
import { schemaOf, startRealStash } from './real-stash.js';

/** Vitest's global set-up: with STASH_BIN, that program's version is the tests' usual one, and its schema replaces the reference copy. */
export default async function saveSchemaOfRealStash() {
  if (!process.env.STASH_BIN) return undefined;
  const stash = await startRealStash(process.env.STASH_BIN);
  const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-schema-'));
  try {
    const version = versionOfSchema(await schemaOf(stash));
    process.env.STASH_VERSION = version;
    const schema = await gql(stash, getIntrospectionQuery({ inputValueDeprecation: true }));
    writeFileSync(join(folder, `schema-${version}.json`), JSON.stringify({ data: schema }));
  } finally {
    await stash.stop();
  }
  process.env.STASH_SCHEMA_FOLDER = folder;
  return () => rmSync(folder, { recursive: true, force: true });
}
