import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { packageRoot } from '../src/common/package.js';
import type { Data } from '../test/support/gql.js';

const PING_EVERY_MS = 25;
const HELLO = { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: { name: 'bench', version: '1' } };

/** A seeded library's files hold no film. What comparing costs is measured in bench/comparison. */
export const WITHOUT_COMPARING = { ffmpeg_path: false };

export type Call = [tool: string, args: object];

export interface Timed<Result = Data> {
  ms: number;
  result: Result;
}

/** What a server process cost while it worked. */
export interface Load {
  /** Linux only. */
  peakMb?: number;
  pingMs?: number;
}

export async function timed<Result>(work: () => Promise<Result>): Promise<Timed<Result>> {
  const started = performance.now();
  const result = await work();
  return { ms: performance.now() - started, result };
}

/** Of a process and the children that it has waited for. Linux only. */
export function cpuSecondsOf(pid: number): number {
  const ticks = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]?.split(' ').slice(11, 15) ?? [];
  return ticks.reduce((total, each) => total + Number(each), 0) / 100;
}

export function median(numbers: readonly number[]): number {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)] ?? Number.NaN;
}

/** Repeats `probe` for as long as `work` takes, and gives its longest time too. */
export async function whileProbing<Result>(
  probe: () => Promise<unknown>,
  everyMs: number,
  work: () => Promise<Result>,
): Promise<Timed<Result> & { longestMs: number }> {
  let [isWorking, longestMs] = [true, 0];
  const probing = async (): Promise<void> => {
    for (; isWorking; await sleep(everyMs)) longestMs = Math.max(longestMs, (await timed(probe)).ms);
  };
  const working = timed(work).finally(() => {
    isWorking = false;
  });
  const [outcome] = await Promise.all([working, probing()]);
  return { ...outcome, longestMs };
}

/** A Node process that speaks JSON-RPC on stdio, with a home folder of its own. By default, the built server. */
export class Server {
  readonly home = mkdtempSync(join(tmpdir(), 'stashapp-mcp-bench-'));
  readonly #child: ChildProcessByStdio<Writable, Readable, null>;
  readonly #closed: Promise<unknown>;
  readonly #waiting = new Map<number, (message: Data) => void>();
  #lastId = 0;
  #pingMs?: number;

  constructor(stashUrl: string, settings: object = {}, nodeArguments?: string[]) {
    const config = join(this.home, 'settings.json');
    writeFileSync(config, JSON.stringify(settings));
    const env = { HOME: this.home, USERPROFILE: this.home, STASH_URL: stashUrl };
    const args = nodeArguments ?? [join(packageRoot(), 'dist', 'cli.js'), '--config', config];
    this.#child = spawn(process.execPath, args, { env, stdio: ['pipe', 'pipe', 'ignore'] });
    this.#closed = once(this.#child, 'close').then(() => {
      for (const settle of this.#waiting.values()) settle({ error: { message: 'The server has stopped.' } });
    });
    createInterface({ input: this.#child.stdout }).on('line', (line) => {
      const message = JSON.parse(line);
      this.#waiting.get(message.id)?.(message);
      this.#waiting.delete(message.id);
    });
  }

  /** What a client does before its first call. */
  async connect(): Promise<void> {
    await this.#request('initialize', HELLO);
    this.#send({ method: 'notifications/initialized' });
    await this.#request('tools/list');
  }

  /** The data of a call that must succeed. */
  async call(name: string, args: object): Promise<Data> {
    const { status, data, error } = (await this.#request('tools/call', { name, arguments: args })).structuredContent;
    if (status === 'running') return this.call('get_status', { job_id: data.job_id });
    if (status !== 'success') throw new Error(`${name} answered ${status}: ${error?.message}`);
    return data;
  }

  cpuSeconds(): number {
    return cpuSecondsOf(this.#child.pid ?? 0);
  }

  /** Times a call, and pings the server meanwhile. */
  async measure(name: string, args: object): Promise<Timed> {
    const ping = (): Promise<unknown> => this.#request('ping');
    const { longestMs, ...call } = await whileProbing(ping, PING_EVERY_MS, () => this.call(name, args));
    this.#pingMs = Math.max(this.#pingMs ?? 0, longestMs);
    return call;
  }

  /** Since the process began. */
  load(): Load {
    const status = `/proc/${this.#child.pid}/status`;
    const peakKib = existsSync(status) ? /VmHWM:\s*(\d+)/.exec(readFileSync(status, 'utf8'))?.[1] : undefined;
    return { peakMb: peakKib ? (Number(peakKib) * 1024) / 1e6 : undefined, pingMs: this.#pingMs };
  }

  async stop(): Promise<void> {
    this.#child.stdin.end();
    await this.#closed;
    rmSync(this.home, { recursive: true, force: true });
  }

  #send(message: object): void {
    this.#child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
  }

  async #request(method: string, params?: object): Promise<Data> {
    const id = ++this.#lastId;
    const answer = new Promise<Data>((resolve) => this.#waiting.set(id, resolve));
    this.#send({ id, method, params });
    const { result, error } = await answer;
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  }
}

export async function withServer<Result>(
  stashUrl: string,
  settings: object,
  use: (server: Server) => Promise<Result>,
): Promise<Result> {
  const server = new Server(stashUrl, settings);
  try {
    await server.connect();
    return await use(server);
  } finally {
    await server.stop();
  }
}

const FIRST_CALLS = 3;

/**
 * The median time of a first call of a new process, with the worst memory and ping. `check` sees the first answer, and
 * `between` runs between two calls.
 */
export async function firstCalls(
  stashUrl: string,
  [tool, args]: Call,
  check: (result: Data, server: Server) => unknown,
  between?: () => Promise<unknown>,
): Promise<Load & { ours: number }> {
  const runs: (Load & { ms: number })[] = [];
  for (let run = 0; run < FIRST_CALLS; run++) {
    if (run > 0) await between?.();
    await withServer(stashUrl, WITHOUT_COMPARING, async (server) => {
      const { ms, result } = await server.measure(tool, args);
      runs.push({ ms, ...server.load() });
      if (result.warnings?.length > 0) throw new Error(`${tool} gave a warning: ${result.warnings[0]}`);
      if (run === 0) await check(result, server);
    });
  }
  const worst = (name: keyof Load): number | undefined => Math.max(...runs.map((run) => run[name] ?? 0)) || undefined;
  return { ours: median(runs.map(({ ms }) => ms)), peakMb: worst('peakMb'), pingMs: worst('pingMs') };
}

export function check(isRight: boolean, what: string): void {
  if (!isRight) throw new Error(`The benchmark's check failed: ${what}.`);
}
