import { z } from 'zod';
import { loadPlan } from '../../changes/plan-store.js';
import { confirmAndCarryOut, previewReply } from '../../toolkit/plans/carry-out.js';
import { OUTCOME } from '../../toolkit/plans/outcome.js';
import { judgePlan } from '../../toolkit/plans/preview.js';
import { defineTool } from '../../toolkit/tool.js';

export const applyPlanTool = defineTool({
  name: 'apply_plan',
  category: 'modify',
  description:
    'Carry out a plan from smart_resolve or from any needs_confirmation result, once the user agrees. Safe to repeat: it finishes an interrupted plan and never applies anything twice.',
  example: { plan_id: 'PLAN_ID' },
  input: z.object({
    plan_id: z.string().describe('From the result that made the plan'),
    dry_run: z.boolean().optional().describe('Only show the preview again'),
  }),
  output: OUTCOME,
  async run({ plan_id, dry_run }, context) {
    const plan = loadPlan(context.workspace, plan_id);
    return dry_run ? previewReply(context, plan, await judgePlan(context, plan)) : confirmAndCarryOut(context, plan);
  },
});
