import { nextTurn } from '../../common/turns.js';
import type { Work } from '../../common/work.js';
import type { StashClient } from '../../stash/client.js';
import {
  blankTable,
  type FileOwner,
  type FileTable,
  type Fingerprints,
  joinTables,
  type KeyKind,
  type SceneKey,
} from '../fingerprints/table.js';
import { selectRow, unexpectedAnswer } from './select.js';

// ?1 is the record's id after which a page starts, and ?2 the number of rows after which it ends with that record.

function pageOf(table: string, columns: string, joins = '', owner = 'scene_id'): string {
  const after = 'CAST(?1 AS INTEGER)';
  const last = `SELECT ${owner} FROM ${table} WHERE ${owner} > ${after} ORDER BY ${owner} LIMIT 1 OFFSET CAST(?2 AS INTEGER)`;
  return `SELECT count(*), max(t.${owner}), (SELECT max(${owner}) FROM ${table}), ${columns}
    FROM ${table} t ${joins}
    WHERE t.${owner} > ${after} AND t.${owner} <= coalesce((${last}), 2147483647)`;
}

function fingerprint(type: 'phash' | 'oshash' | 'md5'): string {
  return `(SELECT fingerprint FROM files_fingerprints WHERE file_id = t.file_id AND type = '${type}')`;
}

// A column travels as one text, which costs Stash far less than rows do. Most libraries have no MD5s to look up.
function filesOf(type: FileOwner): string {
  return pageOf(
    `${type}s_files`,
    `group_concat(t.${type}_id), group_concat(t.file_id), group_concat(coalesce(f.size, 0)),
    group_concat(CAST(max(coalesce(v.duration, 0), 0) * 1000000 + 0.5 AS INTEGER)),
    group_concat(coalesce(${fingerprint('phash')}, '')),
    group_concat(coalesce(${fingerprint('oshash')}, '')),
    group_concat(coalesce(${fingerprint('md5')}, ''))
      FILTER (WHERE EXISTS (SELECT 1 FROM files_fingerprints WHERE type = 'md5'))`,
    'LEFT JOIN files f ON f.id = t.file_id LEFT JOIN video_files v ON v.file_id = t.file_id',
    `${type}_id`,
  );
}

const PRIMARY_FILE = 'coalesce((SELECT file_id FROM scenes_files WHERE scene_id = t.scene_id AND "primary" = 1), 0)';
const KEYS: Record<KeyKind, string> = {
  url: pageOf('scene_urls', `json_group_array(json_array(t.scene_id, ${PRIMARY_FILE}, t.url))`),
  stash_id: pageOf(
    'scene_stash_ids',
    `json_group_array(json_array(t.scene_id, ${PRIMARY_FILE}, coalesce(t.endpoint, '') || ' ' || coalesce(t.stash_id, '')))`,
  ),
};

const PAGE_MS = 50;
const ROWS = { first: 5000, least: 4000, most: 16_000 };

interface Page {
  count: number;
  lastScene: number;
  finalScene: number;
  columns: unknown[];
}

async function readPage(stash: StashClient, sql: string, numbers: [number, number], work: Work): Promise<Page> {
  const [count, lastScene, finalScene, ...columns] = (await selectRow(stash, sql, numbers, work.signal)).row;
  if (typeof count !== 'number' || (count > 0 && !(Number(lastScene) > numbers[0]))) throw unexpectedAnswer();
  return { count, lastScene: Number(lastScene), finalScene: Number(finalScene), columns };
}

/** Pages grow or shrink towards PAGE_MS, so that a slow machine's writers wait no longer than a fast one's. */
async function readPages<Part>(
  stash: StashClient,
  sql: string,
  parse: (page: Page) => Part,
  work: Work,
): Promise<Part[]> {
  const parts: Part[] = [];
  let unparsed: Page | undefined;
  // Runs once the next request is on its way, so that Stash and we work at the same time.
  const parseLast = async (): Promise<void> => {
    await nextTurn();
    if (unparsed?.count) parts.push(parse(unparsed));
  };
  for (let after = 0, rows = ROWS.first; ; ) {
    const started = performance.now();
    [unparsed] = await Promise.all([readPage(stash, sql, [after, rows], work), parseLast()]);
    if (unparsed.count === 0 || unparsed.lastScene >= unparsed.finalScene) break;
    work.progress(unparsed.lastScene, unparsed.finalScene, 'Reading fingerprints');
    after = unparsed.lastScene;
    rows = Math.round(Math.min(Math.max((rows * PAGE_MS) / (performance.now() - started), ROWS.least), ROWS.most));
  }
  await parseLast();
  return parts;
}

function parseFiles({ count, columns }: Page): FileTable {
  const [ownerId, fileId, size, micros, phash, oshash, md5] = columns;
  const whole = <Cell>(cells: Cell[]): Cell[] => {
    if (cells.length !== count) throw unexpectedAnswer();
    return cells;
  };
  const numbers = (column: unknown): number[] => whole(JSON.parse(`[${column}]`));
  const texts = (column: unknown): string[] => whole(String(column ?? '').split(','));

  const table = { ...blankTable(count), oshash: texts(oshash), ...(md5 !== null && { md5: texts(md5) }) };
  table.ownerId.set(numbers(ownerId));
  table.fileId.set(numbers(fileId));
  table.size.set(numbers(size));
  table.duration.set(numbers(micros).map((each) => each / 1e6));
  // A phash is a signed 64-bit integer, which a JSON number would round.
  const bits = new DataView(new ArrayBuffer(8));
  texts(phash).forEach((digits, row) => {
    if (digits === '') return;
    bits.setBigInt64(0, BigInt(digits));
    table.hasPhash[row] = 1;
    table.phashHigh[row] = bits.getInt32(0);
    table.phashLow[row] = bits.getInt32(4);
  });
  return table;
}

function parseKeys(kind: KeyKind, { columns }: Page): SceneKey[] {
  const rows: [number, number, string][] = JSON.parse(String(columns[0]));
  return rows.map(([sceneId, primaryFileId, value]) => ({ kind, sceneId, primaryFileId, value }));
}

/** Throws on an answer that it cannot read. One that it can read is still to be checked against a sample. */
export async function readBySql(
  stash: StashClient,
  type: FileOwner,
  kinds: readonly KeyKind[],
  work: Work,
): Promise<Fingerprints> {
  const files = joinTables(await readPages(stash, filesOf(type), parseFiles, work));
  // SQLite follows the primary key here, but does not promise to.
  if (files.ownerId.some((id, row) => id < (files.ownerId[row - 1] ?? 0))) throw unexpectedAnswer();
  const keys: SceneKey[][] = [];
  for (const kind of kinds) keys.push(...(await readPages(stash, KEYS[kind], (page) => parseKeys(kind, page), work)));
  return { files, keys: keys.flat() };
}
