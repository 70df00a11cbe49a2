import { join } from 'node:path';
import type { Work } from '../common/work.js';
import type { GroupReport } from '../features/duplicates/index.js';
import { readDocument, writeDocument } from '../storage/folder.js';
import { withLock } from '../storage/lock.js';

const DECISIONS_FORMAT = 1;
/** The oldest give way. Most are removed long before, when their group is merged or dismissed. */
const MOST_DECISIONS = 50_000;

export const CHOICES = ['merge', 'leave', 'dismiss'] as const;

/** What a person wants done with one group. */
export interface Decision {
  choice: (typeof CHOICES)[number];
  /** The scene that they have picked as the keeper. */
  keep?: string;
  /** In a scene by itself, the file that they have picked as its primary. */
  keep_file?: string;
  /** The scenes that are not the same as the rest. */
  taken_out?: string[];
  /** Why an earlier choice was withdrawn. */
  notice?: 'changed' | 'gone';
}

export interface StoredDecision extends Decision {
  scene_ids: string[];
  /** The digest of the group as the search found it. The decision lapses when that changes. */
  found: string;
  /** The group as the person saw it, where a pick has had it judged again. */
  report?: GroupReport;
}

/** A folder with a lock of its own, so that a decision never waits for a long change to the library. */
function folderIn(stateFolder: string): string {
  return join(stateFolder, 'review');
}

function fileIn(stateFolder: string): string {
  return join(folderIn(stateFolder), 'decisions.json');
}

export function readDecisions(stateFolder: string): StoredDecision[] {
  return readDocument<{ decisions: StoredDecision[] }>(fileIn(stateFolder), DECISIONS_FORMAT)?.decisions ?? [];
}

/** Removes every decision about these scenes, and adds the new ones. Gives all that are stored then. */
export function replaceDecisions(
  stateFolder: string,
  work: Work,
  sceneIds: readonly string[],
  added: readonly StoredDecision[],
): Promise<StoredDecision[]> {
  const replaced = new Set(sceneIds);
  return withLock(folderIn(stateFolder), work, async () => {
    const others = readDecisions(stateFolder).filter(({ scene_ids }) => !scene_ids.some((id) => replaced.has(id)));
    const decisions = [...others, ...added].slice(-MOST_DECISIONS);
    writeDocument(fileIn(stateFolder), DECISIONS_FORMAT, { decisions });
    return decisions;
  });
}
