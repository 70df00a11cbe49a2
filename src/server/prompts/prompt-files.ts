import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'jsonc-parser';
import { z } from 'zod';
import { AppError } from '../../common/errors.js';
import { namesIn } from '../../storage/folder.js';
import { COMPLETABLE } from '../resources/completions.js';

/** What a prompt's file may start with, as JSON inside a Nunjucks comment. */
const HEADER = z.strictObject({
  description: z.string(),
  arguments: z
    .array(
      z.strictObject({
        name: z.string().regex(/^[a-z]\w*$/),
        description: z.string().optional(),
        required: z.boolean().optional(),
        /** What it names, for completions; an entity's name is turned into its id. "$type" defers to that argument. */
        names: z.union([z.enum(COMPLETABLE), z.string().startsWith('$')]).optional(),
      }),
    )
    .default([]),
  /** Calls of reading tools, whose text the template gets under these names. "$x" stands for the argument x. */
  reads: z
    .record(z.string(), z.strictObject({ tool: z.string(), arguments: z.looseObject({}).default({}) }))
    .default({}),
});

/** A prompt for MCP clients. `source` is its Nunjucks template. */
export type Prompt = z.output<typeof HEADER> & { name: string; source: string; fault?: AppError };

const NO_HEADER = { description: 'A prompt from prompts_dir.', arguments: [], reads: {} };

/** A file with no header keeps that of the prompt which it replaces. A faulty one is listed, and explains itself. */
function readPrompt(name: string, path: string, replaced?: Prompt): Prompt {
  const faulty = (why: string): Prompt => ({
    ...NO_HEADER,
    name,
    source: '',
    fault: new AppError('template', `${path} ${why}.`, 'Mend it or remove it, then restart the server.'),
  });
  let source: string;
  try {
    source = readFileSync(path, 'utf8');
  } catch {
    return faulty('cannot be read');
  }
  const [, json] = /^\s*\{#-?\s*(\{.*?)-?#\}/s.exec(source) ?? [];
  if (json === undefined) return { ...(replaced ?? NO_HEADER), name, source, fault: undefined };
  const mistakes: [] = [];
  const { data, error } = HEADER.safeParse(parse(json, mistakes, { allowTrailingComma: true }));
  if (mistakes.length > 0) return faulty('has a header that is not JSON');
  return data ? { ...data, name, source } : faulty(`has a mistake in its header: ${z.prettifyError(error)}`);
}

/** The prompts in each folder and in its mcp/. An earlier folder's file wins. A name that starts with _ is only a part. */
export function readPromptFiles(folders: readonly string[]): Prompt[] {
  const prompts = new Map<string, Prompt>();
  for (const folder of folders.toReversed().flatMap((each) => [each, join(each, 'mcp')])) {
    for (const file of namesIn(folder).sort()) {
      const [, name] = /^([^_.].*)\.njk$/.exec(file) ?? [];
      if (name) prompts.set(name, readPrompt(name, join(folder, file), prompts.get(name)));
    }
  }
  return [...prompts.values()];
}
