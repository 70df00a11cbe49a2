// Measures the memory that undoing many merges with large covers takes, beside a throw-away real Stash.

import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageRoot } from '../src/common/package.js';
import { gql } from '../test/support/gql.js';
import { picture } from '../test/support/library.js';
import { pairs } from '../test/support/pairs.js';
import { startRealStash } from '../test/support/real-stash.js';
import { missesOf, type Row, rowsTable } from './rows.js';
import { check, Server } from './server.js';
import { stashProgram } from './stash-program.js';

const MERGES = 500;
const COVER_BYTES = 300_000;

const STASH_BIN = stashProgram();
const stash = await startRealStash(STASH_BIN, { library: pairs(MERGES) });
const dataFolder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-bench-'));

/** Each call gets a process of its own, so that the peak is that call's. */
async function measure(work: string, call: (server: Server) => ReturnType<Server['measure']>): Promise<Row> {
  const program = [join(packageRoot(), 'dist', 'cli.js'), '--mode', 'full_access', '--data-dir', dataFolder];
  const server = new Server(stash.url, {}, program);
  try {
    await server.connect();
    const { ms, result } = await call(server);
    check(result.applied === MERGES && result.problems.length === 0, `${work} applies every item`);
    return { work, ours: ms, peakMb: server.load().peakMb };
  } finally {
    await server.stop();
  }
}

try {
  for (let id = 1; id <= 2 * MERGES; id++) {
    const bytes = Buffer.concat([Buffer.from(picture(id), 'base64'), randomBytes(COVER_BYTES)]);
    const input = { id, cover_image: `data:image/png;base64,${bytes.toString('base64')}` };
    await gql(stash, 'mutation($input:SceneUpdateInput!){sceneUpdate(input:$input){id}}', { input });
  }
  const rows = [
    await measure(`${MERGES} merges with 300 kB covers`, async (server) =>
      server.measure('apply_plan', { plan_id: (await server.call('smart_resolve', {})).plan_id }),
    ),
    await measure('their undo', (server) => server.measure('undo', {})),
  ];
  check((await gql(stash, '{stats{scene_count}}')).stats.scene_count === 2 * MERGES, 'every scene is back');
  console.log(rowsTable(rows, true));
  process.exitCode = rows.some((row) => missesOf(row).length > 0) ? 1 : 0;
} finally {
  await stash.stop();
  rmSync(dataFolder, { recursive: true, force: true });
}
