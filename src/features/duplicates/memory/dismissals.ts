import { existsSync } from 'node:fs';
import { remember } from '../../../changes/build.js';
import { IdMap } from '../../../changes/id-map.js';
import { type Item, type Loss, type Step, stepsOf } from '../../../changes/plan.js';
import { compareIds, groupBy, unique } from '../../../common/lists.js';
import type { FileOwner, FileTable } from '../../../library/fingerprints/table.js';
import { KeyValueLog } from '../../../storage/key-value-log.js';
import type { Services } from '../../../toolkit/context.js';
import { cursorFor, pageOf } from '../../../toolkit/paging.js';
import { Reply } from '../../../toolkit/reply.js';
import { type Holder, tellsApart } from '../copies/decisions.js';
import { DUPLICATE_TYPES, type DuplicateType } from '../copies/picture-sets.js';
import { HEIRS_LOG, readDecisions, readHeirs } from './decision-store.js';

export const DISMISSALS_LOGS: Record<DuplicateType, string> = {
  scene: 'dismissals',
  image: 'image_dismissals',
  gallery: 'gallery_dismissals',
};

/** A scene as it was when it was dismissed. Its files outlive a merge, or a deletion and a new scan; its id may not. */
type Side = { id: string; file_ids: string[] };

export type StoredDismissal = { sides: Side[]; dismissed_at: string };

export interface Dismissal {
  key: string;
  stored: StoredDismissal;
  /** As `stored.sides`, with the ids that an undo has given them since, and their files' replacements. */
  sides: Side[];
}

export interface SceneWithFiles {
  id: string;
  files: readonly { id: string }[];
}

type IdPair = [string, string];

export function inOrder(a: string, b: string): IdPair {
  return compareIds(a, b) < 0 ? [a, b] : [b, a];
}

export function readDismissals({ workspace: { stateFolder } }: Services, type: DuplicateType = 'scene'): Dismissal[] {
  // An audit must work where no state folder can be made.
  if (!existsSync(stateFolder)) return [];
  const { entries } = new KeyValueLog<StoredDismissal>(stateFolder, DISMISSALS_LOGS[type]);
  if (entries.size === 0) return [];
  const ids = new IdMap(stateFolder);
  const heirs = readHeirs(stateFolder);
  return [...entries].map(([key, stored]) => ({
    key,
    stored,
    sides: stored.sides.map((side) => ({
      id: ids.resolve(type, side.id),
      file_ids: unique(side.file_ids.flatMap((id) => [id, ...heirs(id)])),
    })),
  }));
}

/** For `Decisions.touching`, which goes by ids alone. */
export function sidesAsHolders(sides: readonly Side[]): Holder[] {
  return sides.map(({ id, file_ids }) => ({ id, files: file_ids.map((fileId) => ({ id: fileId, size: 0 })) }));
}

function filesToldApart({ workspace }: Services, type: DuplicateType): string[] {
  const heirs = readHeirs(workspace.stateFolder);
  return readDecisions(workspace.stateFolder, type)
    .all.filter(tellsApart)
    .flatMap(({ copies }) => copies.flatMap(({ file }) => (file ? [file.id, ...heirs(file.id)] : [])));
}

/** Gives the steps by which a keeper takes over what tells apart the files that are given up for its own. */
export function handOverDismissals(
  context: Services,
  type: DuplicateType = 'scene',
): (files: SceneWithFiles['files'], keeper: SceneWithFiles) => Step[] {
  const dismissed = readDismissals(context, type).flatMap(({ sides }) => sides.flatMap((side) => side.file_ids));
  const toldApart = new Set([...dismissed, ...filesToldApart(context, type)]);
  return (files, { files: [heir] }) =>
    files.flatMap(({ id }) => (heir && toldApart.has(id) ? remember(HEIRS_LOG, id, null, heir.id) : []));
}

/** Whether the person has told a copy from another since an item was planned that deletes it in favour of a keeper. */
export function lacksHandOver({ workspace }: Services, item: Item, losses: readonly Loss[]): boolean {
  if (stepsOf([item]).some((step) => step.kind === 'remember' && step.book === HEIRS_LOG)) return false;
  return losses.some(
    ({ type, action, goes: { id, file }, stays }) =>
      file &&
      stays?.file &&
      action === (stays.id === id || type !== 'scene' ? 'delete_file' : 'delete_record') &&
      readDecisions(workspace.stateFolder, type === 'image' || type === 'gallery' ? type : 'scene')
        .about({ id: '', files: [file] })
        .some(tellsApart),
  );
}

/** Tells which scenes stand for each side of a dismissal now: the scene itself, and any of these that has its files. */
export function scenesOfSides(scenes: readonly SceneWithFiles[]): (dismissal: Dismissal) => string[][] {
  const links = scenes.flatMap(({ id, files }) => files.map((file) => ({ id, fileId: file.id })));
  const holders = groupBy(links, ({ fileId }) => fileId);
  return ({ sides }) =>
    sides.map(({ id, file_ids }) =>
      unique([id, ...file_ids.flatMap((fileId) => holders.get(fileId) ?? []).map((holder) => holder.id)]),
    );
}

/** Each scene of one side with each other scene of the other. */
export function pairsAcross([first = [], second = []]: readonly string[][]): IdPair[] {
  return first.flatMap((a) => second.filter((b) => b !== a).map((b) => inOrder(a, b)));
}

function presentPairs(dismissals: readonly Dismissal[], scenes: readonly SceneWithFiles[]): IdPair[] {
  const pairs = dismissals.map(scenesOfSides(scenes)).flatMap(pairsAcross);
  return [...new Map(pairs.map((pair) => [pair.join(), pair])).values()];
}

/** The dismissed pairs among these scenes, lower id first. */
export function dismissedPairs(
  context: Services,
  scenes: readonly SceneWithFiles[],
  type: DuplicateType = 'scene',
): IdPair[] {
  const ids = new Set(scenes.map(({ id }) => id));
  return presentPairs(readDismissals(context, type), scenes).filter((pair) => pair.every((id) => ids.has(id)));
}

export function dismissedInTable(
  context: Services,
  { fileId, ownerId }: FileTable,
  type: FileOwner = 'scene',
): [number, number][] {
  const dismissals = readDismissals(context, type);
  if (dismissals.length === 0) return [];
  const wanted = new Set(dismissals.flatMap(({ sides }) => sides.flatMap((side) => side.file_ids.map(Number))));
  const holders: SceneWithFiles[] = [];
  fileId.forEach((id, row) => {
    if (wanted.has(id)) holders.push({ id: String(ownerId[row]), files: [{ id: String(id) }] });
  });
  return presentPairs(dismissals, holders).map(([a, b]) => [Number(a), Number(b)]);
}

/** Newest first. */
export function listDismissals(context: Services, { limit, cursor }: { limit: number; cursor?: string }): Reply {
  const all = DUPLICATE_TYPES.flatMap((type) =>
    readDismissals(context, type).map(({ sides, stored: { dismissed_at } }) => {
      const ids = sides.map(({ id }) => id).sort(compareIds);
      return type === 'scene' ? { scene_ids: ids, dismissed_at } : { type, ids, dismissed_at };
    }),
  ).sort((a, b) => b.dismissed_at.localeCompare(a.dismissed_at));
  const { items, next_cursor } = pageOf(all, cursorFor(DISMISSALS_LOGS.scene, cursor), limit);
  return new Reply({ data: { total: all.length, dismissals: items, next_cursor }, template: 'tools/list_dismissals' });
}
