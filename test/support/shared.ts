import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';

/** The folder of reference data beside the repository. It is not part of the project, so it may be absent. */
export const SHARED = fileURLToPath(new URL('../../../shared', import.meta.url));

export const hasShared = (file: string) => existsSync(join(SHARED, file));

export const readShared = (file: string) => readFileSync(join(SHARED, file), 'utf8');

/** Declares a suite on the text of a reference file, or one skipped test that says the file is absent. */
export function describeShared(name: string, file: string, suite: (text: string) => void) {
  describe(name, () => {
    if (hasShared(file)) suite(readShared(file));
    else it.skip(`skipped: the reference file ${file} is absent`, () => {});
  });
}
