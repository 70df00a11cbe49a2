import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type IdMap, readIdMap } from '../../../changes/id-map.js';
import type { Work } from '../../../common/work.js';
import { type DecisionInFormat1, decisionFromFormat1 } from '../../../migrations/decisions.js';
import { readDocument, writeDocument } from '../../../storage/folder.js';
import { KeyValueLog, logPath } from '../../../storage/key-value-log.js';
import { withLock } from '../../../storage/lock.js';
import { watchedReader } from '../../../storage/watched.js';
import { type DecidedCopy, type Decision, Decisions } from '../copies/decisions.js';
import type { DuplicateType } from '../copies/picture-sets.js';

const DECISIONS_FORMAT = 2;
const FILES: Record<DuplicateType, string> = {
  scene: 'decisions.json',
  image: 'image_decisions.json',
  gallery: 'gallery_decisions.json',
};
/** By the id of a file that was told apart from another, the copy that it was given up for. */
export const HEIRS_LOG = 'dismissal_heirs';

type Stored = { format: 1; decisions: DecisionInFormat1[] } | { format: 2; decisions: Decision[] };
type Heirs = (fileId: string) => string[];

/** A folder with a lock of its own, so that a decision never waits for a long change to the library. */
function folderIn(stateFolder: string): string {
  return join(stateFolder, 'review');
}

const readStored = watchedReader((path): Decision[] => {
  const stored = readDocument<Stored>(path, DECISIONS_FORMAT);
  return stored?.format === 1 ? stored.decisions.map(decisionFromFormat1) : (stored?.decisions ?? []);
});

const readHeirsAt = watchedReader((path): Heirs => {
  const { entries } = new KeyValueLog<string>(dirname(dirname(path)), HEIRS_LOG);
  return (fileId) => {
    const line = new Set([fileId]);
    for (const id of line) line.add(entries.get(id) ?? id);
    return [...line].slice(1);
  };
});

/** Gives the file that one was given up for, the one that that was given up for, and so on. */
export function readHeirs(stateFolder: string): Heirs {
  return readHeirsAt(logPath(stateFolder, HEIRS_LOG));
}

const indexed = new WeakMap<Decision[], { ids: IdMap; heirs: Heirs; decisions: Decisions }>();
const NONE = new Decisions();

/** An undo gives a record a new id, and also a file that it brings back from the trash. */
export function withPresentIds(copies: readonly DecidedCopy[], ids: IdMap, type: DuplicateType): DecidedCopy[] {
  return copies.map(({ id, file, ...rest }) => ({
    id: ids.resolve(type, id),
    ...(file && { file: { ...file, id: ids.resolve('file', file.id) } }),
    ...rest,
  }));
}

/** As they are on the disk now, under today's ids. It is cheap while nothing has been decided or undone. */
export function readDecisions(stateFolder: string, type: DuplicateType = 'scene'): Decisions {
  // An audit must work where no state folder can be made.
  const stored = existsSync(stateFolder) ? readStored(join(folderIn(stateFolder), FILES[type])) : [];
  if (stored.length === 0) return NONE;
  const [ids, heirs] = [readIdMap(stateFolder), readHeirs(stateFolder)];
  const last = indexed.get(stored);
  if (last?.ids === ids && last.heirs === heirs) return last.decisions;
  const decisions = new Decisions(
    stored.map((decision) => ({ ...decision, copies: withPresentIds(decision.copies, ids, type) })),
    (fileId) => heirs(fileId).map((id) => ids.resolve('file', id)),
  );
  indexed.set(stored, { ids, heirs, decisions });
  return decisions;
}

/** Only for code that acts for a person. Returns once the new list is on the disk. */
export function changeDecisions(
  stateFolder: string,
  work: Work,
  change: (decisions: Decisions) => readonly Decision[],
  type: DuplicateType = 'scene',
): Promise<void> {
  return withLock(folderIn(stateFolder), work, async () => {
    const decisions = change(readDecisions(stateFolder, type));
    writeDocument(join(folderIn(stateFolder), FILES[type]), DECISIONS_FORMAT, { decisions });
  });
}
