import type { Work } from '../../common/work.js';
import type { StashClient } from '../../stash/client.js';
import { notStash } from '../../stash/errors.js';
import type { Operation } from '../../stash/operation.js';
import { listOperation } from '../records.js';
import {
  blankTable,
  type FileOwner,
  type FileTable,
  type Fingerprints,
  joinTables,
  type KeyKind,
  type SceneKey,
  setPhash,
} from './table.js';

export interface OwnerRow {
  id: string;
  /** The primary file comes first. */
  files: { id: string; size: number; duration?: number; fingerprints: { type: string; value: string }[] }[];
  urls?: string[];
  stash_ids?: { endpoint: string; stash_id: string }[];
}

const SCENES_PER_PAGE = 1000;
const KEY_SELECTIONS: Record<KeyKind, string> = { url: 'urls', stash_id: 'stash_ids{endpoint stash_id}' };

const FILE_SELECTIONS: Record<FileOwner, string> = {
  scene: 'files{id size duration fingerprints{type value}}',
  image: 'files:visual_files{...on BaseFile{id size fingerprints{type value}} ...on VideoFile{duration}}',
};

export function ownerSelection(type: FileOwner, kinds: readonly KeyKind[]): string {
  return ['id', FILE_SELECTIONS[type], ...kinds.map((kind) => KEY_SELECTIONS[kind])].join(' ');
}

/** Keyed by id, so that a scene deleted meanwhile shifts no other out of sight. */
export function ownersAfter(
  type: FileOwner,
  id: number,
  count: number,
  kinds: readonly KeyKind[],
): Operation<Partial<Record<`${FileOwner}s`, OwnerRow[]>>> {
  const criteria = { id: { value: id, modifier: 'GREATER_THAN' } };
  const paging = { sort: 'id', direction: 'ASC', per_page: count };
  const { field, args, selection } = listOperation(type, { criteria, paging }, ownerSelection(type, kinds));
  return { field, args, selection };
}

export function tableOf(scenes: readonly OwnerRow[]): FileTable {
  const table = blankTable(scenes.reduce((total, { files }) => total + files.length, 0));
  let row = 0;
  for (const scene of scenes) {
    for (const file of scene.files.toSorted((a, b) => Number(a.id) - Number(b.id))) {
      table.ownerId[row] = Number(scene.id);
      table.fileId[row] = Number(file.id);
      table.size[row] = file.size;
      // To the microsecond, as the SQL read has it.
      table.duration[row] = Math.max(Math.round((file.duration ?? 0) * 1e6), 0) / 1e6;
      for (const { type, value } of file.fingerprints) {
        if (type === 'oshash' || type === 'md5') table[type][row] = value;
        else if (type === 'phash' && /^[\da-f]{1,16}$/i.test(value)) setPhash(table, row, value);
      }
      row++;
    }
  }
  return table;
}

export function keysOf({ id, files, urls = [], stash_ids = [] }: OwnerRow): SceneKey[] {
  const owner = { sceneId: Number(id), primaryFileId: Number(files[0]?.id ?? 0) };
  return [
    ...stash_ids.map((each): SceneKey => ({ kind: 'stash_id', ...owner, value: `${each.endpoint} ${each.stash_id}` })),
    ...urls.map((value): SceneKey => ({ kind: 'url', ...owner, value })),
  ];
}

export async function readByGraphql(
  stash: StashClient,
  type: FileOwner,
  kinds: readonly KeyKind[],
  work: Work,
): Promise<Fingerprints> {
  const { count } = await stash.query(listOperation(type, { paging: { per_page: 0 } }), work.signal);
  const pages: FileTable[] = [];
  const keys: SceneKey[] = [];
  for (let after = 0, done = 0; ; ) {
    work.progress(Math.min(done, count), count, 'Reading fingerprints');
    const page = await stash.query(ownersAfter(type, after, SCENES_PER_PAGE, kinds), work.signal);
    const scenes = page[`${type}s`] ?? [];
    pages.push(tableOf(scenes));
    keys.push(...scenes.flatMap(keysOf));
    if (scenes.length < SCENES_PER_PAGE) return { files: joinTables(pages), keys };
    const last = Number(scenes.at(-1)?.id);
    if (!(last > after)) throw notStash(stash.url, 'the same page twice');
    after = last;
    done += scenes.length;
  }
}
