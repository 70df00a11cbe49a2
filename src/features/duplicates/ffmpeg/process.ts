// The only place where the server starts a program. There is no shell, and no argument comes from the library.
import { type ChildProcess, spawn } from 'node:child_process';
import { Readable } from 'node:stream';

const MOST_MESSAGE_BYTES = 100_000;
const MOST_SILENCES = 6;

export interface Command {
  program: string;
  args: string[];
  /** Is given what the program writes to its standard output. If it throws, the program is ended. */
  read(part: Buffer): void;
  /** The same for `pipe:3`. */
  readAside?(part: Buffer): void;
  /** A second program, whose input is what this one writes to `pipe:4`. */
  feeds?: Command;
}

interface Watch {
  /** The program is ended when neither its output nor `moved` has stirred for this long. */
  stalledSeconds: number;
  /** While this holds, a silent program is taken to be at work, for a few times as long. */
  isBusy?(): boolean;
  longestSeconds?: number;
  moved?: EventTarget;
  signal?: AbortSignal;
}

/** `code` and `messages` are of the first program. */
export type Ending = { code: number; messages: string };

/** Undefined if a program does not start, hangs, or is killed. */
export function runProgram(command: Command, watch: Watch): Promise<Ending | undefined> {
  const { stalledSeconds, longestSeconds = stalledSeconds, signal, moved } = watch;
  return new Promise<Ending | undefined>((resolve) => {
    const children: ChildProcess[] = [];
    const ending: Ending = { code: 0, messages: '' };
    let running = 0;
    const end = (result?: Ending): void => {
      for (const timer of [stalled, overdue]) clearTimeout(timer);
      signal?.removeEventListener('abort', giveUp);
      for (const child of children) {
        child.kill('SIGKILL');
        for (const stream of child.stdio) stream?.destroy();
      }
      resolve(result);
    };
    const giveUp = (): void => end();
    let silences = 0;
    const onSilence = (): unknown => (watch.isBusy?.() && ++silences <= MOST_SILENCES ? stalled.refresh() : giveUp());
    const stalled: NodeJS.Timeout = setTimeout(onSilence, stalledSeconds * 1000);
    const overdue = setTimeout(giveUp, longestSeconds * 1000);
    const listen = (stream: unknown, read?: (part: Buffer) => void): void => {
      if (!(stream instanceof Readable)) return;
      stream.on('error', giveUp).on('data', (part: Buffer) => {
        stalled.refresh();
        try {
          read?.(part);
        } catch {
          giveUp();
        }
      });
    };
    const start = ({ program, args, read, readAside, feeds }: Command, input?: Readable): void => {
      const asides = readAside || feeds ? (['pipe', 'pipe'] as const) : [];
      const child = spawn(program, args, {
        stdio: [input ? 'pipe' : 'ignore', 'pipe', input ? 'ignore' : 'pipe', ...asides],
        windowsHide: true,
      });
      children.push(child);
      running++;
      child.on('error', giveUp).on('close', (code) => {
        if (!input) ending.code = code ?? 0;
        // The first program must not be left writing to nobody.
        input?.unpipe().resume();
        if (code === null) giveUp();
        else if (--running === 0) end(ending);
      });
      if (input && child.stdin) input.on('error', giveUp).pipe(child.stdin.on('error', () => undefined));
      listen(child.stdout, read);
      listen(child.stdio[3], readAside);
      child.stderr?.on('data', (part: Buffer) => {
        if (ending.messages.length < MOST_MESSAGE_BYTES) ending.messages += part.toString();
      });
      if (feeds && child.stdio[4] instanceof Readable) start(feeds, child.stdio[4]);
    };
    signal?.addEventListener('abort', giveUp);
    moved?.addEventListener('data', () => stalled.refresh());
    if (signal?.aborted) giveUp();
    else start(command);
  }).catch(() => undefined);
}

/** Gathers an output that is read as a whole. */
export function gatherer(mostBytes: number): Pick<Command, 'read'> & { whole(): Buffer } {
  const parts: Buffer[] = [];
  let bytes = 0;
  return {
    read(part): void {
      parts.push(part);
      bytes += part.length;
      if (bytes > mostBytes) throw new RangeError('too much output');
    },
    whole: () => Buffer.concat(parts),
  };
}
