import { expect, test } from 'vitest';
import { playable } from '../features/history/playable.js';
import { connect } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';
import { withVisibleDisk } from '../support/visible-disk.js';
import { copies } from './library.js';
import { cardsIn, choices, openReview, sceneIds, textOf } from './support.js';

async function setUp(library, options = {}) {
  const stash = await startStash({ library });
  const agent = await connect(stash, options);
  return { stash, agent, page: await openReview(stash, { dataFolder: agent.dataFolder }) };
}

test("an assistant's earlier plan stops at each decision and names it, and its next plan follows them", async () => {
  const library = [...pairs(5), ...copies(3)];
  library[8].files[0].captions = ['en'];
  const { stash, agent, page } = await setUp(library);
  const { plan_id } = await agent.ok('smart_resolve');
  await page.decide('1-2', { choice: 'dismiss' });
  await page.decide('3-4', { choice: 'leave' });
  await page.decide('5-6', { file_id: '5' });
  await page.decide('9-10', { choice: 'merge' });
  await page.decide('11-12-13', { scene_id: '11', out: true }, 'take_out');
  const { applied, problems } = await agent.ok('apply_plan', { plan_id });
  expect(applied).toBe(1);
  expect(Object.fromEntries(problems.map(({ item, outcome, reason }) => [item, `${outcome} ${reason}`]))).toEqual({
    'scenes 1, 2': expect.stringMatching(/^conflict.*not duplicates/),
    'scenes 3, 4': expect.stringMatching(/^conflict.*skipped/),
    'scenes 5, 6': expect.stringMatching(/^conflict.*another copy to keep/),
    'scenes 11, 12, 13': expect.stringMatching(/^conflict.*not the same/),
  });

  const next = await agent.ok('smart_resolve', { accept: ['1', '3'] });
  expect(next.warnings.join()).toContain('decided on 5 groups');
  const said = (id) => next.groups.find(({ scene_ids }) => scene_ids.includes(id));
  expect(said('3')).toMatchObject({
    in_plan: false,
    holds: ['decided'],
    explanation: expect.stringContaining('skipped'),
  });
  expect(said('12').explanation).toContain('took #11 out');
  const shown = await openReview(stash, { dataFolder: agent.dataFolder, planId: next.review_id });
  expect(choices(await shown.get())).toEqual({
    '1-2': 'dismiss',
    '3-4': 'leave',
    '5-6': 'merge',
    '9-10': 'merge',
    '11-12-13': 'merge',
  });
  await agent.ok('apply_plan', { plan_id: next.plan_id });
  expect(await sceneIds(stash)).toEqual(['1', '2', '3', '4', '5', '8', '10', '11', '12']);
});

test('no tool gets round a skip, until the person undoes it', async () => {
  const { stash, agent, page } = await setUp(pairs(1), { mode: 'full_access' });
  await page.decide('1-2', { choice: 'leave' });
  const before = await stash.snapshot();
  const disable_protections = ['groups', 'performers', 'tags'];
  for (const args of [{}, { delete_files: true }, { keeper_id: '2', disable_protections }])
    expect(JSON.stringify(await agent.call('delete_scene', { scene_ids: ['1'], ...args }))).toContain('skipped');
  expect((await agent.ok('smart_resolve', { scene_ids: ['1', '2'], accept: ['1'] })).plan_id).toBeNull();
  expect(await stash.snapshot()).toEqual(before);
  await page.decide('1-2', {}, 'forget');
  await agent.apply('smart_resolve');
  expect(await sceneIds(stash)).toEqual(['2']);
});

test('a decision that comes after the merge says so, and still keeps the file', { tags: ['slow'] }, async () => {
  const { stash, agent, page } = await setUp(pairs(1));
  const [{ group, seen }] = cardsIn(await page.get());
  const { change_id } = await agent.apply('smart_resolve');
  const { parts } = await page.post('choose', { group, seen, choice: 'dismiss' });
  expect(textOf(parts[0])).toContain('If they have been merged, History can undo that');
  expect(await agent.ok('purge_files', { change_id })).toMatchObject({
    skipped: [{ reasons: ['decided'] }],
    acceptable: [],
  });

  const spares = await page.spares();
  expect(textOf(spares)).toContain('You said that these are not duplicates');
  await page.press(spares, 'release_spare');
  await page.press(await page.free(), 'apply');
  expect((await stash.scene(2)).files).toHaveLength(1);
});

test("a merge that the person took back is not redone by the assistant, but is by the person's Redo", {
  tags: ['slow'],
}, async () => {
  const { stash, agent, page } = await setUp(pairs(1));
  await agent.apply('smart_resolve');
  await page.press(await page.press(await page.get('history'), 'undo'), 'apply');
  expect((await agent.ok('smart_resolve')).groups).toMatchObject([{ in_plan: false, holds: ['decided'] }]);
  const [{ change_id }] = (await agent.ok('list_changes')).changes;
  const { plan_id } = (await agent.call('undo', { change_id })).data;
  expect((await agent.call('apply_plan', { plan_id })).data.problems[0].reason).toContain('took this merge back');
  await page.press(await page.press(await page.get('history'), 'undo'), 'apply');
  expect(await sceneIds(stash)).toEqual(['2']);
});

test('a decision follows a file that comes back from the trash under a new id', { tags: ['slow'] }, async () => {
  const stash = await withVisibleDisk(await startStash({ library: playable(pairs(1)) }));
  const page = await openReview(stash, { settings: stash.settings });
  await page.apply();
  await page.press(await page.free(), 'apply');
  const restored = await page.press(await page.press(await page.get('history'), 'undo'), 'apply');
  expect(textOf(restored)).toMatch(/^(?!.*Redo).*Back in Stash/);
  await page.press(await page.press(await page.get('history'), 'undo'), 'apply');
  const agent = await connect(stash, { dataFolder: page.dataFolder });
  expect((await agent.ok('smart_resolve')).groups).toMatchObject([{ in_plan: false, holds: ['decided'] }]);
});

test('a group that the assistant has taken back by name stays out of its next search, until it is named again', {
  tags: ['slow'],
}, async () => {
  const { stash, agent, page } = await setUp(pairs(2));
  const { change_id } = await agent.apply('smart_resolve');
  await agent.apply('undo', { change_id, scene_ids: ['2'] });
  const { plan_id, groups } = await agent.ok('smart_resolve');
  expect([plan_id, groups[0].explanation]).toEqual([null, expect.stringContaining('was taken back')]);
  expect(Object.values(choices(await page.follow('search')))).toEqual(['leave']);
  await agent.apply('smart_resolve', { accept: ['2'] });
  expect(await sceneIds(stash)).toEqual(['2', '4']);
});

test('the files of a declined purge are safe from every other plan, even in full_access', async () => {
  const { stash, agent, page } = await setUp(pairs(1), { mode: 'full_access' });
  const { change_id } = await agent.apply('smart_resolve');
  const planned = async () => (await agent.call('purge_files', { change_id, dry_run: true })).data.plan_id;
  const [first, second] = [await planned(), await planned()];
  await page.follow('decline', { plan_id: first });
  expect((await agent.call('apply_plan', { plan_id: second })).data.problems[0].reason).toContain('declined');
  expect(await agent.ok('purge_files', { change_id })).toMatchObject({
    skipped: [{ reasons: ['declined'] }],
    acceptable: [],
  });
  expect((await agent.ok('smart_resolve')).warnings.join()).toContain('declined to delete 1 file');
  expect((await stash.scene(2)).files).toHaveLength(2);
  await page.press(await page.spares(), 'release_spare');
  await agent.ok('purge_files', { change_id });
  expect((await stash.scene(2)).files).toHaveLength(1);
});

test.each([
  ['moveFiles', '1 file stays', 2],
  ['deleteFiles', 'came too late for 1 file', 1],
])('a decline while a purge sends %s says "%s"', { tags: ['slow'] }, async (mutation, words, filesLeft) => {
  const stash = await startStash({ library: pairs(1) });
  let interrupt: () => Promise<void>;
  const proxy = await startProxy(stash.url, {
    onRequest: async ({ query }) => void (query.includes(mutation) && (await interrupt?.())),
  });
  const agent = await connect({ url: proxy.url }, { elicit: 'accept' });
  const { change_id } = await agent.apply('smart_resolve');
  const { plan_id } = (await agent.call('purge_files', { change_id })).data;
  const page = await openReview({ url: proxy.url }, { dataFolder: agent.dataFolder, planId: plan_id });
  let answer: Promise<string>;
  interrupt = async () => {
    interrupt = undefined;
    answer = page.follow('decline', { plan_id });
    await expect.poll(() => page.get(`plan?id=${plan_id}`), { timeout: 60_000 }).toContain('<h1>Declined');
  };
  const result = await agent.call('apply_plan', { plan_id });
  expect(textOf(await answer)).toContain(words);
  expect(result.error?.code).toBe(filesLeft === 2 ? 'declined' : undefined);
  expect((await stash.scene(2)).files.map(({ path }) => path.replace(/.*\//, ''))).toEqual(
    Array(filesLeft).fill('harbour 1.mp4'),
  );
  expect(textOf(await page.get(`change?id=${change_id}`))).toContain('Harbour 1');
});

test('a decision that is made while a long plan runs holds for the groups that it has yet to reach', {
  tags: ['slow'],
}, async () => {
  const stash = await startStash({ library: pairs(101) });
  let interrupt: () => Promise<unknown>;
  const proxy = await startProxy(stash.url, {
    onRequest: async ({ query }) => void (query.includes('sceneMerge') && (await interrupt?.())),
  });
  const agent = await connect({ url: proxy.url }, { patienceMs: 2 ** 31 - 1 });
  const { plan_id } = await agent.ok('smart_resolve');
  const page = await openReview({ url: proxy.url }, { dataFolder: agent.dataFolder, planId: plan_id });
  const [{ group, seen }] = cardsIn(await page.get('groups?text=%23201'));
  interrupt = () => {
    interrupt = undefined;
    return page.post('choose', { group, seen, choice: 'leave' });
  };
  expect(await agent.ok('apply_plan', { plan_id })).toMatchObject({
    applied: 100,
    problems: [{ item: 'scenes 201, 202' }],
  });
});
