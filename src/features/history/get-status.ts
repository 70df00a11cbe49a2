import { z } from 'zod';
import { readHistory, stateOf } from '../../changes/history.js';
import { isUndoable } from '../../changes/undo.js';
import { invalidArgument } from '../../common/errors.js';
import { packageVersion } from '../../common/package.js';
import { freshCapabilities, readTrashPath } from '../../stash/capabilities.js';
import { EXTENSION_STATES, type ToolContext } from '../../toolkit/context.js';
import { storeOf } from '../../toolkit/store.js';
import { defineTool } from '../../toolkit/tool.js';

function stopJob({ jobs, tools }: ToolContext, id: string | undefined): void {
  if (!id) throw invalidArgument('stop needs a job_id.', 'Call get_status with no arguments to list the jobs.');
  const name = jobs.toolOf(id);
  if (tools.list().some((tool) => tool.name === name && tool.category === 'modify'))
    throw invalidArgument('That job changes the library, so it runs to its end.', 'Wait for it, then call undo.');
  jobs.cancel(id);
}

export const getStatusTool = defineTool({
  name: 'get_status',
  category: 'query',
  description:
    "With job_id: wait up to 20 s more for a call that answered `running`, and get its result. Without: Stash's version and trash folder, the safety mode, whether images are allowed, and unfinished changes.",
  example: {},
  input: z.object({
    job_id: z.string().optional().describe('From a result with the status running'),
    stop: z.boolean().optional().describe('End that job, if it only reads'),
  }),
  output: z.object({
    version: z.string(),
    mode: z.string(),
    allow_images: z.boolean(),
    stash: z.object({ url: z.string(), version: z.string(), trash: z.string().nullable() }),
    undo_stack: z.int(),
    unfinished: z.array(z.object({ change_id: z.string(), plan_id: z.string(), tool: z.string() })),
    jobs: z.array(z.object({ job_id: z.string(), tool: z.string() })),
    cache: z.object({ entries: z.int(), bytes: z.int(), hits: z.int(), misses: z.int() }),
    extensions: z.array(
      z.object({
        name: z.string(),
        version: z.string().nullable(),
        state: z.enum(EXTENSION_STATES),
        error: z.string().nullable(),
      }),
    ),
  }),
  template: 'tools/get_status',
  async run({ job_id, stop }, context) {
    const { stash, jobs, guard, workspace } = context;
    if (stop) stopJob(context, job_id);
    if (job_id) return jobs.resume(job_id, context);
    const { version } = await freshCapabilities(stash);
    const history = readHistory(workspace);
    return {
      version: packageVersion(),
      mode: guard.mode,
      allow_images: context.settings.privacy.allow_images,
      stash: { url: stash.url, version, trash: await readTrashPath(stash) },
      undo_stack: history.filter(isUndoable).length,
      unfinished: history
        .filter((change) => stateOf(change) === 'unfinished')
        .map(({ header: { change_id, plan_id, tool } }) => ({ change_id, plan_id, tool })),
      jobs: jobs.running(),
      extensions: context.extensions,
      cache: storeOf(context).statistics(),
    };
  },
});
