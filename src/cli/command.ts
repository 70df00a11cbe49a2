import { AppError } from '../common/errors.js';
import { nearest } from '../common/nearest.js';

/** What every command takes. */
export interface Flags {
  config?: string;
  dataDir?: string;
  mode?: string;
  stashUrl?: string;
  toolsets?: string;
  ffmpegPath?: string;
  sandbox?: boolean;
}

export const EXIT = { ok: 0, failed: 1, usage: 2, needsConfirmation: 3, denied: 4 } as const;

export interface Invocation<Options = object> {
  /** The command's arguments, in order. */
  args: (string | undefined)[];
  /** The common flags, and its own. */
  flags: Flags & Options;
}

/** One row of the command table. */
export interface Command {
  name: string;
  description: string;
  /** As help shows them: `<required>` or `[optional]`. */
  arguments?: string;
  /** Each flag, as in `--args <json>`, with what it is for. */
  options?: Record<string, string>;
  examples?: string[];
  /** Its code is loaded only when it runs, so that no command slows the start of another. `run` gives the exit code. */
  load(): Promise<{ run(invocation: Invocation): Promise<number> }>;
}

/** What must be wound up once the command has ended, such as an extension's last request. */
export const beforeExit: (() => unknown)[] = [];

export function noSuchCommand(name: string, known: readonly string[]): AppError {
  return new AppError(
    'usage',
    `There is no such command (did you mean ${nearest(name, known, 1)}?).`,
    'See stashapp-mcp --help.',
  );
}

export function portIn(flag: string): number {
  if (/^\d+$/.test(flag) && Number(flag) <= 65_535) return Number(flag);
  throw new AppError('usage', '--port must be a number from 0 to 65535.', 'See stashapp-mcp --help.');
}
