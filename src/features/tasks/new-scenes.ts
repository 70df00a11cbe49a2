import type { JsonObject } from '../../common/json.js';
import type { Work } from '../../common/work.js';
import { listOperation, rowsIn } from '../../library/records.js';
import { findRecords } from '../../library/search.js';
import { utcTime } from '../../library/values.js';
import type { StashClient } from '../../stash/client.js';
import { document } from '../../stash/document.js';

const JOB_TIMES = document('query($input:FindJobInput!){findJob(input:$input){startTime endTime}}');

export async function highestSceneId(stash: StashClient, signal: AbortSignal): Promise<number> {
  const newest = listOperation('scene', { paging: { sort: 'id', direction: 'DESC', per_page: 1 } }, 'id');
  return Number(rowsIn('scene', await stash.query(newest, signal))[0]?.id ?? 0);
}

/**
 * The scenes that were made while a job ran, by Stash's own clock. That has whole seconds only, so they must also have
 * come after `highestBefore`, the highest id when the job was planned.
 */
export async function countNewScenes(
  stash: StashClient,
  jobId: string,
  highestBefore: number,
  { signal }: Work,
): Promise<JsonObject> {
  const job = await stash.query(JOB_TIMES({ input: { id: jobId } }), signal);
  if (!job) return {};
  if (!job.startTime) return { new_scenes: 0 };
  const [start, end] = [utcTime(job.startTime), utcTime(job.endTime ?? '9999-01-01')];
  const ids: number[] = [];
  const reading = { signal, hidden: new Set<string>() };
  for await (const scenes of findRecords(stash, 'scene', { id__gt: highestBefore }, ['created_at'], reading))
    for (const { id, created_at } of scenes) if (created_at >= start && created_at <= end) ids.push(Number(id));
  const [first, last] = [ids[0], ids.at(-1)];
  return { new_scenes: ids.length, ...(first && last ? { new_scenes_filter: { id__between: [first, last] } } : {}) };
}
