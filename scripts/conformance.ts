// Runs a subset of the official conformance suite: the scenarios that need no test tools of the suite's own.
import { execFile, execSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createHttpServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer, startSandbox } from '../src/index.js';
import { programOf } from './programs.js';

const BOTH = [
  'tools-list',
  'resources-list',
  'prompts-list',
  'server-sse-multiple-streams',
  'dns-rebinding-protection',
];
const SUITES = [
  { alias: 'legacy', version: '0.1.16', flags: [], scenarios: ['server-initialize', 'ping', ...BOTH] },
  {
    alias: 'modern',
    version: '0.2.0-alpha.12',
    flags: ['--spec-version', '2026-07-28'],
    scenarios: [...BOTH, 'sep-2164-resource-not-found', 'caching', 'http-header-validation'],
  },
];
const TOKEN = 'conformance';

// The suite needs Node 22. It goes in a folder of its own, where its `node` cannot shadow ours.
const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-conformance-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
const suites = SUITES.map(({ alias, version }) => [alias, `npm:@modelcontextprotocol/conformance@${version}`]);
const dependencies = { node: '22.23.3', ...Object.fromEntries(suites) };
writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }));
execSync('npm install --no-audit --no-fund --loglevel=error', { cwd: folder, stdio: 'inherit' });

const sandbox = await startSandbox();
const log = { info: (): void => undefined, warn: console.error, error: console.error };
const server = createServer({ settings: { stash: { url: sandbox.url } }, dataFolder: join(folder, 'data'), log });
const { url = '' } = await server.start({ transport: 'http', port: 0, token: TOKEN });

// The suite cannot send a token, and the server never runs without one. This adds it and changes nothing else.
const relay = createHttpServer((incoming, outgoing) => {
  const headers = { ...incoming.headers, authorization: `Bearer ${TOKEN}` };
  const forwarded = request(url, { method: incoming.method, headers }, (answer) => {
    outgoing.writeHead(answer.statusCode ?? 502, answer.headers).flushHeaders();
    answer.on('error', () => outgoing.destroy()).pipe(outgoing);
  });
  incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
  outgoing.on('close', () => forwarded.destroy());
});
await once(relay.listen(0, '127.0.0.1'), 'listening');
const address = `http://127.0.0.1:${(relay.address() as AddressInfo).port}/mcp`;

function run(alias: string, args: string[]): Promise<{ passed: boolean; output: string }> {
  const command = [programOf(alias, 'conformance', folder), 'server', '--url', address, ...args];
  return new Promise((resolve) =>
    execFile(programOf('node', 'node', folder), command, { cwd: folder, timeout: 90_000 }, (error, stdout, stderr) =>
      // A scenario that was skipped has no check, and proves nothing.
      resolve({ passed: !error && /Passed: [1-9]/.test(stdout), output: stdout + stderr }),
    ),
  );
}

const counts = { passed: 0, failed: 0 };
for (const { alias, flags, scenarios } of SUITES) {
  for (const scenario of scenarios) {
    const { passed, output } = await run(alias, ['--scenario', scenario, ...flags]);
    counts[passed ? 'passed' : 'failed']++;
    console.log(passed ? `ok    ${alias} ${scenario}` : `FAIL  ${alias} ${scenario}\n${output}`);
  }
}
await server.stop();
console.log(`Conformance, fixture-free subset: ${counts.passed} passed, ${counts.failed} failed`);
process.exit(counts.failed > 0 ? 1 : 0);
