import { afterAll, expect } from 'vitest';
import { connect, type TestClient, tempFolder } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { dataFolderIn } from '../support/program.js';
import { type ProxyAction, type ProxyRequest, startProxy } from '../support/proxy.js';
import { tagsInFilters } from '../support/saved-filters.js';
import { type StashOptions, startStash, type TestStash } from '../support/stash.js';

function library() {
  const scenes = pairs(2);
  scenes[2].os = ['2023-01-01T10:05:00Z'];
  scenes[0].files[0].interactive = true;
  scenes[1].files[0].interactive = true;
  return scenes;
}

const STASH_FOR: Record<string, StashOptions> = {
  // Two files swap their places, and a third goes into a new folder.
  move: {
    library: [
      { title: 'b', files: [{ path: 'a/film.mp4' }] },
      { title: 'a', files: [{ path: 'b/film.mp4' }] },
      { title: 'new', files: [{ path: 'c/film.mp4' }] },
    ],
  },
  identify: {
    sources: [
      { name: 'Films', kind: 'FRAGMENT', listings: [{ file: 'harbour 1.mp4', code: 'a', tags: [{ name: 'New' }] }] },
    ],
  },
};

/** Brings Stash to where the change starts, and gives the id of its plan. */
type Prepare = (client: TestClient, stash?: TestStash) => Promise<string>;

/** A scenario that needs a Stash of its own kind. */
export interface SetUp extends StashOptions {
  name: string;
  prepare(client: TestClient, stash: TestStash): Promise<string>;
}

export const planOf = async (client: TestClient, tool: string, args = {}) => {
  const { data, text } = await client.call(tool, tool === 'smart_resolve' ? args : { ...args, dry_run: true });
  expect(data?.plan_id, text).toBeTruthy();
  return data.plan_id;
};

const resolve: Prepare = (client) => planOf(client, 'smart_resolve', { accept: [3] });

const applying = async (client: TestClient, prepare: Prepare) =>
  client.ok('apply_plan', { plan_id: await prepare(client) });

const CHANGES: Record<string, Prepare> = {
  resolve,
  sync: (client) => planOf(client, 'sync_scene', { target_id: 2, source_ids: [1], then_delete_sources: true }),
  delete: (client) => planOf(client, 'delete_scene', { scene_ids: [1, 2] }),
  'delete with files': async (client) => {
    await client.ok('sync_scene', { target_id: 2, source_ids: [1] });
    return planOf(client, 'delete_scene', { scene_ids: [1], keeper_id: 2, delete_files: true });
  },
  move: (client) => planOf(client, 'move_files', { filter: { id__gte: 1 }, template: '{title}/' }),
  import: (client) => planOf(client, 'import_data', { content: 'id,code,tags\n1,a,New\n2,b,', create_missing: true }),
  identify: (client) => planOf(client, 'identify_scenes', { scene_ids: [1], source: 'Films', create_missing: true }),
  purge: async (client) => planOf(client, 'purge_files', { change_id: (await applying(client, resolve)).change_id }),
};

export const REVERSIBLE = ['resolve', 'sync', 'delete', 'move', 'import'];

export const SCENARIOS: Record<string, Prepare> = { ...CHANGES };
for (const [name, prepare] of Object.entries(CHANGES)) {
  SCENARIOS[`undo of ${name}`] = async (client, stash) => {
    await applying(client, prepare);
    // restore.sweep.test.ts has the files that are still there.
    stash?.disk.emptyTrash();
    return planOf(client, 'undo');
  };
}

export async function stateOf(stash: TestStash) {
  return {
    ...(await stash.snapshot()),
    disk: stash.disk.list(),
    trash: stash.disk.trash(),
    filters: await tagsInFilters(stash),
  };
}

export interface Trial {
  stash: TestStash;
  /** The address that every server in the trial uses. */
  target: { url: string };
  home: string;
  plan_id: string;
  client: TestClient;
  /** Hands the fault point's request, and with `lasting` every later one, to `fault`. */
  arm(fault: (request: ProxyRequest) => ProxyAction | Promise<ProxyAction>, lasting?: boolean): void;
}

/** With FAULT_STRIDE=5 a sweep tries every fifth request, and each starts one later: five faults then meet them all. */
const STRIDE = Number(process.env.FAULT_STRIDE ?? 1);
let sweeps = 0;

/**
 * Runs `disturb` once for each request that applying the scenario's plan makes. After each, a new server on the same
 * state must reach exactly the state of a clean run by applying the same plan, or the state before by undoing.
 */
export async function atEveryRequest(
  given: string | SetUp,
  disturb: (trial: Trial) => Promise<unknown>,
  recover: 'apply' | 'undo' = 'apply',
) {
  const {
    name: scenario,
    prepare,
    ...options
  }: SetUp = typeof given === 'string'
    ? { name: given, prepare: SCENARIOS[given], ...STASH_FOR[given.replace('undo of ', '')] }
    : given;
  const stash = await startStash({ library: library(), ...options });
  let onRequest: Parameters<Trial['arm']>[0] | undefined;
  const target = await startProxy(stash.url, { onRequest: (request) => onRequest?.(request) });
  const start = (home: string) => connect(target, { mode: 'full_access', dataFolder: dataFolderIn(home) });
  const setUp = async () => {
    await stash.reset(options.library ?? library());
    const home = tempFolder();
    const client = await start(home);
    return { home, client, plan_id: await prepare(client, stash) };
  };

  const clean = await setUp();
  const before = await stateOf(stash);
  const { applied, trashed_bytes } = await clean.client.ok('apply_plan', { plan_id: clean.plan_id });
  const after = await stateOf(stash);
  expect(after).not.toEqual(before);

  for (let tried = 0, point = sweeps++ % STRIDE; ; tried++, point += STRIDE) {
    const { home, client, plan_id } = await setUp();
    let seen = 0;
    const arm: Trial['arm'] = (fault, lasting) => {
      onRequest = (request) => (seen++ === point || (lasting && seen > point) ? fault(request) : undefined);
    };
    await disturb({ stash, target, home, plan_id, client, arm });
    onRequest = undefined;
    if (seen <= point) {
      expect(seen).toBeGreaterThan(3);
      return tried;
    }

    const restarted = await start(home);
    const where = `${scenario}, request ${point}`;
    if (recover === 'apply') {
      const result = await restarted.call('apply_plan', { plan_id });
      expect(result.data, `${where}: ${result.text}`).toMatchObject({ applied, failed: 0, remaining: 0 });
      expect(result.data.trashed_bytes, where).toBe(trashed_bytes);
    } else {
      const { error, text } = await restarted.call('undo');
      expect([undefined, 'nothing_to_undo'], `${where}: ${text}`).toContain(error?.code);
    }
    expect(await stateOf(stash), where).toEqual(recover === 'apply' ? after : before);
  }
}

/** Adds up fault points, and prints the total when the file ends. */
export function tally(label: string) {
  let total = 0;
  afterAll(() => void process.stdout.write(`Fault points, ${label}: ${total}\n`));
  return (points: number) => {
    total += points;
  };
}
