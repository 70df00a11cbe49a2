import { objectsIn } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import { listOperation, rowsIn } from '../../library/records.js';
import { type EntityRecord, pickValues, relatedIds } from '../../library/values.js';
import { type StepOf, subjectOf } from '../plan.js';
import { converge, readExisting } from './converge.js';
import { showCover } from './gallery-cover.js';
import { makePrimary } from './image-files.js';
import type { StepKind, StepRun } from './kind.js';

/** The record that has the first of these paths that any has. Stash's filter only comes close. */
async function recordAt(
  run: StepRun,
  type: 'image' | 'gallery',
  paths: readonly string[],
): Promise<EntityRecord | undefined> {
  const fields = ['files', 'created_at', ...(type === 'gallery' ? ['folder'] : [])];
  for (const path of paths) {
    const criteria = { path: { value: path, modifier: 'EQUALS' } };
    const rows = rowsIn(type, await run.ask(listOperation(type, { criteria, paging: { per_page: 100 } }, 'id')));
    const records = await Promise.all(rows.map(({ id }) => run.read(type, String(id), fields)));
    const found = records.find(
      (each) => each?.folder === path || objectsIn(each?.files).some((file) => file.path === path),
    );
    if (found) return found;
  }
  return undefined;
}

export const adoptKind: StepKind<StepOf<'adopt'>> = {
  async apply(step, run): Promise<void> {
    const { type: given, id: was, before, after } = subjectOf(step);
    const type = given === 'image' ? given : 'gallery';
    const found = await recordAt(run, type, step.paths);
    const isOwn = found && objectsIn(found.files).every(({ path }) => step.paths.includes(String(path)));
    const isBack =
      found &&
      (found.id === was ||
        (!before && isOwn && (await run.claim({ type, was, id: found.id, created_at: String(found.created_at) }))));
    if (!isBack) {
      // Stash gives a byte copy to the record that it has, and makes a folder's gallery only if it is set to.
      const inexact = `The files of ${type} ${was} are back, but Stash's scan has made no ${type} of their own for them.`;
      return before ? undefined : run.report('adopted', { inexact });
    }
    const primary = objectsIn(found.files).find(({ path }) => path === step.paths[0]);
    if (primary) await makePrimary(run, type, found.id, String(primary.id));
    if (before || !after) return;
    if (step.cover) await showCover(run, found.id, run.ids.resolve('image', step.cover));
    const names = Object.keys(after);
    const current = await readExisting(run, type, found.id, names);
    const galleries = type === 'image' && {
      galleries: unique([current, after].flatMap((each) => relatedIds(each.galleries))),
    };
    await converge(run, { type, id: found.id, before: pickValues(current, names), after: { ...after, ...galleries } });
  },
  // Only an undo has this step, and a redo starts from the first change.
  reverse: async () => [],
  needs: () => [],
};
