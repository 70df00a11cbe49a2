import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Work } from '../../../common/work.js';
import { type DecisionInFormat1, decisionFromFormat1 } from '../../../migrations/decisions.js';
import { readDocument, writeDocument } from '../../../storage/folder.js';
import { withLock } from '../../../storage/lock.js';
import { watchedReader } from '../../../storage/watched.js';
import { type Decision, Decisions } from './decisions.js';

const DECISIONS_FORMAT = 2;

type Stored = { format: 1; decisions: DecisionInFormat1[] } | { format: 2; decisions: Decision[] };

/** A folder with a lock of its own, so that a decision never waits for a long change to the library. */
function folderIn(stateFolder: string): string {
  return join(stateFolder, 'review');
}

function fileIn(stateFolder: string): string {
  return join(folderIn(stateFolder), 'decisions.json');
}

function parse(path: string): Decisions {
  const stored = readDocument<Stored>(path, DECISIONS_FORMAT);
  return new Decisions(stored?.format === 1 ? stored.decisions.map(decisionFromFormat1) : stored?.decisions);
}

const readWatched = watchedReader(parse);
const NONE = new Decisions();

/** As they are on the disk now. It gives the same object for as long as nothing has been decided. */
export function readDecisions(stateFolder: string): Decisions {
  // An audit must work where no state folder can be made.
  return existsSync(stateFolder) ? readWatched(fileIn(stateFolder)) : NONE;
}

/** Only for code that acts for a person. Returns once the new list is on the disk. */
export function changeDecisions(
  stateFolder: string,
  work: Work,
  change: (decisions: Decisions) => readonly Decision[],
): Promise<void> {
  return withLock(folderIn(stateFolder), work, async () => {
    writeDocument(fileIn(stateFolder), DECISIONS_FORMAT, { decisions: change(readDecisions(stateFolder)) });
  });
}
