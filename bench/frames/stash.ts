import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jpegSize } from '../../src/features/duplicates/frames/jpeg.js';
import type { Backend } from '../../test/support/backend.js';
import { gql } from '../../test/support/gql.js';
import { foldersOf } from '../../test/support/real-disk.js';
import { startRealStash } from '../../test/support/real-stash.js';
import { SHEET_SIDE } from './files.js';

const SCAN = 'mutation($phashes:Boolean){metadataScan(input:{scanGeneratePhashes:$phashes,scanGenerateCovers:false})}';
const FILES = '{findScenes(filter:{per_page:-1}){scenes{id files{basename duration fingerprint(type:"oshash")}}}}';

export function cuesOf(sheet: Buffer, name: string, duration: number): string {
  const { width = 0, height = 0 } = jpegSize(sheet) ?? {};
  const [across, down] = [width / SHEET_SIDE, height / SHEET_SIDE];
  const time = (tile: number): string =>
    new Date((1000 * tile * duration) / SHEET_SIDE ** 2).toISOString().slice(11, 23);
  const cues = Array.from({ length: SHEET_SIDE ** 2 }, (_, tile) => {
    const place = [(tile % SHEET_SIDE) * across, Math.floor(tile / SHEET_SIDE) * down, across, down];
    return `${time(tile)} --> ${time(tile + 1)}\n${name}#xywh=${place}\n`;
  });
  return ['WEBVTT\n', ...cues].join('\n');
}

/** A throw-away Stash that has scanned `folder/library`, and serves `folder/sheets`. With each file's scene, by its name. */
export async function scannedStash(
  bin: string,
  folder: string,
  phashes: boolean,
): Promise<{ stash: Backend; sceneIds: Map<string, string> }> {
  const stash = await startRealStash(bin);
  const sheets = join(foldersOf(dirname(stash.root)).generated, 'vtt');
  mkdirSync(sheets, { recursive: true });
  cpSync(join(folder, 'library'), stash.root, { recursive: true, preserveTimestamps: true });
  await gql(stash, 'mutation{configureGeneral(input:{parallelTasks:2}){parallelTasks}}');
  await gql(stash, SCAN, { phashes });
  while ((await gql(stash, '{jobQueue{id}}')).jobQueue?.length) await sleep(1000);
  const sceneIds = new Map<string, string>();
  for (const { id, files } of (await gql(stash, FILES)).findScenes.scenes) {
    const [{ basename, duration, fingerprint }] = files;
    const [sheet, name] = [readFileSync(join(folder, 'sheets', basename)), `${fingerprint}_sprite.jpg`];
    writeFileSync(join(sheets, name), sheet);
    writeFileSync(join(sheets, `${fingerprint}_thumbs.vtt`), cuesOf(sheet, name, duration));
    sceneIds.set(basename, id);
  }
  return { stash, sceneIds };
}
