import { z } from 'zod';
import type { Draft, Plan } from '../../changes/plan.js';
import { savePlan } from '../../changes/plan-store.js';
import type { ChangeReport } from '../../changes/report.js';
import type { JsonObject } from '../../common/json.js';
import type { ToolContext } from '../context.js';
import { Reply } from '../reply.js';
import type { Tool } from '../tool.js';
import { carryOut, previewReply } from './carry-out.js';
import { OUTCOME } from './outcome.js';
import { judgePlan, renderNotes, summaryOf } from './preview.js';

interface ModifyToolSpec<Input extends z.ZodObject> {
  name: string;
  description: string;
  example?: z.input<Input>;
  /** `dry_run` is added. */
  input: Input;
  /** The fields of `Draft.data`, which come on top of those that every change has. */
  output?: z.ZodObject;
  /** Renders `Draft.data`, above the preview and above the outcome. */
  template?: string;
  openWorld?: boolean;
  /** Reads afresh and writes nothing. A Reply is passed on as it is, for a call that turns out to change nothing. */
  plan(args: z.output<Input>, context: ToolContext, isDryRun: boolean): Promise<Draft | Plan | Reply>;
  afterwards?(args: z.output<Input>, report: ChangeReport, context: ToolContext): Promise<JsonObject>;
}

/** The outcome fields of a call that made no plan. */
export const NO_CHANGE = {
  change_id: null,
  plan_id: null,
  applied: 0,
  conflicts: 0,
  failed: 0,
  remaining: 0,
  problems: [],
  created: [],
};

function nothingToDo(context: ToolContext, tool: string, { data, notes }: Draft): Reply {
  return new Reply({
    data: { ...data, ...NO_CHANGE, summary: summaryOf(context, { tool }, data), notes: renderNotes(context, notes) },
    template: 'plans/outcome',
  });
}

/** A tool that only builds a plan. The guard, preview, journal, resume and undo come with that. */
export function defineModifyTool<Input extends z.ZodObject>(spec: ModifyToolSpec<Input>): Tool {
  const { name, description, template, openWorld, afterwards } = spec;
  // The pipeline has checked them against `spec.input`.
  const validated = (args: JsonObject): z.output<Input> => args as z.output<Input>;
  return {
    name,
    category: 'modify',
    description,
    example: spec.example,
    template,
    openWorld,
    input: spec.input.extend({ dry_run: z.boolean().optional().describe('Only preview the plan') }).strict(),
    output: OUTCOME.extend(spec.output?.shape ?? {}),
    afterwards:
      afterwards && ((args, report, context): Promise<JsonObject> => afterwards(validated(args), report, context)),
    async run({ dry_run: isDryRun, ...args }, context): Promise<Reply> {
      const planned = await spec.plan(validated(args), context, isDryRun === true);
      if (planned instanceof Reply) return planned;
      const draft = { ...planned, items: planned.items.filter(({ phases }) => phases.length > 0) };
      if (draft.items.length === 0 && !draft.undoes) return nothingToDo(context, name, draft);
      const plan =
        'id' in planned ? planned : await savePlan(context.workspace, { tool: name, arguments: args }, draft);
      const verdict = await judgePlan(context, plan);
      // An undo with nothing left to write only moves the stack on, which needs nobody's consent.
      const mustWait = verdict.refusal || isDryRun || (verdict.needsConfirmation && plan.items.length > 0);
      return mustWait ? previewReply(context, plan, verdict) : carryOut(context, plan);
    },
  };
}
