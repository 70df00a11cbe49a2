import { expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { pair, pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { copies, threeGroups } from './library.js';
import { bodiesOf, cardsIn, choices, openReview, sceneIds, textOf } from './support.js';

const takeOut = (page, group, scene_id, out = true) => page.decide(group, { scene_id, out }, 'take_out');
const heights = async (stash, id) => (await stash.scene(id)).files.map(({ height }) => height);

test('takes copies out of a group, merges the rest, and leaves those two a group of their own', {
  tags: ['slow'],
}, async () => {
  const stash = await startStash({ library: copies(4) });
  const first = await openReview(stash);
  for (const id of ['1', '2']) await takeOut(first, '1-2-3-4', id);
  expect((await takeOut(first, '1-2-3-4', '3')).status).toBe(400);
  expect((await first.decide('1-2-3-4', { file_id: '1' })).status).toBe(400);
  await takeOut(first, '1-2-3-4', '2', false);
  await takeOut(first, '1-2-3-4', '4');

  const page = await openReview(stash, { dataFolder: first.dataFolder });
  expect(cardsIn(await page.get())[0].text).toMatch(/not the same.*copy-a.*not the same.*copy-d.*Keep copy 1: 1600/);
  await page.apply();
  expect(await sceneIds(stash)).toEqual(['1', '2', '4']);
  expect(await heights(stash, 2)).toEqual([900, 720]);
  const { groups } = await (await connect(stash, page)).ok('find_duplicates');
  expect(groups.map(({ scene_ids }) => scene_ids)).toEqual([['1', '4'], ['2']]);
});

test('the rest of a group stays skipped after a copy has been taken out', async () => {
  const stash = await startStash({ library: copies(3) });
  const page = await openReview(stash);
  await takeOut(page, '1-2-3', '3');
  await page.decide('1-2-3', { choice: 'leave' });
  await page.apply();
  expect(await sceneIds(stash)).toEqual(['1', '2', '3']);
  expect(choices(await page.get())).toEqual({ '1-2': 'leave' });
});

test('keeps the primary file that the rules would replace, and a purge then deletes the other', {
  tags: ['slow'],
}, async () => {
  const [better, worse] = copies(2).map(({ files }) => files[0]);
  const stash = await startStash({ library: [{ files: [worse, better] }] });
  const page = await openReview(stash);
  expect((await page.decide('1', { file_id: '77' })).status).toBe(400);
  await page.decide('1', { file_id: '1' });
  await page.apply();
  expect(await heights(stash, 1)).toEqual([900, 1080]);
  expect(cardsIn(await page.get())).toEqual([]);
  await page.press(await page.free(), 'apply');
  expect(await heights(stash, 1)).toEqual([900]);
});

test('makes another file primary in a scene that needs no merge, also after a restart', {
  tags: ['slow'],
}, async () => {
  const stash = await startStash({ library: [{ files: copies(2).map(({ files }) => files[0]) }] });
  const first = await openReview(stash);
  expect(choices(await first.press(await first.get(), 'list_scenes'))).toEqual({ 1: 'leave' });
  await first.decide('1', { file_id: '2' });

  const page = await openReview(stash, { dataFolder: first.dataFolder });
  await page.apply();
  expect(await heights(stash, 1)).toEqual([900, 1080]);
  expect(cardsIn(await page.get())).toEqual([]);
  await page.press(await page.press(await page.get('history'), 'undo'), 'apply');
  expect(await heights(stash, 1)).toEqual([1080, 900]);
});

test('narrows by hold, folder and text, however they are typed', async () => {
  const library = threeGroups();
  library[0].title = 'Île aux Fous';
  library[4].files[0].path = 'Old Drive/2019/gulls.mp4';
  const stash = await startStash({ library });
  const page = await openReview(stash);
  const shown = async (query) => Object.keys(choices(await page.get(`groups?${new URLSearchParams(query)}`))).sort();
  expect(await shown({ hold: 'sidecar' })).toEqual(['3-4']);
  expect(await shown({ text: ' FOUS  ile ' })).toEqual(['1-2']);
  expect(await shown({ text: '#6' })).toEqual(['5-6']);
  for (const folder of ['old drive', `${stash.root}/Old Drive/`, '"Old Drive\\2019"'])
    expect(await shown({ folder }), folder).toEqual(['5-6']);
  expect(await shown({ folder: 'old' })).toEqual(['1-2', '3-4']);
  expect(await shown({ folder: 'old', show: 'review' })).toEqual(['3-4']);
  expect(textOf(await page.get('groups?text=gulls'))).toContain('Captions or funscript (0)');
  expect((await page.post('search', { query: 'text=gulls' })).go).toBe('groups?text=gulls');
  expect(await shown({ text: '.*' })).toEqual([]);
  expect(await page.get('groups?text=%22%3E%3Cb%3E')).not.toContain('<b>');
});

test('accepts or skips all that is shown, leaves what was decided one by one, and can be taken back', {
  tags: ['slow'],
}, async () => {
  const library = [...pairs(27), ...pair(28).map((scene) => ({ ...scene, title: 'Dunes' }))];
  for (const scene of library.slice(-2)) scene.files[0].path = scene.files[0].path.replace('harbour', 'dunes');
  const stash = await startStash({ library });
  const page = await openReview(stash);
  const query = 'text=harbour';
  const all = async (choice) => ({
    ...bodiesOf(await page.get(`groups?${query}`), 'choose_all').find((body) => body.choice === choice),
    query,
  });
  await page.decide('1-2', { choice: 'dismiss' });
  await page.decide('3-4', { choice: 'leave' });
  await page.decide('5-6', { choice: 'merge' });
  expect(textOf(await page.follow('choose_all', await all('leave')))).toMatch(
    /Skip the other 24.*2 groups to merge \(1 by default\).*25 skipped 1 undecided/,
  );
  expect(await page.post('choose_all', { ...(await all('merge')), query: '' })).toMatchObject({ status: 409 });
  expect(textOf(await page.follow('choose_all', await all('merge')))).toMatch(
    /26 groups to merge.*duplicate 1 skipped/,
  );

  await page.decide('7-8', { choice: 'merge' });
  const later = await openReview(stash, page);
  const skipped = await later.press(await later.get(), 'take_back_all');
  expect(textOf(skipped)).toMatch(/You skipped 23 groups at once.*3 groups to merge/);
  expect(textOf(await later.press(skipped, 'take_back_all'))).toMatch(
    /26 groups to merge \(24 by default\).*1 skipped 24 undecided/,
  );
});

test('lists the undecided groups, and its next page passes over none when some have been decided', {
  tags: ['slow'],
}, async () => {
  const page = await openReview(await startStash({ library: pairs(28) }));
  const first = await page.get('groups?state=undecided');
  const next = /rel="next"[^>]* href="[^"]*\/(groups.*?)"/.exec(first)[1].replaceAll('&amp;', '&');
  for (const { group } of cardsIn(first).slice(0, 4)) await page.decide(group, { choice: 'merge' });
  expect(new Set([...cardsIn(first), ...cardsIn(await page.get(next))].map(({ group }) => group)).size).toBe(28);
  expect(cardsIn(await page.get('groups?state=decided'))).toHaveLength(4);
  expect(textOf(await page.get('groups?text=%231'))).toContain('Undecided (0) Decided (1) Accepted (1) Skipped (0)');
});

test('deletes a file only with the box ticked', async () => {
  const stash = await startStash({ library: pairs(1) });
  const page = await openReview(stash);
  await page.apply();
  await page.spares();
  const { go } = await page.post('free');
  const plan_id = go.split('=')[1];
  await page.get(go);
  for (const ticked of [undefined, false, 'true']) {
    expect((await page.post('apply', { plan_ids: [plan_id], ticked })).status).toBe(400);
    expect((await page.post('approve', { plan_id, ticked })).status).toBe(400);
  }
  expect((await (await connect(stash, page)).call('apply_plan', { plan_id })).status).toBe('needs_confirmation');
  expect(await heights(stash, 2)).toEqual([1080, 720]);
  await page.follow('apply', { plan_ids: [plan_id], ticked: true });
  expect(await heights(stash, 2)).toEqual([1080]);
});

test('undoes one group of a change from the history, and redoes it', { tags: ['slow'] }, async () => {
  const stash = await startStash({ library: pairs(2) });
  const page = await openReview(stash);
  const result = await page.apply();
  const row = result.split('<li>').find((each) => each.includes('Harbour 2'));
  await page.press(await page.press(row, 'undo'), 'apply');
  expect([await heights(stash, 2), await heights(stash, 4)]).toEqual([[1080, 720], [1080]]);

  const history = await page.get('history');
  expect(textOf(history)).toMatch(/Undo Applied.*Redo….*Merge duplicates Partly undone.*Undo…/);
  await page.press(await page.press(history, 'undo'), 'apply');
  expect(await sceneIds(stash)).toEqual(['2', '4']);
  expect(await heights(stash, 4)).toEqual([1080, 720]);
});

test('marks the fact behind each hold, and says which checks ran', async () => {
  const library = pairs(1);
  Object.assign(library[1].files[0], { audio_codec: '', width: 3840 });
  const page = await openReview(await startStash({ library }));
  const html = await page.get();
  expect(cardsIn(html)[0].text).toMatch(/Shape, differs 32:9 16:9.*Sound, differs silent aac.*Checked Names and facts/);
  expect([...html.matchAll(/<tr class="[^"]*holds">\s*<th scope="row">(\w+)/g)].map(([, row]) => row)).toEqual([
    'Shape',
    'Sound',
  ]);
});

test('finds a trimmed copy, lines its strip up, marks what only the film has, and merges it once accepted', {
  tags: ['slow'],
}, async () => {
  const film = (path, duration, start) => ({ files: [{ path, duration, footage: { seed: 67, start } }] });
  const stash = await startStash({ library: [film('terns.mp4', 264, 0), film('terns cut.mp4', 200, 14)] });
  const page = await openReview(stash);
  const html = await page.follow('search', { frames: true });
  expect(
    [...html.matchAll(/data-pieces=".*?start&quot;:([\d.]+)/g)].map(([, start]) => Math.round(Number(start))),
  ).toEqual([0, 14]);
  expect(cardsIn(html)[0].text).toMatch(/Only in copy 1: 0:00 to 0:14 Only in copy 1: 3:34 to 4:24 /);
  await page.decide('1-2', { choice: 'merge' });
  await page.apply();
  expect(await sceneIds(stash)).toEqual(['1']);
});

test('does not pretend to know which part a longer copy has, where no frames say so', async () => {
  const library = pairs(1);
  library[0].files[0].duration = 1700;
  const page = await openReview(await startStash({ library }), { settings: { resolve: { duration_diff: -1 } } });
  expect(cardsIn(await page.get())[0].text).toContain('Copy 1 runs 1:40 longer. No offset is known');
});

test('marks a copy that is shorter by less than its sprite sheet can place, for the players to say so', {
  tags: ['slow'],
}, async () => {
  const library = copies(2);
  for (const [at, { files }] of library.entries())
    Object.assign(files[0], { duration: 200 - 0.8 * at, footage: { seed: 1 } });
  const html = await (await openReview(await startStash({ library }))).get();
  expect(html.match(/<div class="lane[^>]*>/g).map((lane) => lane.includes('data-guessed'))).toEqual([false, true]);
});
