/** @module-tag slow */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connect, type TestClient } from '../../support/client.js';
import { type Random, seeded } from '../../support/library.js';
import { saveTagFilter, tagsInFilters } from '../../support/saved-filters.js';
import { startStash, type TestStash } from '../../support/stash.js';
import { CHANGES, choices, idsIn, SOURCES, smallLibrary } from './random-changes.js';

const CHAINS = Number(process.env.CHAINS ?? 12);
const SEED = Number(process.env.CHAIN_SEED ?? 1);

/** Makes a change, and gives its id if it wrote anything. */
async function make(client: TestClient, tool: string, args: object): Promise<string | undefined> {
  let { data, error, text } = await client.call(tool, args);
  expect(error?.code, text).not.toBe('internal');
  if (!error && data.plan_id && !('change_id' in data))
    ({ data } = await client.call('apply_plan', { plan_id: data.plan_id }));
  return data?.applied > 0 ? data.change_id : undefined;
}

/**
 * Takes back all of `changes` in a random order, whole or by the scene, asking again for what had to wait.
 * Gives the ids of the undos. Nobody else edits anything, so waiting is the only problem allowed.
 */
async function undoAll(client: TestClient, changes: string[], random: Random, log: string[]): Promise<string[]> {
  const undos: string[] = [];
  const open = new Set(changes);
  for (let tries = 0; open.size > 0; tries++) {
    expect(tries, `stuck after:\n${log.join('\n')}`).toBeLessThan(250);
    const change_id = random.pick([...open]);
    const { change, items } = await client.ok('list_changes', { change_id });
    if (!change.undoable && !change.redoable) {
      expect(change.state).toBe('undone');
      open.delete(change_id);
      continue;
    }
    const scene = random.chance(0.4) && random.pick(items.flatMap(({ scene_ids }) => scene_ids));
    const args = { change_id, ...(scene && { scene_ids: [scene] }) };
    const { status, data, error, text } = await client.call('undo', args);
    log.push(`undo ${JSON.stringify(args)}: ${text}`);
    if (scene && error?.code === 'nothing_to_undo') continue;
    expect({ status, problems: data?.problems.filter(({ waits_for }) => !waits_for) }, log.join('\n')).toEqual({
      status: 'success',
      problems: [],
    });
    if (data.applied > 0) undos.push(data.change_id);
  }
  return undos;
}

async function runChain([stash, nas]: TestStash[], seed: number, steps: [name: string, seed: number][]) {
  await stash.reset(smallLibrary(seed));
  const isSynced = steps.some(([name]) => name === 'sync two libraries');
  if (isSynced) await nas.reset(smallLibrary(seed + 1));
  await saveTagFilter(stash, ['2', '4', '5']);
  const client = await connect(stash, { mode: 'full_access', settings: { remotes: { nas: { url: nas.url } } } });
  const [random, log, changes] = [seeded(seed), [] as string[], [] as string[]];
  const state = async () => ({
    ...(await stash.snapshot()),
    remote: isSynced && (await nas.snapshot()),
    filter: await tagsInFilters(stash),
    dismissals: (await client.ok('list_changes', { dismissals: true })).total,
  });
  const before = await state();
  for (const [name, stepSeed] of steps) {
    const [tool, args] = CHANGES[name](choices(stepSeed, await idsIn(stash)));
    const id = await make(client, tool, args);
    if (id) changes.push(id);
    log.push(`${tool} ${JSON.stringify(args)}: ${id}`);
  }
  const after = await state();

  const undos = await undoAll(client, changes, random, log);
  expect(await state(), log.join('\n')).toEqual(before);
  if (random.chance(0.5)) {
    const redos = await undoAll(client, undos, random, log);
    expect(await state(), log.join('\n')).toEqual(after);
    await undoAll(client, random.pick([changes, redos]), random, log);
    expect(await state(), log.join('\n')).toEqual(before);
  }
  await client.close();
  return changes.length;
}

test('any chain of changes, undone and redone in any order, ends as it began', {
  timeout: 60_000 + CHAINS * 20_000,
}, async () => {
  const stashes = [await startStash({ library: [], sources: SOURCES }), await startStash({ library: [] })];
  const step = fc.tuple(fc.constantFrom(...Object.keys(CHANGES)), fc.nat());
  let changes = 0;
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.array(step, { minLength: 4, maxLength: 8 }), async (seed, steps) => {
      changes += await runChain(stashes, seed, steps);
    }),
    { numRuns: CHAINS, seed: SEED, unbiased: true, endOnFailure: true },
  );
  expect(changes).toBeGreaterThan(2 * CHAINS);
  if (process.env.CHAINS) process.stdout.write(`Chains that ended as they began: ${CHAINS}, with ${changes} changes\n`);
});
