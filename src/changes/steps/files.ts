import { setTimeout as sleep } from 'node:timers/promises';
import { AppError, hasCode } from '../../common/errors.js';
import { listIn, textsIn } from '../../common/json.js';
import { baseName, stemOf } from '../../common/text.js';
import { document } from '../../stash/document.js';
import type { FileOutcome } from '../journal.js';
import { type DeletedFile, filesDeletedBy, type PlannedFile, type Step, type StepOf, subjectOf } from '../plan.js';
import { folderInode } from '../trash/reach.js';
import { isNameInTrash, nameInTrash, requireTrash } from '../trash/whereabouts.js';
import { destroyMutation } from '../writes.js';
import { requireDestroyed, requireFullyJournalled } from './destroy.js';
import { conflict, readBackDiffers, type StepKind, type StepRun, type UndoContext } from './kind.js';
import {
  isSameContent,
  isSetAside,
  proveKeeperIsThere,
  readSceneFiles,
  renameFile,
  requireKeeperUnchanged,
  restoreNames,
  spareName,
} from './proof.js';
import { asPrimaryIn, restorePrimary, reverseSwap } from './swap-primary.js';
import { reverseErase, reversePurge } from './undelete.js';

export const DELETE_FILES = document('mutation($ids:[ID!]!){deleteFiles(ids:$ids)}');

export const FILE_NEEDS = ['Mutation.moveFiles', 'MoveFilesInput.destination_folder_id', 'Query.findFile'];
/** Noted before a deletion is sent: what each file will have come to if its row is gone afterwards. */
const EXPECTED = 'expected';
/** A scan would not work it out again. */
const PHASH = 'phash';
/** For each file, whether the trash had its name already, so that Stash gives it another. */
const NAMES_TAKEN = 'names_taken';
const FOLDER_INODE = 'folder_inode';
const LAST_TRASHED = 'last_trashed';
/** Stash tells files of one name apart in its trash by the second, and overwrites within it. */
const TRASH_CLOCK_MS = 1100;
/** File systems allow 255 bytes, and Stash adds ".delete" or a time stamp to a name that it deletes. */
const LONGEST_DELETABLE_BYTES = 239;

export function reportFile(
  run: StepRun,
  { id, path, size }: PlannedFile,
  outcome: FileOutcome,
  trashName?: string,
): Promise<void> {
  return run.report(id, { file: { file_id: id, path, size, outcome, trash_name: trashName } });
}

async function noteFolder(run: StepRun, { id, path }: PlannedFile): Promise<void> {
  const inode = await folderInode(run.stash, path);
  if (inode) await run.note(`${FOLDER_INODE} ${id}`, inode);
}

/** The file, with what the step found out about its places. */
function asReported(undo: UndoContext, file: PlannedFile): DeletedFile {
  const { id, path, size, oshash, funscript } = file;
  const fact = undo.reported(id);
  const trash_name = fact && 'file' in fact ? fact.file.trash_name : undefined;
  return {
    id,
    path,
    size,
    oshash,
    funscript,
    trash_name,
    folder_inode: undo.recall(`${FOLDER_INODE} ${id}`)?.toString(),
  };
}

/** Runs `deletion`. If it fails with the files still there, their scene is put back as it was. */
async function restoringOnFailure(
  run: StepRun,
  files: readonly PlannedFile[],
  deletion: () => Promise<void>,
): Promise<void> {
  try {
    await restorePrimary(run);
    await deletion();
  } catch (error) {
    await restorePrimary(run);
    await restoreNames(run, files);
    const rows = await Promise.all(files.map(({ id }) => run.readFile(id)));
    if (!rows.includes(null)) run.restored();
    throw error;
  }
}

export async function renamesBack(step: Step, undo: UndoContext): Promise<Step[]> {
  const files = filesDeletedBy(step);
  const rows = await Promise.all(files.map(({ id }) => undo.readFile(id)));
  return files
    .filter((file, index) => isSetAside(rows[index] ?? null, file))
    .map((file) => ({ kind: 'rename', entities: [], file }));
}

export const purgeKind: StepKind<StepOf<'purge'>> = {
  async apply({ file, keeper }, run): Promise<void> {
    const row = await run.readFile(file.id);
    if (!row && run.recall(EXPECTED) === undefined)
      throw conflict(`File ${file.id} was removed after the plan was made.`);
    if (row) {
      await restoringOnFailure(run, [file], async () => {
        const [, ...seconds] = await readSceneFiles(run, keeper.id);
        const second = seconds.find(({ id }) => id === file.id);
        const unmoved = row.path === file.path || isSetAside(row, file);
        if (!unmoved || !isSameContent(second, file)) {
          throw conflict(`File ${file.id} has changed, or is no longer a second file of scene ${keeper.id}.`);
        }
        // Stash would delete it from under any other scene that has it as a second file.
        const holders = await run.holdersOf(row);
        const other = holders.find((id) => id !== keeper.id);
        if (other)
          throw new AppError(
            'shared_file',
            `File ${file.id} belongs to scene ${other} too, so it stays.`,
            'Take it off one of the two scenes in Stash first.',
          );
        await requireKeeperUnchanged(run, keeper);
        await run.checkDeletion(asPrimaryIn(run));
        await Promise.all([
          run.note(EXPECTED, 'deleted'),
          run.note(PHASH, second?.phash ?? null),
          noteFolder(run, file),
        ]);
        await renameFile(run, row, spareName(file));
        await proveKeeperIsThere(run, keeper);
        await requireTrash(run);
        run.requireConsent();
        await run.write(DELETE_FILES({ ids: [file.id] }));
        if (await run.readFile(file.id)) throw readBackDiffers(`file ${file.id} is still there`);
      });
    }
    await reportFile(run, file, 'deleted', spareName(file));
  },
  async reverse(step, undo): Promise<Step[][]> {
    const file = { ...asReported(undo, step.file), phash: undo.recall(PHASH)?.toString() };
    return [await reverseSwap(undo), await renamesBack(step, undo), ...(await reversePurge(undo, file, step.keeper))];
  },
  needs: () => [...FILE_NEEDS, 'Mutation.deleteFiles'],
};

/** Renaming is also how we learn that a file is really there: Stash "deletes" a missing one without a word. */
async function setAside(run: StepRun, file: PlannedFile): Promise<FileOutcome> {
  const row = await run.readFile(file.id);
  if (row?.zip_file) return 'in_zip';
  try {
    if (row) await renameFile(run, row, spareName(file));
    return row ? 'deleted' : 'missing';
  } catch (error) {
    if (hasCode(error, 'file_missing')) return 'missing';
    throw error;
  }
}

export function trashKeys(step: Step): string[] {
  return filesDeletedBy(step).map(({ path }) => stemOf(path).toLowerCase());
}

/**
 * The first file of each name goes under that name, which takes its funscript along. Namesakes stay set apart, and so
 * does a name that Stash could not lengthen.
 */
function underOwnName(step: Step): PlannedFile[] {
  const keys = trashKeys(step);
  return filesDeletedBy(step).filter(
    ({ path }, index) =>
      keys.indexOf(keys[index] ?? '') === index && Buffer.byteLength(baseName(path)) <= LONGEST_DELETABLE_BYTES,
  );
}

async function waitForTrashClock(step: Step, run: StepRun): Promise<void> {
  const last = Math.max(0, ...trashKeys(step).map((key) => Number(run.openLog(LAST_TRASHED).entries.get(key) ?? 0)));
  const wait = Math.min(last + TRASH_CLOCK_MS - Date.now(), TRASH_CLOCK_MS);
  if (wait > 0) await sleep(wait);
}

export const eraseKind: StepKind<StepOf<'erase'>> = {
  async apply(step, run): Promise<void> {
    const { id } = subjectOf(step);
    const files = filesDeletedBy(step);
    if (await run.read('scene', id, [])) {
      await restoringOnFailure(run, files, async () => {
        await restoreNames(run, files);
        await requireFullyJournalled(step, run);
        await run.checkDeletion(asPrimaryIn(run));
        const expected: FileOutcome[] = [];
        for (const file of files) expected.push(await setAside(run, file));
        if (step.keeper) await proveKeeperIsThere(run, step.keeper);
        await restoreNames(run, underOwnName(step));
        const taken = await Promise.all(files.map((file) => isNameInTrash(run, file)));
        await Promise.all([run.note(EXPECTED, expected), run.note(NAMES_TAKEN, taken)]);
        await Promise.all(files.map((file) => noteFolder(run, file)));
        await waitForTrashClock(step, run);
        await requireTrash(run);
        run.requireConsent();
        await run.write(destroyMutation('scene', id, { delete_file: true }));
        await requireDestroyed(step, run);
      });
    }
    // The journal gives back what was noted above.
    const expected = run.recall(EXPECTED) as FileOutcome[] | undefined;
    if (!expected) throw conflict(`Scene ${id} was removed after the plan was made.`);
    await Promise.all(trashKeys(step).map((key) => run.remember(LAST_TRASHED, key, Date.now())));
    // Stash spares a file that another scene holds too.
    await restoreNames(run, files);
    for (const [index, file] of files.entries()) {
      const outcome = (await run.readFile(file.id)) ? 'shared' : (expected[index] ?? 'missing');
      const wasTaken = listIn(run.recall(NAMES_TAKEN))[index] !== false;
      const name = underOwnName(step).includes(file) ? await nameInTrash(run, file, wasTaken) : spareName(file);
      await reportFile(run, file, outcome, outcome === 'deleted' ? name : undefined);
    }
  },
  async reverse(step, undo): Promise<Step[][]> {
    const expected = textsIn(undo.recall(EXPECTED));
    const deleted = filesDeletedBy(step).flatMap((file, index) =>
      expected[index] === 'deleted' ? asReported(undo, file) : [],
    );
    return [await reverseSwap(undo), await renamesBack(step, undo), ...(await reverseErase(undo, step, deleted))];
  },
  needs: () => [...FILE_NEEDS, 'SceneDestroyInput.delete_file'],
};

export const renameKind: StepKind<StepOf<'rename'>> = {
  apply: (step, run) => restoreNames(run, [step.file]),
  reverse: async () => [],
  needs: () => FILE_NEEDS,
};
