import { isObject, type Json } from '../../common/json.js';
import { update } from '../build.js';
import type { Step } from '../plan.js';
import type { Reader } from '../reader.js';
import { inputMutation } from '../writes.js';
import { readExisting } from './converge.js';
import { type AsPrimary, readBackDiffers, type StepRun, type UndoContext } from './kind.js';

// Stash streams only a scene's primary file. To be looked at, a second file takes that place for a moment.

/** Noted before the swap is sent, and cleared once it has been taken back. */
const SWAP = 'swapped_primary';

async function setPrimary(run: StepRun, id: string, fileId: string): Promise<void> {
  await run.write(inputMutation('scene', 'Update', { id, primary_file_id: fileId }));
  if ((await readExisting(run, 'scene', id, ['primary_file'])).primary_file !== fileId)
    throw readBackDiffers(`file ${fileId} did not become the primary file of scene ${id}`);
}

type Swap = Record<'id' | 'was' | 'shown', string>;

function swapIn(noted: Json | undefined): Swap | undefined {
  return isObject(noted) ? { id: String(noted.scene), was: String(noted.was), shown: String(noted.shown) } : undefined;
}

/** The swap that a note tells of, if Stash still holds it. */
async function openSwap(reader: Reader, noted: Json | undefined): Promise<Swap | undefined> {
  const swap = swapIn(noted);
  return swap && (await reader.read('scene', swap.id, ['primary_file']))?.primary_file === swap.shown
    ? swap
    : undefined;
}

/** The swaps that an item's notes have not called off. Stash holds one if `shown` is still the scene's primary file. */
export function notedSwaps(notes: ReadonlyMap<string, Json>): Swap[] {
  return [...notes].flatMap(([key, noted]) => (key.endsWith(SWAP) && swapIn(noted)) || []);
}

/** Takes back a swap of this step, even one from before a crash. */
export async function restorePrimary(run: StepRun): Promise<void> {
  const noted = run.recall(SWAP);
  const swap = await openSwap(run, noted);
  if (swap) await setPrimary(run, swap.id, swap.was);
  if (noted) await run.note(SWAP, null);
}

export async function reverseSwap(undo: UndoContext): Promise<Step[]> {
  const swap = await openSwap(undo, undo.recall(SWAP));
  const step = swap && update('scene', { id: swap.id, primary_file: swap.shown }, { primary_file: swap.was });
  return step ? [step] : [];
}

/** If `look` throws, the caller must call `restorePrimary`. */
export function asPrimaryIn(run: StepRun): AsPrimary {
  return async (scene, shown, look) => {
    const { primary_file: was = null } = await readExisting(run, 'scene', scene, ['primary_file']);
    if (was !== shown) {
      await run.note(SWAP, { scene, was, shown });
      await setPrimary(run, scene, shown);
    }
    await look();
    await restorePrimary(run);
  };
}
