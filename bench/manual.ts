import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../src/common/package.js';

/** Replaces what stands between a pair of marks on a page of the manual. */
export function writeFigures(page: string, mark: string, text: string): void {
  const path = join(packageRoot(), 'docs', page);
  const figures = new RegExp(`(?<=<!-- ${mark}:start -->\n)[\\s\\S]*(?=<!-- ${mark}:end -->)`);
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(figures, () => `${text}\n`),
  );
}
