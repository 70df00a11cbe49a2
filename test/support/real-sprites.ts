import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Row } from '../../src/sandbox/model/row.js';
import { drawSprite, spriteCues } from '../../src/sandbox/sample/sprites.js';

/** Puts the sheets of a fixture's files where a real Stash looks for those that it has generated. */
export async function writeSprites(generated: string, files: readonly Row[]): Promise<void> {
  const folder = join(generated, 'vtt');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  for (const file of files) {
    if (!file.footage || !file.sprite) continue;
    writeFileSync(join(folder, `${file.oshash}_sprite.jpg`), await drawSprite(file.footage, file));
    writeFileSync(join(folder, `${file.oshash}_thumbs.vtt`), spriteCues(file));
  }
}
