// Times the built program from its spawn to its answers, beside a bare Node process that echoes one line.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { packageRoot } from '../src/common/package.js';
import { startSandbox } from '../src/sandbox/index.js';

const RUNS = 31;
const MOST_TIMES_BARE = 3;
const clientInfo = { name: 'bench', version: '1' };
const MESSAGES = [
  { id: 1, method: 'initialize', params: { protocolVersion: '2025-11-25', capabilities: {}, clientInfo } },
  { id: 2, method: 'tools/list' },
];

const home = mkdtempSync(join(tmpdir(), 'stashapp-mcp-bench-'));
const sandbox = await startSandbox();

/** Milliseconds from the spawn to the answer to each message. */
async function timeAnswers(args: string[]): Promise<number[]> {
  const started = performance.now();
  const env = { HOME: home, USERPROFILE: home, STASH_URL: sandbox.url };
  const child = spawn(process.execPath, args, { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const times: number[] = [];
  for (const message of MESSAGES) {
    child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
    const answer = JSON.parse((await lines.next()).value);
    if (answer.id !== message.id || answer.error) throw new Error(`No proper answer to ${message.method}.`);
    times.push(performance.now() - started);
  }
  child.stdin.end();
  await once(child, 'close');
  return times;
}

const bare: number[][] = [];
const ours: number[][] = [];
for (let run = 0; run < RUNS; run++) {
  bare.push(await timeAnswers(['-e', 'process.stdin.pipe(process.stdout)']));
  ours.push(await timeAnswers([join(packageRoot(), 'dist', 'cli.js')]));
}
await sandbox.stop();
rmSync(home, { recursive: true });

const median = (runs: number[][], step: number): number =>
  runs.map((times) => times[step] ?? 0).sort((a, b) => a - b)[(RUNS - 1) / 2] ?? 0;
const base = median(bare, 0);
console.log(`Medians of ${RUNS} interleaved runs\nbare Node: ${base.toFixed(0)} ms`);
for (const [step, { method }] of MESSAGES.entries())
  console.log(`${method}: ${median(ours, step).toFixed(0)} ms (${(median(ours, step) / base).toFixed(1)}×)`);
process.exitCode = median(ours, 0) > MOST_TIMES_BARE * base ? 1 : 0;
