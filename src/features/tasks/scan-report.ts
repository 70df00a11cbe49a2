import { z } from 'zod';
import { type JsonObject, objectsIn } from '../../common/json.js';
import { compareIds } from '../../common/lists.js';
import { ENTITIES, fieldOf } from '../../library/entities.js';
import { listOperation, rowsIn } from '../../library/records.js';
import { findRecords } from '../../library/search.js';
import { utcTime } from '../../library/values.js';
import type { StashClient } from '../../stash/client.js';
import { document } from '../../stash/document.js';
import { fitting } from '../../toolkit/paging.js';
import type { LogWatch } from './unreadable-files.js';

const JOB_TIMES = document('query($input:FindJobInput!){findJob(input:$input){startTime endTime}}');
const FILES = document('query($filter:FindFilterType){findFiles(filter:$filter){files{id}}}');
const NEWEST = { sort: 'id', direction: 'DESC', per_page: 1 } as const;
/** For the files of each outcome, so that a long list of one kind hides no other. */
const LIST_BYTES = 4000;

/** In the order in which they need a person's attention. */
const OUTCOMES = ['unreadable', 'joined', 'new'] as const;

const TYPES = ['scene', 'gallery', 'image'] as const;
type Scanned = (typeof TYPES)[number];

type Arrival = { path: string; outcome: (typeof OUTCOMES)[number] } & { [Type in Scanned as `${Type}_id`]?: string };

const ID = z.string().optional();
const FILTER = z.looseObject({}).describe('Picks them in other tools');

export const SCAN_REPORT = z.object({
  new_scenes: z.int().describe('How many scenes a scan has made'),
  new_scenes_filter: FILTER,
  new_images: z.int(),
  new_images_filter: FILTER,
  new_galleries: z.int(),
  new_galleries_filter: FILTER,
  files: z
    .array(z.object({ path: z.string(), outcome: z.enum(OUTCOMES), scene_id: ID, image_id: ID, gallery_id: ID }))
    .describe("What came with a scan. joined: a copy of that record's file. A long list is cut"),
  file_counts: z.record(z.enum(OUTCOMES), z.int()),
  unreadable_unknown: z.boolean().describe("Part of Stash's log was missed, so more files may be unreadable"),
});

/** Stash's clock has whole seconds only, so what a scan made must also lie above these ids, taken as it is planned. */
export async function highestIds(stash: StashClient, signal: AbortSignal): Promise<JsonObject> {
  const ofType = async (type: Scanned): Promise<[string, number]> => {
    const [newest] = rowsIn(type, await stash.query(listOperation(type, { paging: NEWEST }, 'id'), signal));
    return [`highest_${type}_id`, Number(newest?.id ?? 0)];
  };
  const [{ files }, ids] = await Promise.all([
    stash.query(FILES({ filter: NEWEST }), signal),
    Promise.all(TYPES.map(ofType)),
  ]);
  return { ...Object.fromEntries(ids), highest_file_id: Number(files[0]?.id ?? 0) };
}

/** What tells the scan's work from that of others. */
interface Scan {
  stash: StashClient;
  before: JsonObject;
  isDuring(time: unknown): boolean;
  signal: AbortSignal;
}

/** The ids of the new records, and the file that made each. A folder's gallery has none. */
async function newRecords(
  type: Scanned,
  { stash, before, isDuring, signal }: Scan,
): Promise<{ ids: number[]; files: Arrival[] }> {
  const filter = { id__gt: Number(before[`highest_${type}_id`] ?? 0) };
  const reading = { signal, hidden: new Set<string>(), fileFacts: ['path'] };
  const [ids, files]: [number[], Arrival[]] = [[], []];
  for await (const records of findRecords(stash, type, filter, ['created_at', 'files'], reading)) {
    for (const record of records.filter(({ created_at }) => isDuring(created_at))) {
      const [file] = record.files;
      ids.push(Number(record.id));
      if (file) files.push({ path: file.path, outcome: 'new', [`${type}_id`]: record.id });
    }
  }
  return { ids, files };
}

/** A scan gives a record a further file only if that is a copy of one that it has. */
async function joinedFiles(type: Scanned, { stash, before, isDuring, signal }: Scan): Promise<Arrival[]> {
  const query = { criteria: { file_count: { modifier: 'GREATER_THAN', value: 1 } }, paging: { per_page: -1 } };
  const selection = `id files:${fieldOf(type, 'files').source ?? 'files'}{...on BaseFile{id path created_at}}`;
  return rowsIn(type, await stash.query(listOperation(type, query, selection), signal))
    .sort((a, b) => compareIds(String(a.id), String(b.id)))
    .flatMap((record) =>
      objectsIn(record.files)
        .slice(1)
        .filter(({ id, created_at }) => Number(id) > Number(before.highest_file_id ?? 0) && isDuring(created_at))
        .map(({ path }): Arrival => ({ path: String(path), outcome: 'joined', [`${type}_id`]: String(record.id) })),
    );
}

/** What came with a scan, by Stash's own clock. `before` is what `highestIds` gave. */
export async function reportScan(
  stash: StashClient,
  jobId: string,
  before: JsonObject,
  log: LogWatch,
  signal: AbortSignal,
): Promise<JsonObject> {
  const job = await stash.query(JOB_TIMES({ input: { id: jobId } }), signal);
  if (!job) return {};
  if (!job.startTime) return { new_scenes: 0 };
  const [start, end] = [job.startTime, job.endTime ?? '9999-01-01'];
  const isDuring = (time: unknown): boolean =>
    utcTime(String(time)) >= utcTime(start) && utcTime(String(time)) <= utcTime(end);
  const scan = { stash, before, isDuring, signal };
  const [records, joined, { paths, isWhole }] = await Promise.all([
    Promise.all(TYPES.map(async (type) => ({ type, ...(await newRecords(type, scan)) }))),
    Promise.all(TYPES.map((type) => joinedFiles(type, scan))),
    log.unreadable(Date.parse(start), Date.parse(end)),
  ]);
  const made = records.map(({ files }) => files);
  const read = new Set([...made, ...joined].flat().map(({ path }) => path));
  const unreadable = paths.filter((path) => !read.has(path)).map((path): Arrival => ({ path, outcome: 'unreadable' }));
  const report: JsonObject = {};
  for (const { type, ids } of records) {
    const name = `new_${ENTITIES[type].list.key}`;
    if (ids.length > 0 || type === 'scene') report[name] = ids.length;
    if (ids.length > 0) report[`${name}_filter`] = { id__between: [Number(ids[0]), Number(ids.at(-1))] };
  }
  return {
    ...report,
    file_counts: { new: made.flat().length, joined: joined.flat().length, unreadable: unreadable.length },
    files: [unreadable, joined.flat(), made.flat()].flatMap((some) => fitting(some, LIST_BYTES)),
    ...(!isWhole && { unreadable_unknown: true }),
  };
}
