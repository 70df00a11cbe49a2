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
  const preview = await page.press(await page.get('groups'), 'find_pictures');
  expect(textOf(preview)).toMatch(/1 group of images to merge.*differ at the bottom right.*left as it is.*is smaller/);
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

  const again = await page.press(await page.get('groups'), 'find_pictures');
  await page.press(await page.press(again, 'dismiss_pictures'), 'apply');
  expect(textOf(await page.press(await page.get('groups'), 'find_pictures'))).not.toContain('marked.jpg');
  expect(textOf(await page.get('history'))).not.toMatch(/undefined|NaN/);
});
