// A throw-away real Stash that has scanned pairs of videos, each pair in a folder of its own.
import { appendFileSync, copyFileSync, mkdirSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { phash } from '../../src/sandbox/fixture/phash.js';
import type { Backend } from '../../test/support/backend.js';
import { gql } from '../../test/support/gql.js';
import { jobsEnded, startRealStash } from '../../test/support/real-stash.js';
import type { Pair } from './pairs.js';

const SET_PHASH = `mutation($id:ID!,$value:String!){
  fileSetFingerprints(input:{id:$id,fingerprints:[{type:"phash",value:$value}]})}`;

export type Files = Pick<Pair, 'better' | 'other'>;

/** In the library. The other file comes first, so that it wins a tie, and the names tell nothing. */
export function pathsOf({ better, other }: Files, index: number): Files {
  // By default Stash scans no file named .ts.
  const ending = (path: string): string => extname(path).replace('.ts', '.mpg');
  return { other: `${index}/alder${ending(other)}`, better: `${index}/birch${ending(better)}` };
}

/** An empty box at the end of an MP4, so that Stash does not join the copies of one source across pairs. */
function ownEnding(index: number): Buffer {
  const box = Buffer.alloc(16);
  box.writeUInt32BE(box.length);
  box.write('free', 4);
  box.writeUInt32BE(index, 8);
  return box;
}

/** Each pair gets a phash of its own, as if it were a film of its own and no damage had changed the hash. */
export async function scannedPairs(bin: string, pairs: readonly Files[]): Promise<Backend> {
  const stash = await startRealStash(bin);
  for (const [index, pair] of pairs.entries()) {
    mkdirSync(join(stash.root, String(index)));
    for (const role of ['other', 'better'] as const) {
      const path = join(stash.root, pathsOf(pair, index)[role]);
      copyFileSync(pair[role], path);
      if (extname(path) === '.mp4') appendFileSync(path, ownEnding(index));
    }
  }
  await gql(stash, 'mutation{metadataScan(input:{})}');
  await jobsEnded(stash);
  const { scenes } = (await gql(stash, '{findScenes(filter:{per_page:-1}){scenes{files{id path}}}}')).findScenes;
  for (const { files } of scenes)
    for (const { id, path } of files)
      await gql(stash, SET_PHASH, { id, value: phash(Number(basename(dirname(path))) + 1) });
  return stash;
}
