// The files that a plan would delete, as they are now: some may have gone since, or been declined or unticked.
import { readDeclinedFiles } from '../../changes/declines.js';
import {
  type Draft,
  filesDeletedBy,
  type Item,
  type Plan,
  type PlannedFile,
  type StepOf,
  stepsOf,
} from '../../changes/plan.js';
import { sum } from '../../common/lists.js';
import type { VideoFile } from '../../library/values.js';
import type { ToolContext } from '../../toolkit/context.js';
import { shortDigest } from '../groups/entry.js';
import type { View } from '../html.js';
import type { ReviewSession } from '../session.js';
import { readPicturesThere } from './pictures.js';
import { readFilms } from './subjects.js';

export interface Deletion {
  item: Item;
  goes: PlannedFile;
  stays?: PlannedFile;
  /** For a picture: it and its keeper, where those are two images. */
  compared?: StepOf<'discard'>['pairs'][number];
  state: 'going' | 'gone' | 'declined';
}

export function amountOf(files: readonly { size: number }[]): { count: number; bytes: number } {
  return { count: files.length, bytes: sum(files.map(({ size }) => size)) };
}

export function filesOf(item: Item): PlannedFile[] {
  return stepsOf([item]).flatMap(filesDeletedBy);
}

/** A purge of some of its items only. */
export function narrowedTo({ data, details, notes }: Draft, items: Item[]): Draft {
  const { count, bytes } = amountOf(items.flatMap(filesOf));
  return { items, details, notes, data: { ...data, file_count: count, planned_bytes: bytes } };
}

function keeperOf(
  file: PlannedFile,
  { pairs }: StepOf<'discard'>,
  { losses }: Item,
): Pick<Deletion, 'stays' | 'compared'> {
  const pair = pairs.find(({ goes }) => goes.file === file.id) ?? pairs[0];
  const stays = losses?.find(({ goes }) => goes.file?.id === file.id)?.stays?.file;
  return { stays, compared: pair?.goes.image === pair?.stays.image ? undefined : pair };
}

/** Each file with the one that stays in its place. While Stash is down, all count as still there. */
export async function readDeletions(context: ToolContext, items: readonly Item[]): Promise<Deletion[]> {
  const deleting = items.filter((item) => filesOf(item).length > 0);
  const films = await readFilms(context, deleting);
  const present = new Map(
    [...(films?.values() ?? [])].flatMap(({ files }) => files.map((file): [string, VideoFile] => [file.id, file])),
  );
  const isPictureThere = await readPicturesThere(context, deleting);
  const isDeclined = readDeclinedFiles(context.workspace.stateFolder);
  const withFacts = (file: PlannedFile): PlannedFile => ({ ...present.get(file.id), ...file });
  return deleting.flatMap((item) =>
    stepsOf([item]).flatMap((step) =>
      filesDeletedBy(step).map((file): Deletion => {
        // A scene's keeper may stand in for only some of its files.
        const stays = 'keeper' in step && step.keeper && !file.last_copy ? withFacts(step.keeper.file) : undefined;
        const isGone = films && !present.has(file.id) && !isPictureThere(file.id);
        const state = isGone ? 'gone' : isDeclined(file) ? 'declined' : 'going';
        return {
          item,
          goes: withFacts(file),
          stays,
          state,
          ...(step.kind === 'discard' && keeperOf(file, step, item)),
        };
      }),
    ),
  );
}

/** The ids of the files that can be left out one by one. Those of a plan that does more than purge go together. */
export function tickableIn({ items, atomic }: Plan): string[] {
  const isPurge =
    !atomic && items.every((item) => stepsOf([item]).some(({ kind }) => kind === 'purge' || kind === 'discard'));
  return isPurge ? items.flatMap(filesOf).map(({ id }) => id) : [];
}

export function itemsLeftOut({ unticked, services }: ReviewSession, plan: Plan): Item[] {
  if (tickableIn(plan).length === 0) return [];
  const isDeclined = readDeclinedFiles(services.workspace.stateFolder);
  return plan.items.filter((item) =>
    filesOf(item).some((file) => unticked.get(plan.id)?.has(file.id) || isDeclined(file)),
  );
}

/** Tells whether an approval comes from a page that showed these very ticks. */
export function ticksDigest(leftOut: readonly Item[]): string {
  return shortDigest(leftOut.flatMap(filesOf).map(({ id }) => id));
}

/** What the bar under the preview of a deletion needs. */
export function answerFor(session: ReviewSession, plan: Plan, deletions: readonly Deletion[]): object {
  const leftOut = itemsLeftOut(session, plan);
  const isLeftOut = new Set(leftOut);
  const going = deletions.filter(({ item, state }) => state === 'going' && !isLeftOut.has(item));
  return {
    plan_id: plan.id,
    seen: ticksDigest(leftOut),
    ...amountOf(going.map(({ goes }) => goes)),
    has_trash: plan.irreversible.some(({ trash }) => trash),
  };
}

export async function answerView(session: ReviewSession, context: ToolContext, plan: Plan): Promise<View> {
  const answer = answerFor(session, plan, await readDeletions(context, plan.items));
  return { template: 'parts/approval', variables: { answer } };
}
