import { expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { threeGroups } from './library.js';
import { cardsIn, choices, openReview, retitle, sceneIds, textOf } from './support.js';

const fileCount = async (stash, id) => (await stash.scene(id)).files.length;

test('shows each group with its rule, holds, and what is carried and dropped, largest saving first', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  const html = await page.get();
  const cards = cardsIn(html);
  expect(cards[0].group).toBe('5-6');
  expect(choices(html)).toEqual({ '1-2': 'merge', '3-4': 'leave', '5-6': 'merge' });
  const held = cards.find(({ group }) => group === '3-4').text;
  for (const words of [
    '#3 has captions that the keeper lacks.',
    'Decided by resolution',
    'Resolution, decides 1920×1080 1280×720',
    'From #3: 2 tags',
    'Dropped From #3: ',
  ])
    expect(held).toContain(words);
  expect(html).toContain(`href="${stash.url}/scenes/3"`);
  expect(textOf(html)).toContain('All groups 3 10 kB');
  expect(Object.keys(choices(await page.get('groups?show=review')))).toEqual(['3-4']);
});

test('applies a pick, an acceptance and a dismissal after a preview, each plan with its audit line', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  const before = await stash.snapshot();
  await page.decide('1-2', { scene_id: '1' });
  await page.decide('3-4', { choice: 'merge' });
  await page.decide('5-6', { choice: 'dismiss' });
  const preview = await page.follow('preview');
  expect(textOf(preview)).toMatch(/2 groups\..*Scenes 5 and 6 Duplicates Not duplicates/);
  expect(await stash.snapshot()).toEqual(before);

  expect(textOf(await page.press(preview, 'apply'))).toMatch(/2 applied.*1 applied/);
  expect(await sceneIds(stash)).toEqual(['1', '4', '5', '6']);
  expect((await stash.scene(1)).files.map(({ height }) => height)).toEqual([720, 1080]);
  expect(page.logs.filter(({ msg }) => msg === 'audit')).toMatchObject([
    { tool: 'apply_plan', status: 'success' },
    { tool: 'apply_plan', status: 'success' },
  ]);
  expect(cardsIn(await page.get())).toEqual([]);
});

test('offers to free the space, and takes a merge back from the history', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  const merged = await page.press(await page.follow('preview'), 'apply');
  const undone = await page.press(await page.press(await page.get('history'), 'undo'), 'apply');
  expect(textOf(undone)).toContain('The scene that was #1 is back as');
  expect(await sceneIds(stash)).toHaveLength(6);
  expect(merged).toContain('Free the space');

  const again = await page.press(await page.follow('preview'), 'apply');
  const purge = await page.press(again, 'purge');
  expect(textOf(purge)).toMatch(/cannot be undone.*old\/harbour 1\.mp4.*Approve and delete 2 files/);
  expect(await fileCount(stash, 2)).toBe(2);
  expect(textOf(await page.press(purge, 'apply'))).toContain("7 kB went to Stash's trash");
  expect([await fileCount(stash, 2), await fileCount(stash, 6)]).toEqual([1, 1]);
});

test('says why a spare stays, and deletes it only when asked for by name', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  await page.decide('3-4', { choice: 'merge' });
  const purge = await page.press(await page.press(await page.follow('preview'), 'apply'), 'purge');
  expect(textOf(purge)).toMatch(/1 file stays \S*old\/harbour 2\.mp4 It has a funscript or captions/);
  await page.press(purge, 'purge');
  await page.press(await page.follow('purge', { scene_ids: ['2', '4', '6'] }), 'apply');
  expect(await fileCount(stash, 4)).toBe(2);
  expect(await page.get('waiting')).toContain('No plan is waiting');

  const { parts } = await page.post('purge', { scene_ids: ['4'] });
  const insisted = await page.press(parts[0], 'purge');
  expect(textOf(insisted)).toContain('goes in spite of a doubt');
  await page.press(insisted, 'apply');
  expect(await fileCount(stash, 4)).toBe(1);
});

test('leaves out a held group that changed, or lost a scene, after it was accepted', async () => {
  const library = threeGroups();
  library[0].files[0].captions = ['en'];
  const stash = await startStash({ library });
  const page = await openReview(stash);
  for (const group of ['1-2', '3-4']) await page.decide(group, { choice: 'merge' });
  const [stale] = cardsIn(await page.get()).filter(({ group }) => group === '1-2');
  await retitle(stash, 1, 'Another film');
  await stash.gql('mutation{sceneDestroy(input:{id:3})}');
  const preview = await page.follow('preview');
  expect(textOf(preview)).toMatch(/2 groups have changed since you looked.*1 group\./);
  expect(choices(await page.get('groups?show=changed'))).toEqual({ '1-2': 'leave', '3-4': 'leave' });

  // A tab that still shows the old state cannot accept the new one.
  const { parts } = await page.post('choose', { group: '1-2', seen: stale.seen, choice: 'merge' });
  expect(cardsIn(parts[0])).toMatchObject([{ choice: 'leave', text: expect.stringContaining('Another film') }]);
  await page.press(preview, 'apply');
  expect(await sceneIds(stash)).toEqual(['1', '2', '4', '6']);
});

test('reports a group that changed since it was listed, before or after the preview, as a conflict', async () => {
  const stash = await startStash({ library: pairs(3) });
  const page = await openReview(stash);
  await retitle(stash, 1, 'Edited before');
  const preview = await page.follow('preview');
  await retitle(stash, 3, 'Edited after');
  expect(textOf(await page.press(preview, 'apply'))).toMatch(/1 applied, 2 conflicts.*Conflict, scenes 1, 2/);
  expect(await sceneIds(stash)).toEqual(['1', '2', '3', '4', '6']);
});

test('keeps decisions through a new search, and never turns a skip into a merge', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  await page.decide('1-2', { choice: 'leave' });
  await page.decide('3-4', { choice: 'merge' });
  await retitle(stash, 1, 'Edited');
  expect(choices(await page.follow('search'))).toEqual({ '1-2': 'leave', '3-4': 'merge', '5-6': 'merge' });
});

test("shows an agent's plan with its arguments, and applies that very plan if nothing was changed", async () => {
  const stash = await startStash({ library: threeGroups() });
  const agent = await connect(stash);
  const { plan_id } = await agent.ok('smart_resolve', { keep: ['1'], accept: ['3'] });
  const page = await openReview(stash, { dataFolder: agent.dataFolder, planId: plan_id });
  const html = await page.get();
  expect(textOf(html)).toContain('{keep: ["1"], accept: ["3"]}');
  expect(choices(html)).toEqual({ '1-2': 'merge', '3-4': 'merge', '5-6': 'merge' });
  await page.press(await page.follow('preview'), 'apply');
  expect(await sceneIds(stash)).toEqual(['1', '4', '6']);
  expect(await agent.ok('apply_plan', { plan_id })).toMatchObject({ already_applied: true, applied: 3 });
});

test("an agent's arguments hold when the person changes its plan", async () => {
  const stash = await startStash({ library: pairs(3) });
  const agent = await connect(stash);
  const { plan_id } = await agent.ok('smart_resolve', { prefer_paths: [`${stash.root}/old`], keep: ['4'] });
  const page = await openReview(stash, { dataFolder: agent.dataFolder, planId: plan_id });
  await page.decide('5-6', { choice: 'leave' });
  await page.press(await page.follow('preview'), 'apply');
  expect(await sceneIds(stash)).toEqual(['1', '4', '5', '6']);
});

test('lists waiting purges, and approves one or declines it', async () => {
  const stash = await startStash({ library: pairs(2) });
  const agent = await connect(stash);
  await agent.apply('smart_resolve');
  const [first, second] = [
    await agent.call('purge_files', { scene_ids: ['2'] }),
    await agent.call('purge_files', { scene_ids: ['4'] }),
  ].map(({ data }) => data.plan_id);
  const page = await openReview(stash, { dataFolder: agent.dataFolder, planId: first });
  const waiting = await page.get('waiting');
  for (const id of [first, second]) expect(waiting).toContain(`plan?id=${id}`);

  expect(await page.post('apply', { plan_ids: [second] })).toMatchObject({
    status: 403,
    error: { code: 'not_previewed' },
  });
  await page.press(await page.get(), 'apply');
  expect(await agent.ok('apply_plan', { plan_id: first })).toMatchObject({ already_applied: true, freed_bytes: 3000 });
  expect((await agent.call('apply_plan', { plan_id: second })).status).toBe('needs_confirmation');

  expect(await page.press(await page.get(`plan?id=${second}`), 'decline')).toContain('No plan is waiting');
  expect((await agent.call('apply_plan', { plan_id: second })).error.code).toBe('unknown_plan');
  expect([await fileCount(stash, 2), await fileCount(stash, 4)]).toEqual([1, 2]);
});

test('previews any other plan value by value, and leaves a held call for the agent to run', async () => {
  const stash = await startStash({ library: pairs(1) });
  const settings = { safety: { require_confirmation_for: ['modify', 'analyze'] } };
  const agent = await connect(stash, { settings, elicit: 'decline' });
  const deletion = await agent.call('delete_entities', { type: 'tag', ids: ['2'] });
  const page = await openReview(stash, { dataFolder: agent.dataFolder, planId: deletion.data.plan_id });
  expect(textOf(await page.get())).toContain('Delete tag #2 name: tags 2');

  const previewOf = async (tool, args) =>
    textOf(await page.get(`plan?id=${(await agent.call(tool, args)).data.plan_id}`));
  expect(await previewOf('delete_scene', { scene_ids: ['1'], delete_files: true })).toMatch(
    /old\/harbour 1\.mp4 3 kB Deleted/,
  );
  expect(await previewOf('run_task', { task: 'scan' })).toContain('Have Stash run metadataScan');

  const { plan_id } = (await agent.call('find_duplicates')).data;
  expect(await page.press(await page.get(`plan?id=${plan_id}`), 'approve')).toContain('The agent can go on');
  expect(await agent.ok('apply_plan', { plan_id })).toMatchObject({ total_groups: 1 });
});

test('pages a long list, and tells of its progress while it applies', async () => {
  const stash = await startStash({ library: pairs(110) });
  const page = await openReview(stash);
  const pages = await Promise.all([1, 2, 3, 4, 5].map((number) => page.get(`groups?page=${number}`)));
  expect(pages.map((html) => cardsIn(html).length)).toEqual([25, 25, 25, 25, 10]);
  expect(new Set(pages.flatMap(cardsIn).map(({ group }) => group)).size).toBe(110);
  expect(cardsIn(await page.get('groups?page=-3&show=constructor'))).toEqual(cardsIn(pages[0]));

  const { go } = await page.post('preview');
  expect(textOf(await page.get(`${go}&page=2`))).toContain('101–110 of 110');
  expect(textOf(await page.get(`${go}&values`))).toContain('Merge scene #1 ');
  const { steps } = await page.post('apply', { plan_ids: [go.split('=')[1]] });
  expect(steps).toContainEqual({ done: 100, total: 110, message: 'Applying' });
  expect(await sceneIds(stash)).toHaveLength(110);
});
