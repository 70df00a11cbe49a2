import { groupBy } from '../../../common/lists.js';
import type { FileTable } from '../../../library/fingerprints/table.js';
import { findRepeats, rowsWhere } from './repeats.js';
import type { Steps } from './steps.js';
import type { FileLink } from './types.js';

function digestOf(text: string): number {
  let digest = 0;
  for (let at = 0; at < text.length; at++) digest = Math.imul(digest ^ text.charCodeAt(at), 0x01000193);
  return digest;
}

/** Enough links to connect all byte copies among `rows`. */
export function* linkByOshash({ oshash, md5 }: FileTable, rows: Int32Array): Steps<FileLink[]> {
  const classes = yield* findRepeats(
    yield* rowsWhere(rows, (row) => oshash[row]),
    (row) => digestOf(oshash[row] ?? ''),
    (a, b) => oshash[a] === oshash[b],
  );
  const links: FileLink[] = [];
  for (const members of classes) {
    // A file with no MD5 may be a copy of any of the others.
    const sets = members.some((row) => !md5[row]) ? [members] : groupBy(members, (row) => md5[row]).values();
    for (const [a = 0, ...others] of sets) for (const b of others) links.push({ by: 'oshash', a, b });
    yield;
  }
  return links;
}
