import { createInterface } from 'node:readline';
import { stripInvisible } from '../common/text.js';
import type { Work } from '../common/work.js';
import type { Caller, Services } from '../toolkit/context.js';
import type { CallResult, Status } from '../toolkit/reply.js';
import { EXIT } from './command.js';

const BAR_WIDTH = 24;
const REDRAW_MS = 80;
const CLEAR_LINE = '\r\x1b[K';

export const EXIT_FOR: Record<Status, number> = {
  success: EXIT.ok,
  error: EXIT.failed,
  running: EXIT.failed,
  needs_confirmation: EXIT.needsConfirmation,
  denied: EXIT.denied,
};

/** Library text cannot move the cursor or hide a line: control characters are dropped. */
export function print(text: string): void {
  process.stdout.write(`${stripInvisible(text)}\n`);
}

/** Draws only on a terminal. */
export function progressBar(screen: NodeJS.WriteStream): { progress: Work['progress']; clear(): void } {
  let drawnAt: number | undefined;
  return {
    progress(done, total, message): void {
      if (!screen.isTTY || (drawnAt !== undefined && performance.now() - drawnAt < REDRAW_MS)) return;
      drawnAt = performance.now();
      const filled = total > 0 ? Math.round(Math.min(done / total, 1) * BAR_WIDTH) : 0;
      const bar = total > 0 ? ` ${'█'.repeat(filled).padEnd(BAR_WIDTH, '░')} ${done}/${total}` : '…';
      screen.write(CLEAR_LINE + `${message}${bar}`.slice(0, (screen.columns || 80) - 1));
    },
    clear: (): void => void (drawnAt !== undefined && screen.write(CLEAR_LINE)),
  };
}

export async function callWithBar(
  services: Services,
  tool: string,
  args: unknown,
  caller: Partial<Caller>,
): Promise<CallResult> {
  const { progress, clear } = progressBar(process.stderr);
  return services.call(tool, args, { ...caller, progress }).finally(clear);
}

/** Prints a result's text, and gives the exit code for it. */
export function report({ envelope, text }: CallResult): number {
  if (envelope.error) process.stderr.write(`${text}\n`);
  else print(text);
  return EXIT_FOR[envelope.status];
}

/** Shows the question and reads one line. Only y or yes agrees; the end of input, or Ctrl-C, does not. */
export async function confirm(question: string, signal: AbortSignal): Promise<boolean> {
  print(question);
  process.stdout.write('\nType yes to agree [y/N]: ');
  let answer = '';
  for await (const line of createInterface({ input: process.stdin, signal })) {
    answer = line;
    break;
  }
  if (!process.stdin.isTTY) process.stdout.write('\n');
  return /^y(es)?$/i.test(answer.trim());
}
