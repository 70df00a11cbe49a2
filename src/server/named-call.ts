import { AppError } from '../common/errors.js';
import { nearest } from '../common/nearest.js';
import { clip } from '../common/text.js';
import type { SafetyGuard } from '../safety/guard.js';
import type { Caller, Services } from '../tools/context.js';
import type { Tool } from '../tools/tool.js';
import { callTool, visibleTools } from './pipeline.js';
import type { CallResult } from './present.js';

/** The tool, or what to tell a caller who has named none. */
export function findTool(services: Services, guard: SafetyGuard, name: string): Tool | AppError {
  const found = services.tools.get(name);
  if (found) return found;
  // The name is the caller's own text, so the log does without it.
  services.log.info({ mode: guard.mode, status: 'error', code: 'unknown_tool' }, 'audit');
  const known = visibleTools(services, guard).map((tool) => tool.name);
  return new AppError(
    'unknown_tool',
    `Unknown tool ${JSON.stringify(clip(name, 80))}.`,
    `The nearest are: ${nearest(name, known).join(', ')}.`,
  );
}

/** A call from our own process. It rejects only for an unknown tool. */
export async function callByName(
  services: Services,
  name: string,
  args: unknown,
  given: Partial<Caller> = {},
): Promise<CallResult> {
  const caller = { guard: services.guard, signal: new AbortController().signal, progress: (): void => {}, ...given };
  const tool = findTool(services, caller.guard, name);
  if (tool instanceof AppError) throw tool;
  return callTool(services, caller, tool, args);
}
