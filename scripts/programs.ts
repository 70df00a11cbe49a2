import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../src/common/package.js';

/** The script behind a dependency's command, to run with Node: the shims in .bin need a shell on Windows. */
export function programOf(dependency: string, command: string, installedIn: string = packageRoot()): string {
  const folder = join(installedIn, 'node_modules', dependency);
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return join(folder, typeof bin === 'string' ? bin : bin[command]);
}
