import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { IdMap } from '../../../changes/id-map.js';
import type { Work } from '../../../common/work.js';
import { type DecisionInFormat1, decisionFromFormat1 } from '../../../migrations/decisions.js';
import { readDocument, writeDocument } from '../../../storage/folder.js';
import { logPath } from '../../../storage/key-value-log.js';
import { withLock } from '../../../storage/lock.js';
import { watchedReader } from '../../../storage/watched.js';
import { type DecidedCopy, type Decision, Decisions } from '../copies/decisions.js';

const DECISIONS_FORMAT = 2;

type Stored = { format: 1; decisions: DecisionInFormat1[] } | { format: 2; decisions: Decision[] };

/** A folder with a lock of its own, so that a decision never waits for a long change to the library. */
function folderIn(stateFolder: string): string {
  return join(stateFolder, 'review');
}

function fileIn(stateFolder: string): string {
  return join(folderIn(stateFolder), 'decisions.json');
}

const readStored = watchedReader((path): Decision[] => {
  const stored = readDocument<Stored>(path, DECISIONS_FORMAT);
  return stored?.format === 1 ? stored.decisions.map(decisionFromFormat1) : (stored?.decisions ?? []);
});
const readIds = watchedReader((path) => new IdMap(dirname(dirname(path))));
const indexed = new WeakMap<Decision[], { ids: IdMap; decisions: Decisions }>();
const NONE = new Decisions();

/** An undo gives a scene a new id, and also a file that it brings back from the trash. */
export function withPresentIds(copies: readonly DecidedCopy[], ids: IdMap): DecidedCopy[] {
  return copies.map(({ scene_id, file, ...rest }) => ({
    scene_id: ids.resolve('scene', scene_id),
    ...(file && { file: { ...file, id: ids.resolve('file', file.id) } }),
    ...rest,
  }));
}

/** As they are on the disk now, under today's ids. It is cheap while nothing has been decided or undone. */
export function readDecisions(stateFolder: string): Decisions {
  // An audit must work where no state folder can be made.
  const stored = existsSync(stateFolder) ? readStored(fileIn(stateFolder)) : [];
  if (stored.length === 0) return NONE;
  const ids = readIds(logPath(stateFolder, 'ids'));
  const last = indexed.get(stored);
  if (last?.ids === ids) return last.decisions;
  const decisions = new Decisions(
    stored.map((decision) => ({ ...decision, copies: withPresentIds(decision.copies, ids) })),
  );
  indexed.set(stored, { ids, decisions });
  return decisions;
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
