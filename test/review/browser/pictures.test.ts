import { expect, test } from 'vitest';
import { image, original, smaller, WIDTH } from '../../features/duplicates/pictures/photos.js';
import { startStash } from '../../support/stash.js';
import { openReview } from '../support.js';
import { expectAccessible, leadsTo, overflowOf, screenshot, visit } from './support.js';

test('two pictures stand side by side, and lie over each other under a wipe, also at actual size', async () => {
  const images = [image('quay.jpg', original(1)), image('small.jpg', smaller(1))];
  const { link } = await openReview(await startStash({ library: { images } }));
  const { page } = await visit(link);
  await leadsTo(page, 'Images', 'Preview');
  await expectAccessible(page);
  expect(await overflowOf(page)).toBe(0);
  await screenshot(page, 'pictures-groups');
  await page.getByRole('link', { name: 'Compare copy 2 with copy 1' }).click();
  await page.waitForURL(/compare\?keeper=1&other=2/);
  const boxes = (selector: string) =>
    page.locator(selector).evaluateAll((all) => all.map((each) => each.getBoundingClientRect().toJSON()));
  const [left, right] = await boxes('.pane');
  expect(right.left).toBeGreaterThanOrEqual(left.right);

  await page.getByRole('switch', { name: 'Wipe' }).check();
  await page.getByRole('slider').fill('30');
  const [below, above] = await boxes('.pane');
  expect(above).toEqual(below);
  expect(
    await page
      .locator('.pane')
      .last()
      .evaluate((pane) => getComputedStyle(pane).clipPath),
  ).toContain('30%');

  await screenshot(page, 'pictures-wipe');

  await page.getByRole('switch', { name: 'Actual size' }).check();
  await expect.poll(async () => (await boxes('.pane img')).map(({ width }) => width)).toEqual([WIDTH, WIDTH]);
  await expectAccessible(page);
});
