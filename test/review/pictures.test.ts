import { expect, test } from 'vitest';
import { image, jpeg, marked, opened, original, smaller } from '../features/duplicates/pictures/photos.js';
import { startStash } from '../support/stash.js';
import { bodiesOf, openReview, textOf, unescaped } from './support.js';

test('images are searched, compared, merged and purged from the page', { tags: ['slow'] }, async () => {
  const images = [
    image('quay.jpg', original(1)),
    image('<b>small.jpg', smaller(1), { rating: 80 }),
    image('marked.jpg', jpeg(marked(opened(original(1))), 80)),
  ];
  const stash = await startStash({ library: { images } });
  const page = await openReview(stash);
  const preview = await page.press(await page.get('groups'), 'search_pictures');
  expect(textOf(preview)).toMatch(
    /1 group of images to merge.*differ at the bottom right.*it stays as it is.*is smaller/,
  );
  expect(textOf(preview)).toMatch(/^(?!.*#\d).*Keep copy 1 .*Copy 2 \(.*Stays Copy 1 \S*quay\.jpg/);
  expect(preview).not.toContain('<b>small');

  const compared = await page.get(unescaped(/compare\?[^"]+/.exec(preview)[0]));
  expect(textOf(compared)).toMatch(/Wipe.*Actual size/);
  const served = await fetch(`${page.link}image/1`);
  expect(Buffer.from(await served.arrayBuffer()).equals(original(1))).toBe(true);
  expect((await fetch(`${page.link}thumbnail/1`)).headers.get('content-type')).toBe('image/jpeg');

  const deletion = await page.press(await page.press(preview, 'apply'), 'free_pictures');
  expect(textOf(deletion)).toMatch(/small\.jpg.*Stays .*quay\.jpg.*Compare the two.*Delete 1 file/);
  await page.follow('apply', bodiesOf(deletion, 'apply')[0]);
  expect(stash.disk.list()).toEqual(['marked.jpg', 'quay.jpg']);

  const again = await page.press(await page.get('groups'), 'search_pictures');
  const { parts } = await page.post('decide_pictures', bodiesOf(again, 'decide_pictures').at(-1));
  const dismissal = await page.press(parts[0], 'dismiss_pictures');
  expect(textOf(dismissal)).toContain('Two images Duplicates Not duplicates');
  await page.press(dismissal, 'apply');
  expect(textOf(await page.press(await page.get('groups'), 'search_pictures'))).not.toContain('marked.jpg');
  expect(textOf(await page.get('history'))).not.toMatch(/undefined|NaN/);
});

test('the spare of an accepted group can be freed, once the person ticks it', { tags: ['slow'] }, async () => {
  const images = [image('quay.jpg', original(1)), image('marked.jpg', jpeg(marked(opened(original(1))), 80))];
  const stash = await startStash({ library: { images } });
  const page = await openReview(stash);
  const held = await page.press(await page.get('groups'), 'search_pictures');
  await page.post(
    'decide_pictures',
    bodiesOf(held, 'decide_pictures').find(({ choice }) => choice === 'merge'),
  );
  const preview = await page.press(await page.get('groups'), 'search_pictures');
  const deletion = await page.press(await page.press(preview, 'apply'), 'free_pictures');
  expect(textOf(deletion)).toMatch(/in spite of a doubt.*differ at the bottom right/);
  const [tickAll] = bodiesOf(deletion, 'tick');
  expect((await page.post('apply', { plan_ids: [tickAll.plan_id], ticked: true })).error.code).toBe('not_previewed');
  expect(stash.disk.list()).toHaveLength(2);
  await page.press(await page.follow('tick', tickAll), 'apply');
  expect(stash.disk.list()).toHaveLength(1);
});

test('a read-only page searches for images, and offers nothing that would change them', {
  tags: ['slow'],
}, async () => {
  const images = [image('quay.jpg', original(1)), image('copy.jpg', original(1), { rating: 80 })];
  const page = await openReview(await startStash({ library: { images } }), { mode: 'read_only' });
  const preview = await page.press(await page.get('groups'), 'search_pictures');
  expect(textOf(preview)).toContain('is a byte copy');
  expect(preview).not.toContain('data-do=');
  const answers = [
    await page.post('dismiss_pictures', { type: 'image', ids: ['1', '2'] }),
    await page.post('decide_pictures', { plan_id: 'plan-000000000000', group: '1_1-2_2', choice: 'leave' }),
    await page.post('free_pictures', { change_id: 'change-000000000000' }),
  ];
  for (const answer of answers) expect(answer).toMatchObject({ status: 403, error: { code: 'read_only' } });
});
