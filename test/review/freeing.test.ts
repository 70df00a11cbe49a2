import { expect, test } from 'vitest';
import { deletePlan } from '../../src/changes/plan-store.js';
import { forPerson, withoutIds } from '../../src/review/words.js';
import { connect } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { threeGroups } from './library.js';
import { bodiesOf, openReview, textOf } from './support.js';

const fileCounts = (stash, ...ids) => Promise.all(ids.map(async (id) => (await stash.scene(id)).files.length));

/** Every pair is merged, and the assistant has planned the purge. */
async function withWaitingPurge(films: number, options = {}) {
  const stash = await startStash({ library: pairs(films) });
  const agent = await connect(stash, options);
  const { change_id } = await agent.apply('smart_resolve');
  const { plan_id } = (await agent.call('purge_files', { change_id })).data;
  const page = await openReview(stash, { dataFolder: agent.dataFolder, planId: plan_id });
  return { stash, agent, change_id, plan_id, page };
}

test('lists every spare beside its keeper, frees the ticked ones, and still offers the rest', async () => {
  const stash = await startStash({ library: threeGroups() });
  const page = await openReview(stash);
  await page.decide('3-4', { choice: 'merge' });
  await page.apply();
  expect(textOf(await page.spares())).toMatch(
    /2 files, 7 kB, can go.*Harbour 3 Spare \S*old\/harbour 3.mp4 1280×720.*Stays \S*new\/harbour 3.mp4 1920×1080.*funscript or captions.*2 files ticked 7 kB/,
  );
  expect(textOf((await page.post('tick_spare', { file_id: '5', on: false })).parts[0])).toContain('1 file ticked 3 kB');
  expect(textOf(await page.press(await page.follow('free'), 'apply'))).toContain("3 kB went to Stash's trash");
  expect(await fileCounts(stash, 2, 4, 6)).toEqual([1, 2, 2]);

  expect(textOf(await page.spares())).toContain('1 file, 4 kB, can go');
  await page.post('tick_spare', { file_id: '3', on: true });
  const insisted = await page.follow('free');
  expect(textOf(insisted)).toContain('goes in spite of a doubt');
  await page.press(insisted, 'apply');
  expect(await fileCounts(stash, 2, 4, 6)).toEqual([1, 1, 1]);
  expect(await page.spares()).toContain('No scene holds a second file');
});

test('offers no spare in a folder that its merge was told to protect', async () => {
  const stash = await startStash({ library: pairs(1) });
  const agent = await connect(stash);
  await agent.apply('smart_resolve', { protect_paths: ['old'], accept: ['1'] });
  const page = await openReview(stash, agent);
  expect(textOf(await page.spares())).toMatch(/0 files, 0 B, can go.*protected folder/);
  expect(textOf((await page.post('tick_spare', { file_id: '1', on: true })).parts[0])).toContain('0 files ticked');
});

test("deletes only the ticked files of an assistant's plan, and declines the others", { tags: ['slow'] }, async () => {
  const { stash, agent, plan_id, page } = await withWaitingPurge(2);
  const untouched = await page.get();
  const { parts } = await page.post('tick', { plan_id, file_id: '1', on: false });
  expect(textOf(parts[0])).toContain('Delete 1 file, 3 kB');
  expect((await page.post('apply', bodiesOf(untouched, 'apply')[0])).error.message).toContain('another tab');
  await page.press(parts[0], 'apply');
  expect(await fileCounts(stash, 2, 4)).toEqual([2, 1]);
  expect((await agent.call('apply_plan', { plan_id })).error.code).toBe('declined');
});

test('a plan whose files have gone leaves Waiting, and a finished one offers no Apply', {
  tags: ['slow'],
}, async () => {
  const { agent, plan_id, page } = await withWaitingPurge(2);
  const second = (await agent.call('purge_files', { scene_ids: ['4'] })).data.plan_id;
  const waiting = await page.get('waiting');
  expect(textOf(waiting)).toMatch(/Harbour 2 .*1 file, 3 kB.*Harbour 1, Harbour 2 .*2 files, 6 kB/);
  expect(waiting).toContain('cover/4');
  expect((await page.post('apply', { plan_ids: [second] })).error.code).toBe('not_previewed');

  await page.press(await page.get(), 'apply');
  expect(await agent.ok('apply_plan', { plan_id })).toMatchObject({ already_applied: true, trashed_bytes: 6000 });
  expect(await page.get('waiting')).toContain('No plan is waiting');
  for (const id of [plan_id, second]) expect(bodiesOf(await page.get(`plan?id=${id}`), 'apply')).toEqual([]);
});

test('a decline outweighs a yes in the chat, tells the assistant, and can be taken back', async () => {
  const { stash, agent, plan_id, page } = await withWaitingPurge(1, { elicit: 'accept' });
  agent.mcp.setRequestHandler('elicitation/create', async () => {
    expect(textOf(await page.press(await page.get(), 'decline'))).toContain('1 file stays');
    return { action: 'accept', content: { delete_files: true } };
  });
  expect(await agent.call('apply_plan', { plan_id })).toMatchObject({
    status: 'denied',
    error: { code: 'declined', message: expect.stringContaining('declined this plan in the review') },
  });
  expect(await fileCounts(stash, 2)).toEqual([2]);

  const waiting = await page.get('waiting');
  expect(textOf(waiting)).toMatch(/No plan is waiting.*Declined.*Harbour 1/);
  await page.press(waiting, 'take_back_decline');
  await page.press(await page.get(), 'apply');
  expect(await fileCounts(stash, 2)).toEqual([1]);
});

test('a decline after the deletion says that it came too late', async () => {
  const { plan_id, page } = await withWaitingPurge(1);
  await page.press(await page.get(), 'apply');
  expect(textOf(await page.follow('decline', { plan_id }))).toContain('came too late for 1 file');
  expect(await page.get('waiting')).not.toContain('Declined');
});

test("no page needs a plan's file, and none names a tool, a field or an id", { tags: ['slow'] }, async () => {
  const { stash, agent, change_id, plan_id, page } = await withWaitingPurge(2);
  const merge = change_id.replace('change', 'plan');
  const pages = [await page.get(), await page.get('waiting'), await page.get(`plan?id=${merge}&values`)];
  pages.push(await page.press(pages[0], 'apply'));
  pages.push(await page.follow('undo', { change_id }));
  pages.push(await page.press(pages.at(-1), 'apply'));
  for (const id of [merge, plan_id]) deletePlan(agent.services.workspace.stateFolder, id);

  const later = await openReview(stash, { dataFolder: agent.dataFolder, planId: plan_id });
  for (const path of ['', 'history', `change?id=${change_id}`]) {
    pages.push(await later.get(path));
    expect(textOf(pages.at(-1)), path).toMatch(/harbour 2/i);
  }
  pages.push(
    await later.get(`plan?id=${merge}`),
    await (await fetch(`${later.link}change?id=change-000000000000`)).text(),
  );
  for (const html of pages) {
    const words = textOf(html).replace(/\S*\/\S*/g, '');
    expect(words).not.toMatch(/[a-z]_[a-z]|rating100|#\d|(plan|change)-[0-9a-f]|(scene|file) \d+\b(?! (kB|of))|[{}]/i);
  }
});

test.each([
  ['Scene 3 has changed (rating100, o_history). Call smart_resolve again.', 'A scene has changed (rating, O count).'],
  [
    'It is unfinished (list_changes shows it), so "a_b #3. Call undo" stays.',
    'It is unfinished, so "a_b #3. Call undo" stays.',
  ],
  ['They share a file: use sync_scene.', 'They share a file.'],
  ['Mend /my_films/a_b.json, or set safety.max_undo_stack.', 'Mend /my_films/a_b.json, or set safety.max_undo_stack.'],
])('words %s for a person', (said, shown) => {
  const tools = new Map(['smart_resolve', 'list_changes', 'sync_scene'].map((name) => [name, {}]));
  expect(withoutIds(forPerson({ tools } as never, said))).toBe(shown);
});
