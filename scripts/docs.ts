import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../src/common/package.js';
import { generatedFiles } from './reference.js';

for (const [path, content] of Object.entries(generatedFiles())) {
  writeFileSync(join(packageRoot(), path), content);
  console.log(`Wrote ${path}`);
}
