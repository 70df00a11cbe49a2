import { z } from 'zod';
import { item, task } from '../../changes/build.js';
import type { AppliedEvent, WatchedWorkspace } from '../../changes/events.js';
import type { Draft, Step } from '../../changes/plan.js';
import { loadPlan } from '../../changes/plan-store.js';
import type { ChangeReport } from '../../changes/report.js';
import { AppError, invalidArgument } from '../../common/errors.js';
import { type JsonObject, objectIn } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import type { Work } from '../../common/work.js';
import { requireRecords } from '../../library/records.js';
import type { StashClient } from '../../stash/client.js';
import { followJob, readJobQueue } from '../../stash/jobs.js';
import { namesBelow, pathRules, readLibraryFolders } from '../../stash/paths.js';
import { idList } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { highestIds, reportScan, SCAN_REPORT } from './scan-report.js';
import { watchLog } from './unreadable-files.js';

const TASK_NAMES = ['scan', 'generate', 'backup', 'stop'] as const;

const flag = (): z.ZodOptional<z.ZodBoolean> => z.boolean().optional();

const INPUT = z.object({
  task: z.enum(TASK_NAMES).describe('The task to run'),
  paths: z.array(z.string()).min(1).max(100).optional().describe('For scan: only these folders, as full paths'),
  scene_ids: idList().optional().describe('For generate: only these scenes'),
  phashes: flag().describe('Make phashes, which find copies'),
  covers: flag().describe('Make covers'),
  previews: flag().describe('Make preview videos'),
  sprites: flag().describe('Make sprite sheets, for match frames; slow'),
  overwrite: flag().describe('For generate: make them again'),
  job_id: z.string().optional().describe("For stop: Stash's id of the job"),
});
type TaskRequest = z.output<typeof INPUT>;

interface Task {
  takes: (keyof TaskRequest)[];
  step(stash: StashClient, request: TaskRequest, signal: AbortSignal): Promise<Step>;
}

/** Stash skips a path outside its libraries, and reports the scan as finished all the same. */
async function pathsInLibrary(stash: StashClient, paths: string[], signal: AbortSignal): Promise<string[]> {
  const folders = await readLibraryFolders(stash, signal);
  return paths.map((path, index) => {
    const [clean] = folders.flatMap((root) => {
      const names = namesBelow(root, path.trim());
      return names ? pathRules(root).join(root, ...names) : [];
    });
    if (clean !== undefined) return clean;
    throw invalidArgument(
      `Path ${index + 1} is in none of Stash's libraries, so Stash would skip it.`,
      'Give the whole path as Stash sees it (search_library shows paths), or leave paths out to scan everything.',
    );
  });
}

// Every flag that is left out of Stash's inputs is false, whatever its Tasks page is set to.
const TASKS: Record<TaskRequest['task'], Task> = {
  scan: {
    takes: ['paths', 'phashes', 'covers', 'previews', 'sprites'],
    async step(stash, { paths, phashes = true, covers = true, previews = false, sprites }, signal): Promise<Step> {
      const input = {
        ...(paths && { paths: unique(await pathsInLibrary(stash, paths, signal)) }),
        scanGeneratePhashes: phashes,
        scanGenerateCovers: covers,
        scanGeneratePreviews: previews,
        ...(sprites && { scanGenerateSprites: true }),
      };
      return task('metadataScan', { input: ['ScanMetadataInput!', input] });
    },
  },
  generate: {
    takes: ['scene_ids', 'phashes', 'covers', 'previews', 'sprites', 'overwrite'],
    async step(stash, request, signal): Promise<Step> {
      const usual = !(request.phashes || request.covers || request.previews || request.sprites || request.overwrite);
      const { scene_ids: ids, phashes = usual, covers = usual, previews = false, overwrite = false } = request;
      if (!(phashes || covers || previews || request.sprites))
        throw invalidArgument('There is nothing to generate.', 'Set phashes, covers, previews or sprites to true.');
      if (overwrite && covers) {
        throw invalidArgument(
          'Overwriting covers would lose chosen ones for good.',
          'Leave overwrite out to make only the missing covers, or set a cover with update_entities.',
        );
      }
      // One unknown id makes Stash generate nothing.
      if (ids) await requireRecords(stash, 'scene', ids, [], signal);
      const input = {
        ...(ids && { sceneIDs: ids }),
        phashes,
        covers,
        previews,
        overwrite,
        ...(request.sprites && { sprites: true }),
      };
      return task('metadataGenerate', { input: ['GenerateMetadataInput!', input] });
    },
  },
  backup: {
    takes: [],
    step: async () => task('backupDatabase', { input: ['BackupDatabaseInput!', { download: false }] }),
  },
  stop: {
    takes: ['job_id'],
    async step(stash, { job_id: wanted }, signal): Promise<Step> {
      const queued = (await readJobQueue(stash, signal)).map(({ id }) => id);
      const id = wanted === undefined ? queued[0] : queued.find((each) => each === wanted.trim());
      if (id !== undefined) return task('stopJob', { job_id: ['ID!', id] });
      throw queued.length === 0
        ? new AppError('not_found', 'Stash is running no job.', 'There is nothing to stop.')
        : new AppError(
            'not_found',
            "That is not the id of a job in Stash's queue.",
            `Use one of ${queued.slice(0, 20).join(', ')}, or leave job_id out to stop the first, which is running.`,
          );
    },
  },
};

async function planTask(stash: StashClient, request: TaskRequest, signal: AbortSignal): Promise<Draft> {
  const { task: name, ...options } = request;
  const { takes, step } = TASKS[name];
  const stray = Object.entries(options).find(
    ([option, value]) => value !== false && !takes.some((each) => each === option),
  );
  if (stray)
    throw invalidArgument(`${name} does not take ${stray[0]}.`, `It takes ${takes.join(', ') || 'no options'}.`);
  const details = name === 'scan' ? await highestIds(stash, signal) : undefined;
  return { items: [item(name, await step(stash, request, signal))], data: { task: name }, details };
}

/** Waits for the job that a task has started. */
async function waitFor(
  workspace: WatchedWorkspace,
  report: ChangeReport,
  sent: ChangeReport['tasks'][number],
  work: Work,
): Promise<JsonObject> {
  const id = String(sent.result);
  const job = await followJob(workspace.stashFor(), id, work).finally(() => {
    // Whatever was cached while the job ran is stale as well.
    const event: AppliedEvent = {
      report,
      tool: 'run_task',
      items: [item('task', task(sent.mutation, {}))],
      isEcho: true,
    };
    for (const listener of workspace.listeners) listener(event);
  });
  if (job?.status === 'FAILED')
    throw new AppError('task_failed', `Stash's job ${id} failed.`, "Stash's log (Settings > Logs) says why.");
  return { stash_job_id: id, outcome: job?.status.toLowerCase() ?? 'unknown' };
}

async function finishTask(workspace: WatchedWorkspace, report: ChangeReport, work: Work): Promise<JsonObject> {
  const [sent] = report.tasks;
  if (!sent) return {};
  if (!sent.mutation.startsWith('metadata')) return { outcome: 'finished' };
  const before = objectIn(loadPlan(workspace, report.plan_id).details);
  if (before.highest_scene_id === undefined) return waitFor(workspace, report, sent, work);
  const stash = workspace.stashFor();
  const log = await watchLog(stash, work.signal);
  try {
    const ending = await waitFor(workspace, report, sent, work);
    return { ...ending, ...(await reportScan(stash, String(sent.result), before, log, work.signal)) };
  } finally {
    log.stop();
  }
}

export const runTaskTool = defineModifyTool({
  name: 'run_task',
  description:
    'Run a Stash task and wait for it; no undo. scan (paths) says which files are new, joined a scene as copies, or unreadable; generate (scene_ids) makes what is missing; both make phashes and covers by default. backup copies the database. stop ends a Stash job (job_id, or the running one).',
  example: { task: 'backup' },
  input: INPUT,
  output: z.object({
    task: z.enum(TASK_NAMES),
    stash_job_id: z.string().optional(),
    outcome: z.enum(['finished', 'cancelled', 'unknown']).optional().describe('unknown: Stash has forgotten the job'),
    ...SCAN_REPORT.partial().shape,
  }),
  template: 'tools/run_task',
  plan: (request, { stash, signal }) => planTask(stash, request, signal),
  afterwards: (_request, report, context) => finishTask(context.workspace, report, context),
});
