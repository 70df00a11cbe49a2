import { expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { phash } from '../support/library.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { copies, threeGroups } from './library.js';
import { cardsIn, choices, openReview, play, retitle, sceneIds, textOf, unescaped } from './support.js';

test('shows each group with its rule, holds, and what is carried and dropped, largest saving first', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  const html = await page.get();
  const cards = cardsIn(html);
  expect(cards[0].group).toBe('5-6');
  expect(choices(html)).toEqual({ '1-2': 'merge', '3-4': 'leave', '5-6': 'merge' });
  const held = cards.find(({ group }) => group === '3-4').text;
  for (const words of [
    'Copy 2 has captions that the keeper lacks.',
    'Decided by resolution',
    'Resolution, decides 1920×1080 1280×720',
    'From copy 2: 2 tags',
    'Dropped From copy 2: ',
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
  await page.decide('1-2', { file_id: '1' });
  await page.decide('3-4', { choice: 'merge' });
  await page.decide('5-6', { choice: 'dismiss' });
  const preview = await page.follow('preview');
  expect(textOf(preview)).toMatch(/2 groups\..*Harbour 3 Two scenes Duplicates Not duplicates/);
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

test('a merge that is taken back returns as skipped, with the keeper that was chosen', { tags: ['slow'] }, async () => {
  const stash = await startStash({ library: pairs(1) });
  const page = await openReview(stash);
  await page.decide('1-2', { file_id: '1' });
  expect(await page.apply()).toContain('Free the space');
  const undone = await page.press(await page.press(await page.get('history'), 'undo'), 'apply');
  expect(undone).not.toContain('Free the space');
  const [card] = cardsIn(await page.get());
  expect(card).toMatchObject({ choice: 'leave', text: expect.stringMatching(/You took its merge back.*your choice/) });

  await page.decide(card.group, { choice: 'merge' });
  await page.apply();
  expect((await stash.scene(1)).files.map(({ height }) => height)).toEqual([720, 1080]);
});

test('a pick, or taking a copy out and putting it back, leaves a skip and a "not a duplicate" as they are', async () => {
  const page = await openReview(await startStash({ library: copies(3) }));
  for (const [choice, file_id] of [
    ['leave', '2'],
    ['dismiss', '1'],
  ]) {
    await page.decide('1-2-3', { choice });
    await page.decide('1-2-3', { file_id });
    for (const out of [true, false]) await page.decide('1-2-3', { scene_id: '3', out }, 'take_out');
    expect(choices(await page.get())).toEqual({ '1-2-3': choice });
  }
  await page.decide('1-2-3', {}, 'forget');
  expect(cardsIn(await page.get())[0].text).toContain('Undecided: it will be merged');
});

test('a play or an edit withdraws no decision, and the merge carries it along', { tags: ['slow'] }, async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  await page.decide('3-4', { choice: 'merge' });
  await page.decide('1-2', { file_id: '1' });
  for (const id of [2, 3, 5]) await play(stash, id);
  await retitle(stash, 3, 'Edited');
  expect(textOf(await page.apply())).toMatch(/3 applied These/);
  expect(await sceneIds(stash)).toEqual(['1', '4', '6']);
  expect((await stash.gql('{findScene(id:4){title play_count}}')).findScene).toEqual({
    title: 'Edited',
    play_count: 4,
  });
});

test('leaves out a group that has gained a warning, or lost a scene, since it was accepted', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  for (const group of ['1-2', '3-4']) await page.decide(group, { choice: 'merge' });
  const [stale] = cardsIn(await page.get()).filter(({ group }) => group === '1-2');
  for (const id of [1, 2]) {
    const input = { id, stash_ids: [{ endpoint: 'https://box.example/graphql', stash_id: `film-${id}` }] };
    await stash.gql('mutation($input:SceneUpdateInput!){sceneUpdate(input:$input){id}}', { input });
  }
  await stash.gql('mutation{sceneDestroy(input:{id:3})}');
  const preview = await page.follow('preview');
  expect(textOf(preview)).toMatch(/2 groups have changed since you looked.*1 group\./);
  expect(choices(await page.get('groups?show=changed'))).toEqual({ '1-2': 'leave', '3-4': 'leave' });

  // A tab that still shows the old state cannot accept the new one.
  const { parts, isRefused } = await page.post('choose', { group: '1-2', seen: stale.seen, choice: 'merge' });
  expect([isRefused, cardsIn(parts[0])]).toMatchObject([
    true,
    [{ choice: 'leave', text: expect.stringContaining('different stash ids') }],
  ]);
  await page.press(preview, 'apply');
  expect(await sceneIds(stash)).toEqual(['1', '2', '4', '6']);
});

test('leaves a group alone that was edited after the preview, and names its film', async () => {
  const stash = await startStash({ library: pairs(2) });
  const page = await openReview(stash);
  const preview = await page.follow('preview');
  await retitle(stash, 3, 'Edited after');
  expect(textOf(await page.press(preview, 'apply'))).toMatch(
    /1 applied, 1 left alone.*1 second file, 3 kB.*Edited after Left alone/,
  );
  expect(await sceneIds(stash)).toEqual(['2', '3', '4']);
});

test('a preview from before the last decision is not applied', async () => {
  const stash = await startStash({ library: pairs(2) });
  const page = await openReview(stash);
  await page.decide('3-4', { choice: 'dismiss' });
  const old = await page.follow('preview');
  await page.decide('1-2', { choice: 'dismiss' });
  await page.decide('3-4', { choice: 'merge' });
  const refused = await page.press(old, 'apply');
  expect(textOf(refused)).toContain('You have decided something since');
  expect(await sceneIds(stash)).toHaveLength(4);
  await page.press(await page.press(refused, 'preview'), 'apply');
  expect(await sceneIds(stash)).toEqual(['1', '2', '4']);
});

test('keeps decisions through a new search, and never turns a skip into a merge', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  await page.decide('1-2', { choice: 'leave' });
  await page.decide('3-4', { choice: 'merge' });
  await retitle(stash, 1, 'Edited');
  expect(choices(await page.follow('search'))).toEqual({ '1-2': 'leave', '3-4': 'merge', '5-6': 'merge' });
});

test("shows an agent's plan, and applies that very plan if nothing was changed", async () => {
  const stash = await startStash({ library: threeGroups() });
  const agent = await connect(stash);
  const { plan_id } = await agent.ok('smart_resolve', { keep: ['1'], accept: ['3'] });
  const page = await openReview(stash, { dataFolder: agent.dataFolder, planId: plan_id });
  const html = await page.get();
  expect(choices(html)).toEqual({ '1-2': 'merge', '3-4': 'merge', '5-6': 'merge' });
  await page.apply();
  expect(await sceneIds(stash)).toEqual(['1', '4', '6']);
  expect(await agent.ok('apply_plan', { plan_id })).toMatchObject({ already_applied: true, applied: 3 });
});

test("an agent's arguments hold when the person changes its plan", { tags: ['slow'] }, async () => {
  const stash = await startStash({ library: pairs(3) });
  const agent = await connect(stash);
  const { plan_id } = await agent.ok('smart_resolve', { prefer_paths: [`${stash.root}/old`], keep: ['4'] });
  const page = await openReview(stash, { dataFolder: agent.dataFolder, planId: plan_id });
  await page.decide('5-6', { choice: 'leave' });
  await page.apply();
  expect(await sceneIds(stash)).toEqual(['1', '4', '5', '6']);
});

test('previews any other plan value by value, and leaves a held call for the agent to run', async () => {
  const stash = await startStash({ library: pairs(1) });
  const settings = { safety: { require_confirmation_for: ['modify', 'analyze'] } };
  const agent = await connect(stash, { settings, elicit: 'decline' });
  const deletion = await agent.call('delete_entities', { type: 'tag', ids: ['2'] });
  const page = await openReview(stash, { dataFolder: agent.dataFolder, planId: deletion.data.plan_id });
  expect(textOf(await page.get())).toContain(
    'tags 2 (tag) Tags of the scene Harbour 1 Loses tags 2 Delete this tag Name: tags 2',
  );

  const previewOf = async (tool, args) =>
    textOf(await page.get(`plan?id=${(await agent.call(tool, args)).data.plan_id}`));
  expect(await previewOf('delete_scene', { scene_ids: ['1'], delete_files: true })).toMatch(
    /Harbour 1 Spare \S*old\/harbour 1\.mp4 1280×720.* 3 kB Stays \S*new\/harbour 1\.mp4.*Approve and delete 1 file/,
  );
  expect(await previewOf('run_task', { task: 'scan' })).toContain('Have Stash run a scan');

  const { plan_id } = (await agent.call('find_duplicates')).data;
  expect(await page.press(await page.get(`plan?id=${plan_id}`), 'approve')).toContain('Your assistant can go on');
  expect(await agent.ok('apply_plan', { plan_id })).toMatchObject({ total_groups: 1 });
});

test('calls a last copy no spare, though another file of its scene has a keeper', async () => {
  const library = pairs(1);
  library[0].files.push({ path: 'old/dunes.mp4', size: 2000, phash: phash('dunes') });
  const stash = await startStash({ library });
  const agent = await connect(stash);
  const { data } = await agent.call('delete_scene', { scene_ids: ['1'], delete_files: true });
  const text = textOf(await (await openReview(stash, { dataFolder: agent.dataFolder, planId: data.plan_id })).get());
  expect(text).toMatch(/Spare \S*old\/harbour 1\.mp4.* 3 kB Stays \S*new\/harbour 1\.mp4/);
  expect(text).toMatch(/Goes \S*old\/dunes\.mp4.* 2 kB This is the last copy/);
});

test('pages a long list, and tells of its progress while it applies', { tags: ['slow'] }, async () => {
  const stash = await startStash({ library: pairs(110) });
  const page = await openReview(stash);
  const pages = [await page.get()];
  while (pages.at(-1).includes('rel="next"'))
    pages.push(await page.get(unescaped(/rel="next"[^>]* href="[^"]*\/(groups.*?)"/.exec(pages.at(-1))[1])));
  expect(pages.map((html) => cardsIn(html).length)).toEqual([25, 25, 25, 25, 10]);
  expect(new Set(pages.flatMap(cardsIn).map(({ group }) => group)).size).toBe(110);
  expect(cardsIn(await page.get('groups?from=-3&show=constructor'))).toEqual(cardsIn(pages[0]));

  const { go } = await page.post('preview');
  expect(textOf(await page.get(`${go}&page=2`))).toContain('101–110 of 110');
  expect(textOf(await page.get(`${go}&values`))).toContain('Harbour 1 Title none Harbour 1');
  const { steps } = await page.post('apply', { plan_ids: [go.split('=')[1]] });
  expect(steps).toContainEqual({ done: 100, total: 110, message: 'Applying' });
  expect(await sceneIds(stash)).toHaveLength(110);
});
