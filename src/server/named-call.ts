import { AppError } from '../common/errors.js';
import { nearest } from '../common/nearest.js';
import { clip } from '../common/text.js';
import type { SafetyGuard } from '../safety/guard.js';
import type { Caller, Services } from '../tools/context.js';
import { callTool, visibleTools } from './pipeline.js';
import type { CallResult } from './present.js';

export function unknownTool(services: Services, guard: SafetyGuard, name: string): AppError {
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
  const tool = services.tools.get(name);
  if (!tool) throw unknownTool(services, caller.guard, name);
  return callTool(services, caller, tool, args);
}
