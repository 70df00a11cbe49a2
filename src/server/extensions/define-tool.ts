import { z } from 'zod';
import { AppError } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import type { Work } from '../../common/work.js';
import { type DraftOptions, EditSet } from '../../features/editing/index.js';
import type { ToolContext as OwnContext } from '../../toolkit/context.js';
import { CATEGORIES, type Category } from '../../toolkit/guard.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { defineTool as defineOwnTool, type Tool } from '../../toolkit/tool.js';
import { accessFor } from './access.js';
import type { Access } from './contract.js';

export type ToolContext = Access & Work;

/** Gathers the edits that become a plan. */
export type Edits = Pick<EditSet, 'update' | 'create' | 'getOrCreate' | 'delete'>;

interface Declaration<Input extends z.ZodObject> {
  name: string;
  description: string;
  input: Input;
}

interface ReadingTool<Input extends z.ZodObject> extends Declaration<Input> {
  category: Exclude<Category, 'modify'>;
  output?: z.ZodObject;
  /** A template in one of the prompt folders. Without one, the data is shown as JSON. */
  template?: string;
  run(args: z.output<Input>, context: ToolContext): object | Promise<object>;
}

interface ModifyingTool<Input extends z.ZodObject> extends Declaration<Input>, DraftOptions {
  category: 'modify';
  /** Writes nothing itself: the guard, preview, journal and undo follow from the edits. */
  plan(args: z.output<Input>, edits: Edits, context: ToolContext): unknown;
}

function contextFor(context: OwnContext): ToolContext {
  return { ...accessFor(context, context), signal: context.signal, progress: context.progress };
}

/** A tool of an extension's or an embedder's. It is built as ours are, and sees only what is promised. */
export function defineTool<Input extends z.ZodObject>(tool: ReadingTool<Input> | ModifyingTool<Input>): Tool {
  const { name, description, input, category } = tool;
  const require = (holds: unknown, what: string): void => {
    if (!holds) throw new TypeError(`The tool ${name} needs ${what}.`);
  };
  require(/^[\w-]{1,48}$/.test(name ?? ' '), 'a name of up to 48 letters, digits, - and _');
  require(CATEGORIES.includes(category), `a category: ${CATEGORIES.join(', ')}`);
  require(input?.shape, 'a zod object as its input');

  if (tool.category !== 'modify') {
    require(typeof tool.run === 'function', 'a run function');
    const { output = z.object({}), template } = tool;
    return defineOwnTool<Input, z.ZodObject>({
      name,
      description,
      input,
      category,
      output,
      template,
      async run(args, context) {
        const data: unknown = JSON.parse(JSON.stringify((await tool.run(args, contextFor(context))) ?? {}));
        if (isObject(data)) return data;
        throw new AppError(
          'extension',
          `The tool ${name} gave a result that is no object.`,
          'Its author must wrap it, as in {items}.',
        );
      },
    });
  }
  require(typeof tool.plan === 'function', 'a plan function, since a modify tool only describes its edits');
  return defineModifyTool({
    name,
    description,
    input,
    async plan(args, context) {
      const edits = new EditSet(context.stash, context);
      await tool.plan(args, edits, contextFor(context));
      return edits.draft({ atomic: tool.atomic, createMissing: tool.createMissing });
    },
  });
}
