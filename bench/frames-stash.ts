import { cpSync, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Backend } from '../test/support/backend.js';
import { gql } from '../test/support/gql.js';
import { foldersOf } from '../test/support/real-disk.js';
import { startRealStash } from '../test/support/real-stash.js';

const SCAN =
  'mutation{metadataScan(input:{scanGeneratePhashes:true,scanGenerateCovers:true,scanGenerateSprites:true})}';

/** A throw-away Stash that has scanned `folder/library`. Its sheets, which take longest, are kept for the next run. */
export async function scannedStash(bin: string, folder: string): Promise<Backend> {
  const stash = await startRealStash(bin);
  const [sheets, kept] = [join(foldersOf(dirname(stash.root)).generated, 'vtt'), join(folder, 'vtt')];
  const copy = (from: string, to: string): void => cpSync(from, to, { recursive: true, preserveTimestamps: true });
  copy(join(folder, 'library'), stash.root);
  if (existsSync(kept)) copy(kept, sheets);
  await gql(stash, 'mutation{configureGeneral(input:{parallelTasks:2}){parallelTasks}}');
  await gql(stash, SCAN);
  while ((await gql(stash, '{jobQueue{id}}')).jobQueue?.length) await sleep(1000);
  copy(sheets, kept);
  return stash;
}
