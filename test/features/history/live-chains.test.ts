/** @module-tag slow */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { seeded } from '../../support/library.js';
import { spawnServer } from '../../support/program.js';
import { jobsEnded } from '../../support/real-stash.js';
import { startStash, type TestStash } from '../../support/stash.js';
import { withVisibleDisk } from '../../support/visible-disk.js';
import { playable, withPlainFiles } from './playable.js';
import { CHANGES, choices, idsIn, smallLibrary } from './random-changes.js';

const CHAINS = Number(process.env.CHAINS ?? 5);
const SEED = Number(process.env.CHAIN_SEED ?? 1);
const STEPS = 12;
/** The person's own tags have ids above this, and each is used once. */
const OWN_TAGS = 100;
const OURS = [
  'resolve two scenes',
  'sync a scene',
  'delete scenes',
  'set values',
  'change lists',
  'add a tag by name',
  'move files',
  'merge tags',
];

/** What a person does to a scene. Each step's values are its own. */
const PERSON: Record<string, (id: string, step: number) => string> = {
  plays: (id, step) =>
    `sceneAddPlay(id:${id},times:["2026-01-${10 + step}T10:00:00Z"]){count} sceneSaveActivity(id:${id},playDuration:7)`,
  rates: (id, step) => `sceneUpdate(input:{id:${id},rating100:${2 * step + 1}}){id}`,
  tags: (id, step) => `bulkSceneUpdate(input:{ids:[${id}],tag_ids:{mode:ADD,ids:[${OWN_TAGS + 1 + step}]}}){id}`,
};

function libraryFor(seed: number) {
  const library = smallLibrary(seed);
  const own = Array.from({ length: STEPS }, (_, step) => ({ id: OWN_TAGS + 1 + step, name: `Mine ${step}` }));
  return { ...library, scenes: playable(library.scenes), tags: [...library.tags, ...own] };
}

async function stateOf(stash: TestStash) {
  await jobsEnded(stash);
  await stash.scan();
  const { findFiles } = await stash.gql('{findFiles{count}}');
  return {
    ...withPlainFiles(await stash.snapshot()),
    rows: findFiles.count,
    disk: stash.disk.list(),
    trash: stash.disk.trash(),
  };
}

type Setting = { stash: Awaited<ReturnType<typeof withVisibleDisk>>; other: Awaited<ReturnType<typeof spawnServer>> };

/** Once all our changes are undone, the library must be as if the person alone had been at it. */
async function runChain({ stash, other }: Setting, seed: number, tally: Record<string, number>) {
  rmSync(join(other.dataFolder, 'libraries'), { recursive: true, force: true });
  await stash.reset(libraryFor(seed));
  const client = await connect(stash, { mode: 'full_access', settings: stash.settings, dataFolder: other.dataFolder });
  const [random, log, byPerson] = [seeded(seed), [`seed ${seed}`], [] as string[]];
  /** From each id that a scene has had to its first. */
  const firstIds = new Map((await idsIn(stash)).scene.map((id) => [id, id]));
  const count = (what: string, times = 1) => void Object.assign(tally, { [what]: (tally[what] ?? 0) + times });

  async function call(tool: string, args: object = {}, caller: Pick<typeof client, 'call'> = client) {
    let result = await caller.call(tool, args);
    if (!result.error && result.data.plan_id && !('change_id' in result.data))
      result = await caller.call('apply_plan', { plan_id: result.data.plan_id });
    const { data, error, text } = result;
    log.push(`${tool} ${JSON.stringify(args)}: ${text}`);
    expect([error?.code, ...(data?.problems ?? []).map(({ code }) => code)], log.join('\n')).not.toContain('internal');
    for (const { type, was, id } of data?.created ?? [])
      if (type === 'scene' && firstIds.has(was)) firstIds.set(id, firstIds.get(was));
    if (data?.applied > 0) count(tool !== 'undo' ? 'changes' : data.redo ? 'redos' : 'undos');
    count('files restored', (data?.files ?? []).filter(({ outcome }) => outcome === 'restored').length);
    return data;
  }
  const history = async () => (await client.ok('list_changes', { limit: 200 })).changes;
  const undoOne = async (flag: string) => {
    const change = random.pick((await history()).filter((each) => each[flag]));
    if (change) await call('undo', { change_id: change.change_id });
  };

  for (let step = 0; step < STEPS; step++) {
    const all = await idsIn(stash);
    const ids = {
      ...all,
      scene: all.scene.filter((id) => firstIds.has(id)),
      tag: all.tag.filter((id) => +id <= OWN_TAGS),
    };
    const choose = choices(random.int(0, 1e9), ids);
    const ours = () => call(...CHANGES[random.pick(OURS)](choose));
    const person = async () => {
      const [act, id] = [random.pick(Object.values(PERSON)), choose.one('scene')];
      if (!id) return;
      await stash.gql(`mutation{${act(id, step)}}`);
      log.push(`person: ${act(id, step)}`);
      byPerson.push(act(firstIds.get(id), step));
      count('edits by the person');
    };
    const resolveAndPurge = async () => {
      const accept = (await client.ok('find_duplicates')).groups.map(({ scene_ids }) => scene_ids[0]);
      const merge = await call('smart_resolve', { accept, survivor: random.pick(['keeper', 'oldest']) });
      if (!merge?.applied || random.chance(0.3)) return;
      const { change_id } = merge;
      const { data } = await client.call('purge_files', { change_id, dry_run: true });
      await call('purge_files', { change_id, accept_files: data.acceptable });
    };
    const erase = () => call('delete_scene', { scene_ids: [choose.one('scene')], delete_files: true });
    // Not waited for, so that it runs into the next step.
    const task = async () => {
      const mutation = random.pick(['metadataScan(input:{})', 'metadataClean(input:{dryRun:false})']);
      await stash.gql(`mutation{${mutation}}`);
      log.push(mutation);
      count('scans and cleans');
    };
    const twoUndos = () => Promise.all([call('undo'), call('undo', {}, other)]);
    const [undo, redo] = [() => undoOne('undoable'), () => undoOne('redoable')];
    await random.pick([
      ours,
      ours,
      ours,
      person,
      person,
      person,
      resolveAndPurge,
      resolveAndPurge,
      erase,
      task,
      task,
      twoUndos,
      undo,
      redo,
    ])();
  }

  for (let isMoving = true; isMoving; ) {
    isMoving = false;
    for (const { change_id } of (await history()).filter(({ undoable }) => undoable))
      if ((await call('undo', { change_id }, random.pick([client, other])))?.applied > 0) isMoving = true;
    expect(log.length, log.join('\n')).toBeLessThan(150);
  }
  const ended = await stateOf(stash);
  await client.close();
  await stash.reset(libraryFor(seed));
  for (const mutation of byPerson) await stash.gql(`mutation{${mutation}}`);
  expect.soft(ended, log.join('\n')).toEqual(await stateOf(stash));
}

test('while a person, Stash and a second process are at work, no record, value or file is lost or doubled', {
  timeout: 120_000 + CHAINS * 120_000,
}, async () => {
  const stash = await withVisibleDisk(await startStash({ library: [] }));
  const other = await spawnServer(stash, { mode: 'full_access', settings: stash.settings, home: tempFolder() });
  const tally = {};
  for (let chain = 0; chain < CHAINS; chain++) await runChain({ stash, other }, SEED + chain, tally);
  if (process.env.CHAINS) process.stdout.write(`${CHAINS} chains: ${JSON.stringify(tally)}\n`);
  expect(tally['files restored']).toBeGreaterThan(0);
});
