import { setTimeout as sleep } from 'node:timers/promises';
import { AppError, hasCode } from '../../common/errors.js';
import { textsIn } from '../../common/json.js';
import { onceFor } from '../../common/once-for.js';
import { type EntityType, stateFields } from '../../library/entities.js';
import { type EntityRecord, relatedIds } from '../../library/values.js';
import { localFile, presenceAt } from '../../stash/disk.js';
import { foldedPath, pathRules } from '../../stash/paths.js';
import { destroy } from '../build.js';
import { type Hazard, hazardsIn } from '../moving/hazards.js';
import { type EntityChange, type FileMove, filesIn, type Step, type StepOf, subjectOf } from '../plan.js';
import type { Reader } from '../reader.js';
import { scanFile } from '../scanning.js';
import { MOVE_FILES } from '../writes.js';
import { reverseDestroy } from './destroy.js';
import { conflict, readBackDiffers, type StepKind, type StepRun, type UndoContext } from './kind.js';

/** Noted before the first move is sent: the files that are on the disk, of those that move and may be links to them. */
const ON_DISK = 'on_disk';
/** Noted once Stash has answered with a failure, so that no copy can be under way. */
const REFUSED = 'refused';
/** Noted if Stash has removed scenes in the middle of the move: their deletions, as steps. */
const CLEANED = 'cleaned';
const SLOWEST_BYTES_PER_MS = 5000;
const POLL_MS = 500;

const HAZARDS: Record<Hazard, string> = {
  companion_files: 'has a funscript or captions beside it, which Stash would leave behind. A scan shows them to Stash',
  relative_link: 'is a relative link, which would lead nowhere from its new folder',
  drive_offline: 'is to go to a folder that has none of its files, as on a disk that is unplugged',
  excluded: "is to go where Stash's settings exclude it from scans, and Stash's Clean would remove its scene",
  ignored: "is to go where a .stashignore file excludes it, and Stash's Clean would remove its scene",
  ignore_unread: 'is to go below a .stashignore file, which cannot be read without stash.path_map',
};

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
  await run.write(MOVE_FILES({ input })).catch(async (error) => {
    if (!hasCode(error, 'already_exists', 'disk_full')) throw error;
    const isFull = hasCode(error, 'disk_full');
    const isInTheWay = (await presenceAt(run.stash, to)) === 'file';
    // Stash leaves what it had copied when the disk filled.
    if (isInTheWay) await run.report(file_id, { file: { file_id, path: to, size: 0, outcome: 'in_the_way' } });
    if (isFull && !isInTheWay) throw error;
    throw isFull
      ? new AppError(
          'disk_full',
          `The disk filled up. File ${file_id} is where it was, and a stub of it lies at its new path, which \`files\` names.`,
          'Delete the stub, free some space, and apply the plan again.',
        )
      : new AppError(
          'name_taken',
          `Another file, or the stub of a copy that failed, has the name that file ${file_id} is to get, and nothing is overwritten.`,
          'Move that file away, or run a scan so that Stash sees it, and then try again.',
        );
  });
}

async function sendAll(run: StepRun, pending: readonly Located[]): Promise<unknown> {
  // Stash takes them in order and never overwrites, so a move that fails only makes those that wait for it fail.
  const results = await Promise.allSettled(inOrder(pending).map((move) => send(run, move)));
  return results.find((result) => result.status === 'rejected')?.reason;
}

async function areOnDisk(reader: Reader, fileIds: readonly string[]): Promise<string[]> {
  const found = await Promise.all(
    fileIds.map(async (id) => {
      const row = await reader.readFile(id);
      return row && ((await localFile(reader.stash, row)) ? 'file' : await presenceAt(reader.stash, row.path));
    }),
  );
  return fileIds.filter((_, index) => found[index] === 'file');
}

/** To Stash a link is a byte copy. */
async function withByteCopies(run: StepRun, moves: readonly FileMove[]): Promise<string[]> {
  const copies = moves.map(async ({ file_id }) => {
    const oshash = (await run.readFile(file_id))?.oshash;
    return [file_id, ...(oshash ? await run.filesWithOshash(oshash) : [])];
  });
  return [...new Set((await Promise.all(copies)).flat())];
}

/** Whether the file has gone to its new path while Stash still has the old one. */
async function isAheadOfStash({ stash }: Reader, { at = '', to }: Located): Promise<boolean> {
  return (await presenceAt(stash, to)) === 'file' && (await presenceAt(stash, at)) === 'missing';
}

/** After the connection broke in the middle of a move. Stash goes on copying, and a scan shows it the result. */
async function catchUp(run: StepRun, moves: readonly FileMove[]): Promise<void> {
  const onDisk = textsIn(run.recall(ON_DISK));
  const paths = new Set((await locate(moves, run)).map(({ at }) => foldedPath(at ?? '')));
  const catchUpOne = async (move: Located): Promise<void> => {
    const { file_id, from, to, at } = move;
    if (at !== from || !onDisk.includes(file_id) || paths.has(foldedPath(to))) return;
    const size = run.recall(REFUSED) ? 0 : ((await run.readFile(file_id))?.size ?? 0);
    const deadline = performance.now() + size / SLOWEST_BYTES_PER_MS;
    while (!(await isAheadOfStash(run, move))) {
      if (performance.now() > deadline || (await presenceAt(run.stash, to)) !== 'file') return;
      await sleep(POLL_MS, undefined, { signal: run.signal });
    }
    if ((await run.readFile(file_id))?.path === from) await scanFile(run, to);
  };
  await Promise.all((await locate(moves, run)).map(catchUpOne));
}

/** Takes the moves back if they have cut a link off from its target. */
async function requireNoBrokenLink(run: StepRun, moves: readonly FileMove[]): Promise<void> {
  const before = textsIn(run.recall(ON_DISK));
  const after = await areOnDisk(run, before);
  const rows = await Promise.all(before.filter((id) => !after.includes(id)).map((id) => run.readFile(id)));
  const broken = rows.find((row) => row !== null);
  if (!broken) return;
  const back = moves.map(({ file_id, from, to }) => ({ file_id, from: to, to: from, at: to }));
  const failure = await sendAll(run, back);
  if (failure) throw failure;
  run.restored();
  const [scene] = await run.holdersOf(broken);
  throw new AppError(
    'breaks_link',
    `File ${broken.id}${scene ? ` of scene ${scene}` : ''} is a link, and would no longer play after this move, so the move was taken back.`,
    'Replace the link with a copy, or move the file by hand and mend the link.',
  );
}

/** After a failure: a file under its temporary name gets its own back, if that is still free. */
async function restoreNames(run: StepRun, moves: readonly FileMove[], mayBeCopying: boolean): Promise<void> {
  const waiting = (await locate(moves, run)).filter((move) => move.at === temporaryPath(move));
  await Promise.allSettled(waiting.map((move) => send(run, { ...move, to: move.from })));
  if (!mayBeCopying && (await locate(moves, run)).every(({ at, from }) => at === from)) run.restored();
}

/** The deletion of each scene as it is now, but for its cover, which would take a download for each move. */
async function deletionsOf(run: StepRun, scenes: readonly EntityChange[]): Promise<Step[]> {
  const readAll = async (type: EntityType, ids: string[]): Promise<EntityRecord[]> =>
    (await Promise.all(ids.map((id) => run.read(type, id, stateFields(type))))).filter((each) => each !== null);
  const deletions = (
    await readAll(
      'scene',
      scenes.map(({ id }) => id),
    )
  ).map(async (scene) =>
    destroy('scene', { ...scene, cover: false }, await readAll('marker', relatedIds(scene.markers))),
  );
  return Promise.all(deletions);
}

/** In a small library, a Clean can start and end before we see it. An undo then needs what the scenes held. */
async function requireScenes(run: StepRun, deletions: readonly Step[], moves: readonly FileMove[]): Promise<void> {
  const scenes = await Promise.all(deletions.map((step) => run.read('scene', subjectOf(step).id, [])));
  const cleaned = deletions.filter((_, at) => !scenes[at]);
  if (cleaned.length === 0) return;
  for (const file of cleaned.flatMap((step) => filesIn(subjectOf(step).before))) {
    const move = moves.find(({ file_id }) => file_id === file.id);
    if (move && (await presenceAt(run.stash, move.to)) !== 'missing') file.path = move.to;
  }
  await run.note(CLEANED, JSON.stringify(cleaned));
  const ids = cleaned.map((step) => subjectOf(step).id).join(', ');
  throw conflict(`Stash removed scene ${ids} in the middle of its move, as its Clean task does. Only undo mends that.`);
}

/** The phases that make those scenes again, and the moves that then take their files back. */
async function reverseCleaning(moves: readonly FileMove[], undo: UndoContext): Promise<[Step[][], FileMove[]]> {
  const cleaned: Step[] = JSON.parse(String(undo.recall(CLEANED) ?? '[]'));
  const phases = (await Promise.all(cleaned.map((step) => reverseDestroy(step, undo)))).flat();
  if (phases.length > 0) undo.inexact('A scene that Stash removed during the move comes back without its cover.');
  const paths = phases.flat().flatMap((step) => (step.kind === 'restore' ? step.files.map(({ path }) => path) : []));
  return [phases, moves.filter(({ to }) => paths.includes(to))];
}

/** A file can move back, or move again, though its scene has been merged away. */
export async function remainingScenes(entities: readonly EntityChange[], undo: UndoContext): Promise<EntityChange[]> {
  const scenes = await Promise.all(entities.map(({ type, id }) => undo.read(type, id, [])));
  return entities.filter((_, index) => scenes[index]);
}

const hazardsOf = onceFor(({ stash, capabilities }: Reader) => hazardsIn(stash, capabilities));

export const moveKind: StepKind<StepOf<'move'>> = {
  async check({ moves }, reader): Promise<void> {
    const checks = moves.map(async (move) => {
      const row = await reader.readFile(move.file_id);
      const hazard = row?.path === move.from && (await hazardsOf(reader).lastLook({ ...move, size: row.size }));
      if (hazard) throw conflict(`File ${move.file_id} stays, since it ${HAZARDS[hazard]}.`);
    });
    await Promise.all(checks);
  },

  async apply({ moves, entities }, run): Promise<void> {
    if (run.recall(ON_DISK) === undefined)
      await run.note(ON_DISK, await areOnDisk(run, await withByteCopies(run, moves)));
    else await catchUp(run, moves);
    const pending = (await locate(moves, run)).filter(({ at, to }) => at !== to);
    const strayed = pending.find((move) => move.at !== move.from && move.at !== temporaryPath(move));
    if (strayed) throw conflict(`File ${strayed.file_id} was moved or removed after the plan was made.`);
    if (run.recall(REFUSED)) await run.note(REFUSED, false);
    const deletions = await deletionsOf(run, entities);
    const failure = await sendAll(run, pending);
    if (run.stoppedClean())
      await run.report('clean', {
        warning: {
          code: 'stash_task_running',
          reason: "Stash's Clean task started during the move, and was stopped. Start it again.",
        },
      });
    // Without an answer, the files may still be on their way.
    const isUnanswered = hasCode(failure, 'stash_busy', 'stash_unreachable', 'stash_timeout');
    if (!isUnanswered) await requireScenes(run, deletions, moves);
    if (failure) {
      if (!isUnanswered) await run.note(REFUSED, true);
      await restoreNames(run, moves, isUnanswered);
      throw failure;
    }
    const astray = (await locate(pending, run)).find(({ at, to }) => at !== to);
    if (astray) throw readBackDiffers(`file ${astray.file_id} is not in its new place`);
    await requireNoBrokenLink(run, moves);
  },

  async reverse({ moves, entities }, undo): Promise<Step[][]> {
    const [returning, theirs] = await reverseCleaning(moves, undo);
    const located = (await locate(moves, undo)).map((move) =>
      theirs.some(({ to }) => to === move.to) ? { ...move, at: move.to } : move,
    );
    for (const move of undo.recall(ON_DISK) ? located.filter(({ at, from }) => at === from) : [])
      if (await isAheadOfStash(undo, move))
        undo.leave(`File ${move.file_id} has moved, and Stash has yet to learn of it. Run a scan, then undo again.`);
    const back = located.flatMap((move): FileMove[] => {
      const { file_id, from, to, at } = move;
      if (at === to || at === temporaryPath(move)) return [{ file_id, from: at, to: from }];
      if (at === undefined) undo.leave(`File ${file_id} has been deleted since.`);
      else if (at !== from)
        undo.leave(`File ${file_id} has been moved since. If a later change did that, undo that first.`);
      return [];
    });
    const scenes = await remainingScenes(entities, undo);
    return back.length > 0 ? [...returning, [{ kind: 'move', entities: scenes, moves: back }]] : returning;
  },

  touches: ({ moves }) =>
    moves.flatMap(({ file_id, from, to }) => [`file:${file_id}`, `path:${foldedPath(from)}`, `path:${foldedPath(to)}`]),

  needs: () => ['Mutation.moveFiles', 'MoveFilesInput.destination_folder', 'Query.findFile'],
};
