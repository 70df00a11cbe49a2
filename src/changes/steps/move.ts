import { AppError, hasCode } from '../../common/errors.js';
import { foldedPath, pathRules } from '../../stash/paths.js';
import type { EntityChange, FileMove, Step, StepOf } from '../plan.js';
import { MOVE_FILES } from '../writes.js';
import { conflict, readBackDiffers, type StepKind, type StepRun, type UndoContext } from './kind.js';

/** A planned move, and the path that Stash has for the file now. That is undefined when the file is gone. */
type Located = FileMove & { at: string | undefined };

/** Where a file waits while its name is passed round. It is the same after a crash, which is how we know it again. */
function temporaryPath({ file_id, from }: FileMove): string {
  const rules = pathRules(from);
  return rules.join(rules.dirname(from), `being-moved-${file_id}${rules.extname(from)}`);
}

function locate(moves: readonly FileMove[], reader: Pick<StepRun, 'readFile'>): Promise<Located[]> {
  return Promise.all(moves.map(async (move) => ({ ...move, at: (await reader.readFile(move.file_id))?.path })));
}

/**
 * The moves in an order in which each finds its new name free. Where names go round in a ring, one file takes a
 * temporary name first. A change of case alone is a ring of one, since many disks take the two names for the same.
 */
function inOrder(pending: readonly Located[]): FileMove[] {
  const exact = new Map(pending.map((move) => [move.at, move]));
  const folded = new Map(pending.map((move) => [foldedPath(move.at ?? ''), move]));
  const inTheWayOf = ({ to }: FileMove): Located | undefined => exact.get(to) ?? folded.get(foldedPath(to));
  const seen = new Set<Located>();
  return pending.flatMap((first) => {
    const chain: Located[] = [];
    let next: Located | undefined = first;
    for (; next && !seen.has(next); next = inTheWayOf(next)) {
      seen.add(next);
      chain.push(next);
    }
    const ringAt = chain.find((move) => move === next);
    return [...(ringAt ? [{ ...ringAt, to: temporaryPath(ringAt) }] : []), ...chain.reverse()];
  });
}

async function send(run: StepRun, { file_id, to }: FileMove): Promise<void> {
  const rules = pathRules(to);
  const input = { ids: [file_id], destination_folder: rules.dirname(to), destination_basename: rules.basename(to) };
  await run.write(MOVE_FILES({ input })).catch((error) => {
    if (!hasCode(error, 'already_exists')) throw error;
    throw new AppError(
      'name_taken',
      `Another file has the name that file ${file_id} is to get, and nothing is overwritten.`,
      'Move that file away, or run a scan so that Stash sees it, and then try again.',
    );
  });
}

/** After a failure: a file under its temporary name gets its own back, if that is still free. */
async function restoreNames(run: StepRun, moves: readonly FileMove[]): Promise<void> {
  const waiting = (await locate(moves, run)).filter((move) => move.at === temporaryPath(move));
  await Promise.allSettled(waiting.map((move) => send(run, { ...move, to: move.from })));
  if ((await locate(moves, run)).every(({ at, from }) => at === from)) run.restored();
}

/** A file can move back, or move again, though its scene has been merged away. */
export async function remainingScenes(entities: readonly EntityChange[], undo: UndoContext): Promise<EntityChange[]> {
  const scenes = await Promise.all(entities.map(({ type, id }) => undo.read(type, id, [])));
  return entities.filter((_, index) => scenes[index]);
}

export const moveKind: StepKind<StepOf<'move'>> = {
  async apply({ moves }, run): Promise<void> {
    const pending = (await locate(moves, run)).filter(({ at, to }) => at !== to);
    const strayed = pending.find((move) => move.at !== move.from && move.at !== temporaryPath(move));
    if (strayed) throw conflict(`File ${strayed.file_id} was moved or removed after the plan was made.`);
    // Stash takes them in order and never overwrites, so a move that fails only makes those that wait for it fail.
    const results = await Promise.allSettled(inOrder(pending).map((move) => send(run, move)));
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) {
      await restoreNames(run, moves);
      throw failure.reason;
    }
    const astray = (await locate(pending, run)).find(({ at, to }) => at !== to);
    if (astray) throw readBackDiffers(`file ${astray.file_id} is not in its new place`);
  },

  async reverse({ moves, entities }, undo): Promise<Step[][]> {
    const back = (await locate(moves, undo)).flatMap((move): FileMove[] => {
      const { file_id, from, to, at } = move;
      if (at === to || at === temporaryPath(move)) return [{ file_id, from: at, to: from }];
      if (at === undefined) undo.leave(`File ${file_id} has been deleted since.`);
      else if (at !== from)
        undo.leave(`File ${file_id} has been moved since. If a later change did that, undo that first.`);
      return [];
    });
    return back.length > 0 ? [[{ kind: 'move', entities: await remainingScenes(entities, undo), moves: back }]] : [];
  },

  touches: ({ moves }) =>
    moves.flatMap(({ file_id, from, to }) => [`file:${file_id}`, `path:${foldedPath(from)}`, `path:${foldedPath(to)}`]),

  needs: () => ['Mutation.moveFiles', 'MoveFilesInput.destination_folder', 'Query.findFile'],
};
