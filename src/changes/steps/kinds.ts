import { isDeepStrictEqual } from 'node:util';
import { AppError } from '../../common/errors.js';
import type { Json } from '../../common/json.js';
import { remember } from '../build.js';
import type { Step, StepOf } from '../plan.js';
import { adoptKind } from './adopt.js';
import { keepingOrphans } from './carried.js';
import { createKind } from './create.js';
import { destroyKind } from './destroy.js';
import { discardKind } from './discard.js';
import { eraseKind, purgeKind, renameKind } from './files.js';
import { galleryCoverKind } from './gallery-cover.js';
import type { StepKind } from './kind.js';
import { mergeKind } from './merge.js';
import { moveKind } from './move.js';
import { restoreKind } from './restore.js';
import { putFilterKind, savedFilterKind } from './saved-filter.js';
import { linkKind, updateKind } from './update.js';

const taskKind: StepKind<StepOf<'task'>> = {
  async apply({ mutation, args }, run): Promise<void> {
    // Nothing in Stash says which request started a job, so a second attempt could only start it twice.
    if (run.recall('sent')) {
      throw new AppError(
        'task_unconfirmed',
        'Stash did not confirm the task, which may be running.',
        "Look at Stash's Tasks page before you start it again.",
      );
    }
    await run.note('sent', true);
    try {
      const result = await run.write<Json>({ field: mutation, args });
      await run.report('result', { task: { mutation, result: result ?? null } });
    } catch (error) {
      run.restored();
      throw error;
    }
  },
  reverse: async () => [],
  needs: ({ mutation }) => [`Mutation.${mutation}`],
};

const rememberKind: StepKind<StepOf<'remember'>> = {
  apply: ({ book, key, after }, run) => run.remember(book, key, after),
  async reverse({ book, key, before, after, overtaken }, undo): Promise<Step[][]> {
    const current = undo.openLog(book).entries.get(key) ?? null;
    const wanted = isDeepStrictEqual(current, after) ? before : overtaken;
    const isBack = wanted === undefined || [before, wanted].some((value) => isDeepStrictEqual(current, value));
    return isBack ? [] : [[remember(book, key, current, wanted)]];
  },
  touches: ({ book, key }) => [`log ${book} ${key}`],
  needs: () => [],
};

const STEP_KINDS: { [Kind in Step['kind']]: StepKind<StepOf<Kind>> } = {
  update: keepingOrphans(updateKind),
  link: keepingOrphans(linkKind),
  create: createKind,
  destroy: destroyKind,
  merge: mergeKind,
  erase: eraseKind,
  purge: purgeKind,
  restore: restoreKind,
  discard: discardKind,
  adopt: adoptKind,
  gallery_cover: galleryCoverKind,
  rename: renameKind,
  move: moveKind,
  saved_filter: savedFilterKind,
  put_filter: putFilterKind,
  task: taskKind,
  remember: rememberKind,
};

export function kindOf(step: Step): StepKind {
  return STEP_KINDS[step.kind];
}
