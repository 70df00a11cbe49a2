import { expect, test } from 'vitest';
import { image, original, smaller } from '../features/duplicates/pictures/photos.js';
import { connect } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { copies } from './library.js';
import { choices, openReview, sceneIds, textOf } from './support.js';

async function setUp(library) {
  const stash = await startStash({ library });
  const agent = await connect(stash, { mode: 'full_access' });
  return { stash, agent, page: await openReview(stash, { dataFolder: agent.dataFolder }) };
}

const undoLatest = async (page) => page.press(await page.press(await page.get('history'), 'undo'), 'apply');

test('a skipped copy is not given up for a copy outside its group, until the person accepts that', async () => {
  const { stash, agent, page } = await setUp(copies(3));
  const earlier = await agent.ok('smart_resolve', { scene_ids: ['1', '3'] });
  const { review_id } = await agent.ok('smart_resolve', { scene_ids: ['2', '3'] });
  const narrow = await openReview(stash, { dataFolder: agent.dataFolder, planId: review_id });
  await narrow.decide('2-3', { choice: 'leave' });
  expect((await agent.call('apply_plan', { plan_id: earlier.plan_id })).data).toMatchObject({
    applied: 0,
    problems: [{ reason: expect.stringContaining('skipped') }],
  });
  expect(await agent.ok('smart_resolve', { scene_ids: ['1', '3'], accept: ['1'] })).toMatchObject({ plan_id: null });

  await page.decide('1-2-3', { choice: 'merge' });
  await page.apply();
  expect(await sceneIds(stash)).toEqual(['1']);
});

test("a picked keeper outlasts the assistant's undo", async () => {
  const { stash, agent, page } = await setUp(pairs(1));
  await page.decide('1-2', { file_id: '1' });
  await page.apply();
  await agent.apply('undo');
  await agent.apply('smart_resolve', { accept: await sceneIds(stash) });
  const [id, ...others] = await sceneIds(stash);
  expect([(await stash.scene(id)).files[0].id, others]).toEqual(['1', []]);
});

test('"not a duplicate" outlasts the assistant\'s undo of the dismissal, but not the person\'s', async () => {
  const { stash, agent, page } = await setUp(pairs(1));
  await page.decide('1-2', { choice: 'dismiss' });
  await page.apply();
  await agent.apply('undo');
  expect(await agent.ok('smart_resolve')).toMatchObject({ plan_id: null, groups: [{ holds: ['decided'] }] });
  expect(choices(await page.follow('search'))).toEqual({ '1-2': 'dismiss' });

  await page.apply();
  await undoLatest(page);
  await agent.apply('smart_resolve');
  expect(await sceneIds(stash)).toEqual(['2']);
});

test.each([
  ['redo it', { rating: 80 }, undoLatest],
  ['take back that no', {}, async (page) => page.press(await page.get('waiting'), 'take_back_decline')],
])(
  'a merge of images that the person took back frees no file, until they %s',
  { tags: ['slow'] },
  async (_, values, relent) => {
    const images = [image('small.jpg', smaller(1), values), image('large.jpg', original(1))];
    const { stash, agent, page } = await setUp({ images });
    const { change_id } = await agent.apply('smart_resolve', { type: 'image' });
    const { plan_id } = (await agent.call('purge_files', { change_id, dry_run: true })).data;
    await undoLatest(page);
    await agent.call('apply_plan', { plan_id });
    expect(stash.disk.list()).toEqual(['large.jpg', 'small.jpg']);
    expect(await agent.ok('smart_resolve', { type: 'image' })).toMatchObject({ groups: [{ holds: ['declined'] }] });
    expect(textOf(await page.get('waiting'))).toContain('No plan can delete this file');

    await relent(page);
    const again = await agent.apply('smart_resolve', { type: 'image' });
    await agent.apply('purge_files', { change_id: again.change_id });
    expect(stash.disk.list()).toEqual(['large.jpg']);
  },
);
