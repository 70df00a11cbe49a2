import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';

/** The folder of reference data beside the repository. It is not part of the project, so it may be absent. */
export const SHARED = fileURLToPath(new URL('../../../shared', import.meta.url));

/** With STASH_BIN, that server's own schema is used. */
function pathOf(file: string) {
  const { STASH_SCHEMA_FOLDER: folder } = process.env;
  const own = folder && join(folder, basename(file));
  return own && existsSync(own) ? own : join(SHARED, file);
}

export const hasShared = (file: string) => existsSync(pathOf(file));

export const readShared = (file: string) => readFileSync(pathOf(file), 'utf8');

/** Declares a suite on the text of a reference file, or one skipped test that says the file is absent. */
export function describeShared(name: string, file: string, suite: (text: string) => void) {
  describe(name, () => {
    if (hasShared(file)) suite(readShared(file));
    else it.skip(`skipped: the reference file ${file} is absent`, () => {});
  });
}
