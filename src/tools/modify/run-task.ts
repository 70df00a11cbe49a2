import { z } from 'zod';
import { finishTask, planTask, TASK_NAMES } from '../../changes/edits/tasks.js';
import { idList } from '../arguments.js';
import { defineModifyTool } from '../planning/modify-tool.js';

const flag = (): z.ZodOptional<z.ZodBoolean> => z.boolean().optional();

export const runTaskTool = defineModifyTool({
  name: 'run_task',
  description:
    'Run a Stash task and wait for it; no undo. scan (paths) finds new files; generate (scene_ids) makes what is missing; both make phashes and covers by default. backup copies the database. stop ends a Stash job (job_id, or the running one).',
  input: z.object({
    task: z.enum(TASK_NAMES),
    paths: z.array(z.string()).min(1).max(100).optional(),
    scene_ids: idList().optional(),
    phashes: flag(),
    covers: flag(),
    previews: flag(),
    overwrite: flag(),
    job_id: z.string().optional(),
  }),
  output: z.object({
    task: z.enum(TASK_NAMES),
    stash_job_id: z.string().optional(),
    outcome: z.enum(['finished', 'cancelled', 'unknown']).optional().describe('unknown: Stash has forgotten the job'),
  }),
  template: 'tools/run_task',
  plan: (request, { stash, signal }) => planTask(stash, request, signal),
  afterwards: (_request, report, context) => finishTask(context.workspace, report, context),
});
