import type { z } from 'zod';
import type { ChangeReport } from '../changes/report.js';
import type { JsonObject } from '../common/json.js';
import type { PlanCheck, ToolContext } from './context.js';
import type { Category } from './guard.js';
import { Reply } from './reply.js';

/** Annotations, read-only filtering, confirmation, the command line and the reference page all follow from this. */
export interface ToolSpec<Input extends z.ZodObject, Output extends z.ZodObject> {
  name: string;
  category: Category;
  description: string;
  /** A call for the reference page, which a test runs on the sample library. */
  example?: z.input<Input>;
  /** Flat, and made strict here. */
  input: Input;
  /** What `data` holds on success. */
  output: Output;
  /** The template in prompts/ that renders `data`. Without one, the data is shown as it is. */
  template?: string;
  /** It has Stash ask a service outside the library. */
  openWorld?: boolean;
  run(args: z.output<Input>, context: ToolContext): Promise<z.input<Output> | Reply>;
}

export interface Tool extends Omit<ToolSpec<z.ZodObject, z.ZodObject>, 'run'> {
  /** Takes arguments that `input` has passed. */
  run(args: JsonObject, context: ToolContext): Promise<Reply>;
  /** Result fields that can only be known once a plan of this tool has run, by whichever call. */
  afterwards?(args: JsonObject, report: ChangeReport, context: ToolContext): Promise<JsonObject>;
}

/** All that listing a tool and checking its arguments need. */
export type ToolDeclaration = Omit<Tool, 'run'>;

/** What one folder of features/ adds to the server. */
export interface Feature {
  name: string;
  tools: readonly Tool[];
  checkPlan?: PlanCheck;
}

export function defineTool<Input extends z.ZodObject, Output extends z.ZodObject>(spec: ToolSpec<Input, Output>): Tool {
  const template = spec.template ?? 'tools/plain';
  return {
    ...spec,
    input: spec.input.strict(),
    async run(args, context): Promise<Reply> {
      // The pipeline has parsed them with `input`.
      const result = await spec.run(args as z.output<Input>, context);
      return result instanceof Reply ? result : new Reply({ data: result, template });
    },
  };
}
