import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { generatedFiles } from '../../scripts/reference.js';
import { packageRoot } from '../../src/common/package.js';

const read = (path: string) => readFileSync(join(packageRoot(), path), 'utf8').replaceAll('\r\n', '\n');

test.each(Object.entries(generatedFiles()))('%s is as `npm run docs` makes it', (path, content) => {
  expect(read(path) === content, 'run npm run docs').toBe(true);
});
