import { z } from 'zod';
import { type JsonObject, objectsIn } from '../../common/json.js';
import { compareIds } from '../../common/lists.js';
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

type Arrival = { path: string; outcome: (typeof OUTCOMES)[number]; scene_id?: string };

export const SCAN_REPORT = z.object({
  new_scenes: z.int().describe('How many scenes a scan has made'),
  new_scenes_filter: z.looseObject({}).describe('Picks them in other tools'),
  files: z
    .array(z.object({ path: z.string(), outcome: z.enum(OUTCOMES), scene_id: z.string().optional() }))
    .describe("What came with a scan. joined: a copy of that scene's file. A long list is cut"),
  file_counts: z.record(z.enum(OUTCOMES), z.int()),
  unreadable_unknown: z.boolean().describe("Part of Stash's log was missed, so more files may be unreadable"),
});

/** Stash's clock has whole seconds only, so what a scan made must also lie above these ids, taken as it is planned. */
export async function highestIds(stash: StashClient, signal: AbortSignal): Promise<JsonObject> {
  const [scenes, { files }] = await stash.queryTogether(
    [listOperation('scene', { paging: NEWEST }, 'id'), FILES({ filter: NEWEST })],
    signal,
  );
  return { highest_scene_id: Number(rowsIn('scene', scenes)[0]?.id ?? 0), highest_file_id: Number(files[0]?.id ?? 0) };
}

type IsDuringJob = (time: unknown) => boolean;

/** The file that made each new scene. */
async function newScenes(
  stash: StashClient,
  above: number,
  isDuring: IsDuringJob,
  signal: AbortSignal,
): Promise<Arrival[]> {
  const reading = { signal, hidden: new Set<string>(), fileFacts: ['path'] };
  const arrivals: Arrival[] = [];
  for await (const scenes of findRecords(stash, 'scene', { id__gt: above }, ['created_at', 'files'], reading)) {
    for (const {
      id,
      created_at,
      files: [file],
    } of scenes)
      if (file && isDuring(created_at)) arrivals.push({ path: file.path, outcome: 'new', scene_id: id });
  }
  return arrivals;
}

/** A scan gives a scene a further file only if that is a copy of one that it has. */
async function joinedFiles(
  stash: StashClient,
  above: number,
  isDuring: IsDuringJob,
  signal: AbortSignal,
): Promise<Arrival[]> {
  const query = { criteria: { file_count: { modifier: 'GREATER_THAN', value: 1 } }, paging: { per_page: -1 } };
  const scenes = rowsIn(
    'scene',
    await stash.query(listOperation('scene', query, 'id files{id path created_at}'), signal),
  );
  return scenes
    .sort((a, b) => compareIds(String(a.id), String(b.id)))
    .flatMap((scene) =>
      objectsIn(scene.files)
        .slice(1)
        .filter(({ id, created_at }) => Number(id) > above && isDuring(created_at))
        .map(({ path }): Arrival => ({ path: String(path), outcome: 'joined', scene_id: String(scene.id) })),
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
  const isDuring: IsDuringJob = (time) =>
    utcTime(String(time)) >= utcTime(start) && utcTime(String(time)) <= utcTime(end);
  const [made, joined, { paths, isWhole }] = await Promise.all([
    newScenes(stash, Number(before.highest_scene_id), isDuring, signal),
    joinedFiles(stash, Number(before.highest_file_id ?? 0), isDuring, signal),
    log.unreadable(Date.parse(start), Date.parse(end)),
  ]);
  const read = new Set([...made, ...joined].map(({ path }) => path));
  const unreadable = paths.filter((path) => !read.has(path)).map((path): Arrival => ({ path, outcome: 'unreadable' }));
  const [first, last] = [made[0], made.at(-1)].map((each) => Number(each?.scene_id));
  return {
    new_scenes: made.length,
    ...(first && last ? { new_scenes_filter: { id__between: [first, last] } } : {}),
    file_counts: { new: made.length, joined: joined.length, unreadable: unreadable.length },
    files: [unreadable, joined, made].flatMap((some) => fitting(some, LIST_BYTES)),
    ...(!isWhole && { unreadable_unknown: true }),
  };
}
