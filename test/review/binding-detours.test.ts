import { expect, test } from 'vitest';
import { image, original, smaller } from '../features/duplicates/pictures/photos.js';
import { playable } from '../features/history/playable.js';
import { connect } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { withVisibleDisk } from '../support/visible-disk.js';
import { copies } from './library.js';
import { bodiesOf, cardsIn, choices, openReview, play, sceneIds, textOf } from './support.js';

async function setUp(library) {
  const stash = await startStash({ library });
  const agent = await connect(stash, { mode: 'full_access' });
  return { stash, agent, page: await openReview(stash, { dataFolder: agent.dataFolder }) };
}

const undoLatest = async (page) => page.press(await page.press(await page.get('history'), 'undo'), 'apply');

test('a skipped copy is not given up for a copy outside its group, until the person accepts that', {
  tags: ['slow'],
}, async () => {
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

test.each([
  ['undo', {}],
  ['dismiss_duplicates', { scene_ids: ['1'], restore: true }],
])(
  '"not a duplicate" outlasts the assistant\'s %s, but not the person\'s undo',
  { tags: ['slow'] },
  async (tool, args) => {
    const { stash, agent, page } = await setUp(pairs(2));
    await page.decide('1-2', { choice: 'dismiss' });
    await page.decide('3-4', { choice: 'leave' });
    await page.apply();
    expect(choices(await page.get('groups'))).toEqual({ '3-4': 'leave' });
    const ended = await agent.apply(tool, args);
    expect(JSON.stringify(ended).includes('until the person clears')).toBe(tool !== 'undo');
    expect(await agent.ok('smart_resolve', { scene_ids: ['1', '2'] })).toMatchObject({
      plan_id: null,
      groups: [{ holds: ['decided'] }],
    });
    expect(choices(await page.follow('search'))).toMatchObject({ '1-2': 'dismiss' });

    await page.apply();
    await undoLatest(page);
    await agent.apply('smart_resolve');
    expect(await sceneIds(stash)).toEqual(['2', '3', '4']);
  },
);

test('a declined merge binds every plan, until the person accepts a group or takes the no back', {
  tags: ['slow'],
}, async () => {
  const { stash, agent, page } = await setUp(pairs(3));
  await page.decide('5-6', { file_id: '5' });
  const [first, second] = [await agent.ok('smart_resolve'), await agent.ok('smart_resolve')];
  await page.follow('decline', { plan_id: first.plan_id });
  const { data } = await agent.call('apply_plan', { plan_id: second.plan_id });
  expect(data.problems.map(({ reason }) => reason)).toEqual(Array(3).fill(expect.stringContaining('declined a plan')));
  expect((await agent.ok('smart_resolve', { accept: ['1'] })).plan_id).toBeNull();
  expect(cardsIn(await page.get())[0].text).toContain('You declined its merge');

  await page.decide('1-2', { choice: 'merge' });
  await page.decide('3-4', { choice: 'leave' });
  await agent.apply('smart_resolve');
  expect(await sceneIds(stash)).toEqual(['2', '3', '4', '5', '6']);
  await page.press(await page.get('waiting'), 'take_back_decline');
  await agent.apply('smart_resolve');
  expect(await sceneIds(stash)).toEqual(['2', '3', '4', '5']);
});

test.each([
  ['delete_scene', { scene_ids: ['2'] }, { keeper_id: '1' }],
  ['update_entities', { type: 'scene', ids: ['1'], set: { title: 'Quay' } }, {}],
])(
  'a declined %s is not done by another plan, until the person applies one',
  { tags: ['slow'] },
  async (tool, args, more) => {
    const { stash, agent, page } = await setUp(copies(2));
    const planned = async (given) => (await agent.call(tool, { ...given, dry_run: true })).data.plan_id;
    await page.follow('decline', { plan_id: await planned(args) });
    await play(stash, 1);
    const before = await stash.snapshot();
    const plan_id = await planned({ ...args, ...more });
    expect((await agent.call('apply_plan', { plan_id })).error.code).toBe('declined');
    expect(await stash.snapshot()).toEqual(before);
    await page.press(await page.get(`plan?id=${plan_id}`), 'apply');
    expect(await stash.snapshot()).not.toEqual(before);
  },
);

test('a file that the person has brought back from the trash stays, until they release it', {
  tags: ['slow'],
}, async () => {
  const stash = await withVisibleDisk(await startStash({ library: playable(pairs(1)) }));
  const agent = await connect(stash, { mode: 'full_access', settings: stash.settings });
  const page = await openReview(stash, { dataFolder: agent.dataFolder, settings: stash.settings });
  await agent.apply('smart_resolve');
  await agent.apply('purge_files', { scene_ids: ['2'] });
  await undoLatest(page);
  expect(await agent.ok('purge_files', { scene_ids: ['2'] })).toMatchObject({
    skipped: [{ reasons: ['declined'] }],
    acceptable: [],
  });
  await agent.call('delete_scene', { scene_ids: ['2'], delete_files: true });
  expect((await stash.scene(2)).files).toHaveLength(2);

  const waiting = await page.get('waiting');
  expect(textOf(waiting)).toMatch(/Brought back from the trash Harbour 1/);
  await page.press(waiting, 'take_back_decline');
  await agent.apply('purge_files', { scene_ids: ['2'] });
  expect((await stash.scene(2)).files).toHaveLength(1);
});

/** A page that shows these scenes as one group. */
async function pageOn({ stash, agent }, scene_ids) {
  const { review_id } = await agent.ok('smart_resolve', { scene_ids });
  return openReview(stash, { dataFolder: agent.dataFolder, planId: review_id });
}

test('two scenes that were called different do not both end up in a third', { tags: ['slow'] }, async () => {
  const { stash, agent } = await setUp(copies(3));
  const deletion = { scene_ids: ['2'], keeper_id: '1' };
  const earlier = (await agent.call('delete_scene', { ...deletion, dry_run: true })).data;
  await (await pageOn({ stash, agent }, ['2', '3'])).decide('2-3', { choice: 'dismiss' });
  expect((await agent.call('apply_plan', { plan_id: earlier.plan_id })).data.conflicts).toBe(1);
  expect((await agent.call('delete_scene', { ...deletion, scene_ids: ['2', '3'] })).error.code).toBe('protected');

  const { change_id } = await agent.apply('smart_resolve', { scene_ids: ['1', '2'] });
  await agent.apply('purge_files', { change_id });
  expect((await stash.scene(1)).files).toHaveLength(1);
  expect((await agent.ok('smart_resolve', { accept: ['1'] })).groups).toMatchObject([
    { in_plan: false, holds: ['decided'] },
  ]);
  expect((await agent.call('delete_scene', { ...deletion, scene_ids: ['3'] })).error.code).toBe('protected');
  expect(await sceneIds(stash)).toEqual(['1', '3']);
});

test('where two decided groups grow into one, the card shows both decisions, and a pick replaces neither', {
  tags: ['slow'],
}, async () => {
  const { stash, agent, page } = await setUp(copies(4));
  await (await pageOn({ stash, agent }, ['1', '2'])).decide('1-2', { choice: 'dismiss' });
  await (await pageOn({ stash, agent }, ['3', '4'])).decide('3-4', { choice: 'leave' });
  await page.decide('1-2-3-4', { file_id: '1' });
  expect(cardsIn(await page.get())).toMatchObject([
    {
      choice: 'leave',
      text: expect.stringMatching(/Copies 3, 4: You skipped it.*Copies 1, 2: You said that it is not a duplicate/),
    },
  ]);
  for (const scene_ids of [
    ['1', '2'],
    ['3', '4'],
  ])
    expect((await agent.ok('smart_resolve', { scene_ids, accept: scene_ids })).plan_id).toBeNull();

  await page.decide('1-2-3-4', { choice: 'merge' });
  await page.apply();
  expect(await sceneIds(stash)).toEqual(['1']);
});

test('decisions on images bind plans from before and after them', { tags: ['slow'] }, async () => {
  const images = [1, 2, 3].flatMap((seed) => ['a', 'b'].map((name) => image(`${name}${seed}.jpg`, original(seed))));
  const { stash, agent, page } = await setUp({ images });
  const { plan_id } = await agent.ok('smart_resolve', { type: 'image' });
  const acts = bodiesOf(await page.get(`plan?id=${plan_id}`), 'decide_pictures');
  const act = (image, wanted) =>
    page.post('decide_pictures', {
      plan_id,
      group: acts.find(({ group }) => group.startsWith(image)).group,
      ...wanted,
    });
  await act('1', { choice: 'leave' });
  await act('3', { choice: 'dismiss' });
  const { parts } = await act('5', { keeper: '6' });
  expect((await agent.call('apply_plan', { plan_id })).data).toMatchObject({ applied: 0, conflicts: 3 });

  const again = await page.press(parts[1], 'search_pictures');
  await page.press(await page.press(await page.press(again, 'apply'), 'free_pictures'), 'apply');
  expect(stash.disk.list()).toEqual(['a1.jpg', 'a2.jpg', 'b1.jpg', 'b2.jpg', 'b3.jpg']);
  await act('1', {});
  expect(await agent.ok('smart_resolve', { type: 'image', accept: ['3'] })).toMatchObject({ planned: 1 });
});

test.each([
  ['redo it', { rating: 80 }, undoLatest],
  [
    'accept it again',
    {},
    async (page) => {
      const acts = bodiesOf(await page.follow('search_pictures', { type: 'image' }), 'decide_pictures');
      await page.post(
        'decide_pictures',
        acts.find(({ choice }) => choice === 'merge'),
      );
    },
  ],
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
    expect(await agent.ok('smart_resolve', { type: 'image' })).toMatchObject({ groups: [{ holds: ['decided'] }] });

    await relent(page);
    const again = await agent.apply('smart_resolve', { type: 'image' });
    await agent.apply('purge_files', { change_id: again.change_id });
    expect(stash.disk.list()).toEqual(['large.jpg']);
  },
);

test('a gallery that the person has skipped does not go picture by picture', { tags: ['slow'] }, async () => {
  const { stash, agent, page } = await setUp({
    galleries: [{ folder: 'large' }, { folder: 'small' }],
    images: [
      image('large/1.jpg', original(1), { galleries: [1] }),
      image('small/1.jpg', smaller(1), { galleries: [2] }),
    ],
  });
  const resolve = { type: 'image', accept: ['2'] };
  const { change_id } = await agent.apply('smart_resolve', resolve);
  const purge = { change_id, accept_files: [(await agent.ok('purge_files', { change_id })).skipped[0].file_id] };
  const earlier = (await agent.call('purge_files', { ...purge, dry_run: true })).data.plan_id;
  const decide = async (choice?: string) => {
    const [{ plan_id, group }] = bodiesOf(await page.follow('search_pictures', { type: 'gallery' }), 'decide_pictures');
    expect((await page.post('decide_pictures', { plan_id, group, choice })).error).toBeUndefined();
  };
  await decide('leave');

  expect((await agent.call('apply_plan', { plan_id: earlier })).data.conflicts).toBe(1);
  await agent.call('purge_files', purge);
  expect(stash.disk.list()).toEqual(expect.arrayContaining(['large/1.jpg', 'small/1.jpg']));
  expect((await agent.call('smart_resolve', resolve)).text).toContain('belongs to gallery #2. You skipped');
  expect(textOf(await page.follow('search_pictures', { type: 'image' }))).toContain('leave a hole in a gallery.');

  await decide();
  await agent.apply('purge_files', purge);
  expect(stash.disk.list()).not.toContain('small/1.jpg');
});
