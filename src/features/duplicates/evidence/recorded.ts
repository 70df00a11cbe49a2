import { groupBy } from '../../../common/lists.js';
import { readUncarried } from '../../../library/later-fields.js';
import { listOperation, rowsIn } from '../../../library/records.js';
import type { Scene } from '../../../library/scene.js';
import { readTrashPath } from '../../../stash/capabilities.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { Evidence, Sidecars } from '../copies/evidence.js';
import { trashTest } from '../copies/paths.js';
import { IGNORE_TAG } from '../judge/protections.js';
import { type Memory, readMemory } from '../memory/carried-history.js';
import { dismissedPairs } from '../memory/dismissals.js';
import { readDecided, readDecidedWith } from './decided.js';
import type { Occasion } from './reader.js';
import { readSidecars } from './sidecars.js';

export type RecordedEvidence = Memory &
  Pick<
    Evidence,
    'ignoreTags' | 'uncarried' | 'isInTrash' | 'dismissedWith' | 'decisions' | 'decidedWith' | 'isDeclined'
  > & {
    sidecars: Map<string, Sidecars>;
  };

export async function readIgnoreTags({ stash, signal }: ToolContext): Promise<string[]> {
  // Stash's EQUALS ignores case.
  const criteria = { name: { value: IGNORE_TAG, modifier: 'EQUALS' } };
  return rowsIn('tag', await stash.query(listOperation('tag', { criteria }, 'id'), signal)).map(({ id }) => String(id));
}

/** The evidence that takes no look at a file: what Stash has recorded, and what we have. */
export async function readRecordedEvidence(
  context: ToolContext,
  scenes: readonly Scene[],
  occasion: Occasion,
): Promise<RecordedEvidence> {
  const [ignoreTags, trashPath, sidecars, uncarried, decidedWith] = await Promise.all([
    readIgnoreTags(context),
    readTrashPath(context.stash, context.signal),
    readSidecars(context, scenes),
    readUncarried(
      context.stash,
      'scene',
      scenes.map(({ id }) => id),
      context.signal,
    ),
    readDecidedWith(context, scenes, occasion),
  ]);
  const pairs = dismissedPairs(context, scenes).flatMap((pair) => [pair, pair.toReversed()]);
  const dismissed = groupBy(pairs, ([id]) => id);
  return {
    ...readMemory(context.workspace.stateFolder),
    ...readDecided(context.workspace.stateFolder),
    decidedWith,
    ignoreTags,
    uncarried,
    isInTrash: trashTest(trashPath),
    sidecars,
    dismissedWith: (id) => dismissed.get(id)?.flatMap((pair) => pair.slice(1)) ?? [],
  };
}
