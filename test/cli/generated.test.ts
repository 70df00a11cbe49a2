import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { generatedFiles } from '../../scripts/reference.js';
import { packageRoot, packageVersion } from '../../src/common/package.js';

const read = (path: string) => readFileSync(join(packageRoot(), path), 'utf8').replaceAll('\r\n', '\n');

test.each(Object.entries(generatedFiles()))('%s is as `npm run docs` makes it', (path, content) => {
  expect(read(path) === content, 'run npm run docs').toBe(true);
});

test('server.json names this version', () => {
  const version = packageVersion();
  expect(JSON.parse(read('server.json'))).toMatchObject({
    version,
    packages: [{ identifier: 'stashapp-mcp', version }],
  });
});
