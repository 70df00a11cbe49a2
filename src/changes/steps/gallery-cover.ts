import { objectIn } from '../../common/json.js';
import { listOperation, rowsIn } from '../../library/records.js';
import { galleryCover } from '../build.js';
import { type Step, type StepOf, subjectOf } from '../plan.js';
import type { Reader } from '../reader.js';
import { changedSincePlan, readBackDiffers, type StepKind, type StepRun } from './kind.js';

/** The id of the image that Stash shows. It does not say whether somebody chose that one. */
export async function coverOf(reader: Reader, id: string): Promise<string | undefined> {
  if (!(await reader.read('gallery', id, []))) return undefined;
  const [row] = rowsIn('gallery', await reader.ask(listOperation('gallery', { ids: [id] }, 'id cover{id}')));
  return objectIn(row?.cover).id?.toString();
}

/** An undo chooses no cover where Stash would show that image by itself. */
export async function showCover(run: StepRun, gallery_id: string, cover_image_id: string): Promise<boolean> {
  const isShown = async (): Promise<boolean> => (await coverOf(run, gallery_id)) === cover_image_id;
  if (run.isUndo && !(await isShown()))
    await run.write({ field: 'resetGalleryCover', args: { input: ['GalleryResetCoverInput!', { gallery_id }] } });
  if (await isShown()) return true;
  await run.write({
    field: 'setGalleryCover',
    args: { input: ['GallerySetCoverInput!', { gallery_id, cover_image_id }] },
  });
  return isShown();
}

export function coversOf({ entities: [, after, before] }: StepOf<'gallery_cover'>): { before: string; after: string } {
  return { before: before?.id ?? '', after: after?.id ?? '' };
}

export const galleryCoverKind: StepKind<StepOf<'gallery_cover'>> = {
  async check(step, reader): Promise<void> {
    const { id } = subjectOf(step);
    if (!Object.values(coversOf(step)).includes((await coverOf(reader, id)) ?? ''))
      throw changedSincePlan('gallery', id, ['cover']);
  },
  async apply(step, run): Promise<void> {
    const { id } = subjectOf(step);
    if (!(await showCover(run, id, coversOf(step).after))) throw readBackDiffers(`gallery ${id} shows another cover`);
  },
  async reverse(step, undo): Promise<Step[][]> {
    const [{ id }, { before, after }] = [subjectOf(step), coversOf(step)];
    const shown = await coverOf(undo, id);
    if (shown === after && (await undo.read('image', before, []))) return [[galleryCover(id, after, before)]];
    if (shown !== before) undo.leave(`The cover of gallery ${id} changed since, and stays as it is now.`);
    return [];
  },
  touches: (step) => [`cover of gallery:${subjectOf(step).id}`],
  needs: () => ['Mutation.setGalleryCover', 'Mutation.resetGalleryCover'],
};
