// Makes a fixture: tsx record.ts RELEASE PROGRAM, where PROGRAM is dist/cli.js in a build of the commit RELEASE.
import { once } from 'node:events';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawnProgram, spawnServer } from '../../support/program.js';
import { fixtureOf, librariesOfTheFixture, libraryOfTheSecondFixture } from './setup.js';

const [release, program] = process.argv.slice(2);
const writes = [];
let onWrite = () => undefined;

const recording =
  (side) =>
  ({ mutation, query, variables }) => {
    if (!mutation || query.includes('querySQL')) return undefined;
    writes.push({ side, query, variables });
    return onWrite();
  };

async function dataOf(server, tool: string, args: object) {
  const { structuredContent, content } = await server.mcp.callTool({ name: tool, arguments: args });
  if (!structuredContent.data?.plan_id) throw new Error(`${tool}: ${content[0].text}`);
  return structuredContent.data;
}

/** The server is killed once Stash has done the plan's first write, and before the answer arrives. */
async function crashIn(server, plan_id: string) {
  onWrite = () => ({ rewrite: async () => void (await server.kill()) });
  await dataOf(server, 'apply_plan', { plan_id }).catch(() => undefined);
}

async function firstRelease() {
  const { target, options } = await librariesOfTheFixture(recording);
  const server = await spawnServer(target, { ...options, program });
  const planOf = async (scene_ids) => (await dataOf(server, 'smart_resolve', { scene_ids })).plan_id;
  const sync = await dataOf(server, 'sync_libraries', { remote: 'nas', direction: 'both' });
  const edit = await dataOf(server, 'update_entities', { type: 'scene', ids: [5], set: { rating100: 20 } });
  const resolve = await dataOf(server, 'apply_plan', { plan_id: await planOf([1, 2]) });
  await dataOf(server, 'dismiss_duplicates', { scene_ids: [5, 6] });
  const [waiting, unfinished] = [await planOf([7, 8]), await planOf([3, 4])];
  await crashIn(server, unfinished);
  return {
    server,
    ids: { sync: sync.change_id, edit: edit.change_id, resolve: resolve.change_id, waiting, unfinished },
  };
}

/** Decides groups on that release's review page, as its script did. */
async function decideOnPage(target, options, decisions: Record<string, object>) {
  const { child, output, kill } = spawnProgram(['review', '--no-open'], { ...options, stash: target });
  while (!/http:\S+/.test(output.stdout)) await once(child.stdout, 'data');
  const [link] = /http:\S+/.exec(output.stdout);
  for (const [group, body] of Object.entries(decisions)) {
    const html = await (await fetch(`${link}groups`)).text();
    const [, seen] = new RegExp(`data-group="${group}" data-seen="(.*?)"`).exec(html);
    const action = 'choice' in body ? 'choose' : 'pick';
    await (await fetch(link + action, { method: 'POST', body: JSON.stringify({ group, seen, ...body }) })).text();
  }
  await kill('SIGTERM');
}

async function secondRelease() {
  const { target, options } = await libraryOfTheSecondFixture(recording);
  const server = await spawnServer(target, { ...options, program });
  const planOf = async (tool, args) => (await dataOf(server, tool, args)).plan_id;
  const preview = (tool, args) => planOf(tool, { ...args, dry_run: true });
  const merge = async (args) =>
    (await dataOf(server, 'apply_plan', { plan_id: await planOf('smart_resolve', args) })).change_id;
  const ids = {
    resolve: await merge({ scene_ids: [1, 2] }),
    purge: await preview('purge_files', { scene_ids: [2] }),
    waiting: await planOf('smart_resolve', { scene_ids: [3, 4] }),
    accepted: await planOf('smart_resolve', { scene_ids: [5, 6], accept: [5] }),
    protectedResolve: await merge({ scene_ids: [7, 8], accept: [7], protect_paths: ['old'] }),
    dismissal: (await dataOf(server, 'dismiss_duplicates', { scene_ids: [9, 10] })).change_id,
    sync: await preview('sync_scene', { target_id: 12, source_ids: [11], then_delete_sources: true }),
    undo: (await dataOf(server, 'undo', { change_id: await merge({ scene_ids: [13, 14] }) })).change_id,
    silentResolve: await merge({ scene_ids: [15, 16], accept: [15] }),
    acceptedPurge: await preview('purge_files', { scene_ids: [16], accept_files: [15] }),
    twinPurge: await preview('purge_files', { scene_ids: [25] }),
    deletion: await preview('delete_scene', { scene_ids: [26], keeper_id: 27, delete_files: true }),
    unfinished: await planOf('smart_resolve', { scene_ids: [17, 18] }),
  };
  const decisions = { '19-20': { choice: 'dismiss' }, '21-22': { choice: 'leave' }, '23-24': { scene_id: '23' } };
  await decideOnPage(target, { ...options, program, home: server.home }, decisions);
  await crashIn(server, ids.unfinished);
  return { server, ids };
}

const { server, ids } = await { '733457e': firstRelease, e07c88f: secondRelease }[release]();
const fixture = fixtureOf(release);
rmSync(fixture, { recursive: true, force: true });
// Locks and caches are no part of what a release promises.
const isState = (path: string) => !/[\\/](locks|evidence|frames-1|searches)$/.test(path);
cpSync(server.dataFolder, join(fixture, 'data'), { recursive: true, filter: isState });
writeFileSync(join(fixture, 'recording.json'), `${JSON.stringify({ ids, writes }, null, 2)}\n`);
process.exit(0);
