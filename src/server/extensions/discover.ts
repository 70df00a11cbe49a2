import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { AppError } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { defineExtension, type Extension } from './contract.js';
import { defineTool } from './define-tool.js';

const MODULE = /^[^._].*\.m?js$/;
const hook = z.custom((value) => typeof value === 'function', 'must be a function').optional();

const SHAPE = z.object({
  name: z.string().regex(/^[\w.-]{1,60}$/),
  version: z.string(),
  dependencies: z.array(z.string()).optional(),
  config: z
    .custom((value) => isObject(value) && typeof value.safeParse === 'function', 'must be a zod schema')
    .optional(),
  load: hook,
  activate: hook,
  deactivate: hook,
});

function indexIn(folder: string): string | undefined {
  return ['index.mjs', 'index.js'].map((name) => join(folder, name)).find(existsSync);
}

/** A folder with an index module is one extension. In any other, each module is one, and each folder with an index. */
export function modulesIn(folder: string): string[] {
  const own = indexIn(folder);
  if (own) return [own];
  return readdirSync(folder)
    .sort()
    .flatMap((name) => (MODULE.test(name) ? join(folder, name) : (indexIn(join(folder, name)) ?? [])));
}

export function describeIssues({ issues }: z.ZodError): string {
  return issues.map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message)).join('; ');
}

/** The object itself is kept, and not a parsed copy, since its hooks may use `this`. */
function assertExtension(value: unknown): asserts value is Extension {
  const { error } = SHAPE.safeParse(value);
  if (error) throw new TypeError(`Its default export is no extension (${describeIssues(error)}).`);
}

/** The default export is an extension, or a function that makes one from our API and so needs nothing installed beside it. */
export async function importExtension(path: string, attempt: number): Promise<Extension> {
  // Node remembers a failed import by its address.
  const module: { default?: unknown } = await import(
    pathToFileURL(path).href + (attempt > 0 ? `?attempt=${attempt}` : '')
  );
  const extension: unknown =
    typeof module.default === 'function'
      ? await module.default({ defineExtension, defineTool, z, AppError })
      : module.default;
  assertExtension(extension);
  return extension;
}
