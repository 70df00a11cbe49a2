import { expect, test } from 'vitest';
import { pairs } from '../../support/pairs.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { threeGroups } from '../library.js';
import { chatClient, choices, codeIn, openReview } from '../support.js';
import { button, expectAccessible, focused, freeTheSpace, leadsTo, overflowOf, visit } from './support.js';

test('by mouse: decide, preview, apply, free the space and undo', async () => {
  const stash = await startStash({ library: threeGroups() });
  const { page } = await visit((await openReview(stash)).link);
  await button(page.locator('#group-1-2'), 'Keep this one: copy 2').click();
  await button(page, 'Keep this one: copy 1').waitFor();
  await button(page.getByRole('article', { name: 'Harbour 3' }), 'Skip').click();
  await page.getByText('1 group to merge').first().waitFor();
  await leadsTo(page, 'Preview and apply', 'Preview');
  expect(await stash.scene(2)).not.toBeNull();
  await leadsTo(page, 'Apply', 'Result');
  expect((await stash.scene(1)).files.map(({ height }) => height)).toEqual([720, 1080]);

  await freeTheSpace(page);
  expect(await button(page, 'Approve and delete 1 file').isDisabled()).toBe(true);
  await page.getByRole('checkbox', { name: /^Delete 1 file, 5 kB/ }).check();
  await leadsTo(page, 'Approve and delete 1 file', 'Result');
  expect((await stash.scene(1)).files.map(({ height }) => height)).toEqual([720]);

  await page.getByRole('link', { name: 'History' }).click();
  await page.waitForURL(/history/);
  await leadsTo(page, 'Undo', 'Preview');
  await leadsTo(page, 'Apply', 'Result');
  expect((await stash.gql('{findScenes{count}}')).findScenes.count).toBe(6);
});

test('by keyboard: keys count in order, focus follows, and each decision is announced', async () => {
  const stash = await startStash({ library: threeGroups() });
  const { page } = await visit((await openReview(stash)).link);
  // With no group in focus, the first N only shows which group is meant.
  await page.keyboard.type('nn2ja');
  await expect
    .poll(() => page.getByRole('status').textContent())
    .toMatch(/^Harbour 2: You accepted.*2 groups to merge/s);
  expect(await focused(page)).toBe('group-3-4');

  await button(page.locator('#group-3-4'), 'Skip').press('Enter');
  await button(page.locator('#group-3-4'), 'Skip').and(page.locator('[aria-pressed=true]')).waitFor();
  expect(await focused(page)).toMatch(/^Skip/);
  await page.keyboard.press('?');
  await page.getByRole('dialog', { name: 'Keys' }).waitFor();
  await page.keyboard.press('Escape');

  await page.keyboard.press('p');
  await page.waitForURL(/plan\?/);
  await page.getByText('Two scenes').waitFor();
  await button(page, 'Apply').press('Enter');
  await page.waitForURL(/change\?/);
  const left = await Promise.all([1, 2, 3, 4, 5, 6].map(async (id) => (await stash.scene(id))?.id));
  expect(left.filter(Boolean)).toEqual(['1', '3', '4', '5', '6']);
});

test('titles and paths stay text on every page', async () => {
  const title = '</h2><img src=x onerror="document.title=1"> {{ 7 * 7 }} & "co"';
  const library = pairs(1);
  library[0].title = title;
  library[1].title = `${title} 2`;
  library[0].files[0].path = `old/<img src=x> 'a'.mp4`;
  const { page } = await visit((await openReview(await startStash({ library }))).link);
  const shows = async (text: string) => {
    expect(await page.getByRole('main').textContent()).toContain(text);
    expect(await page.locator('img[src=x]').count()).toBe(0);
  };
  await button(page, 'Keep this one').click();
  await button(page, 'Keep this one: copy 1').click();
  await button(page, 'Keep this one: copy 2').waitFor();
  await shows(title);
  await leadsTo(page, 'Preview and apply', 'Preview');
  await shows(title);
  await page.goto(`${page.url()}&values`);
  await shows(title);
  await leadsTo(page, 'Apply', 'Result');
  await freeTheSpace(page);
  await shows("<img src=x> 'a'.mp4");
  await page.getByRole('checkbox', { name: /^Delete/ }).check();
  await leadsTo(page, 'Approve and delete', 'Result');
  await shows("<img src=x> 'a'.mp4");
});

test('loads covers as they come near, keeps them blurred from page to page, and sends Stash no Referer', async () => {
  const stash = await startStash({ library: pairs(30), apiKey: 'the-key-of-this-stash' });
  const { page, requests } = await visit((await openReview(stash)).link);
  const cover = page.getByRole('img', { name: /^Cover/ }).first();
  const filter = () => cover.evaluate((image) => getComputedStyle(image).filter);
  await expect.poll(() => cover.evaluate((image: HTMLImageElement) => image.naturalWidth)).toBe(2);
  expect(requests.filter((url) => url.includes('/cover/')).length).toBeLessThan(50);
  expect(await filter()).toBe('none');
  await Promise.all([page.waitForResponse(/blur$/), page.getByRole('switch', { name: 'Blur covers' }).check()]);
  expect(await filter()).toMatch(/^blur/);

  await page.getByRole('article').last().focus();
  await page.keyboard.press('j');
  await page.waitForURL(/from=/);
  expect(await focused(page)).toBe(await page.getByRole('article').first().getAttribute('id'));
  expect(await filter()).toMatch(/^blur/);

  const [request] = await Promise.all([
    page.context().waitForEvent('request', (each) => each.url().startsWith(`${stash.url}/scenes/`)),
    page.getByRole('article').first().getByRole('link').first().click(),
  ]);
  expect(await request.allHeaders()).not.toHaveProperty('referer');
});

test('shows progress, can be stopped and finished, and says when its server has gone', async () => {
  const stash = await startStash({ library: pairs(102) });
  let release: () => void;
  const proxy = await startProxy(stash.url, {
    // The first merges wait at the proxy until Stop has been pressed.
    onRequest: ({ query }) =>
      query.includes('sceneMerge') && !release
        ? new Promise((resolve) => {
            release = () => resolve(undefined);
          })
        : undefined,
  });
  const review = await openReview({ url: proxy.url });
  await review.decide('1-2', { choice: 'dismiss' });
  const { page } = await visit(review.link);
  await leadsTo(page, 'Preview and apply', 'Preview');
  await button(page, 'Apply').click();
  await page.getByRole('dialog', { name: 'Applying' }).getByText('0 of 101').waitFor();
  await expect.poll(() => release).toBeDefined();
  await Promise.all([page.waitForResponse(/stop$/), button(page, 'Stop').click()]);
  release();
  await page.getByText('100 applied, 1 still to do').waitFor();
  await page.getByRole('region', { name: 'Not duplicates' }).getByText('1 applied').waitFor();
  expect(Object.keys(choices(await review.get()))).toHaveLength(1);
  await page.getByRole('link', { name: 'Finish it' }).click();
  await page.waitForURL(/plan\?/);
  await leadsTo(page, 'Apply', 'Result');
  expect((await stash.gql('{findScenes{count}}')).findScenes.count).toBe(103);

  await review.stop();
  await button(page, /^Undo/).click();
  await page.getByRole('alert').getByText('lost its server').waitFor();
});

test('fits a narrow window, follows the dark setting, and names its parts for a screen reader', async () => {
  const { link } = await openReview(await startStash({ sandbox: true }));
  const { page } = await visit(link, { viewport: { width: 320, height: 700 } });
  const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  const red = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  expect(await red()).toBeGreaterThan(200);
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await red()).toBeLessThan(50);
  expect(await overflow()).toBe(0);

  const tree = await page.locator('body').ariaSnapshot();
  for (const part of [
    'banner',
    'navigation "Filter by verdict"',
    'main',
    'article "Cloud Forest"',
    'rowheader "Size',
    'status',
  ])
    expect(tree).toContain(`- ${part}`);
  expect(tree).not.toMatch(/- (button|link|img|switch|navigation|article)(:|$)/m);
  await leadsTo(page, 'Preview and apply', 'Preview');
  expect(await overflow()).toBe(0);
  await leadsTo(page, 'Apply', 'Result');
  expect(await overflow()).toBe(0);
});

test('every page passes axe-core, at phone width in the dark and on a wide screen in the light', async () => {
  const library = threeGroups();
  library.push({ files: [{ ...library[5].files[0], path: 'third.mp4', footage: { seed: 1 } }] });
  const { page } = await visit((await openReview(await startStash({ library }))).link);
  async function check() {
    for (const [width, colorScheme] of [
      [360, 'dark'],
      [1240, 'light'],
    ] as const) {
      await page.setViewportSize({ width, height: 800 });
      await page.emulateMedia({ colorScheme });
      await expectAccessible(page);
      expect(await overflowOf(page)).toBe(0);
    }
  }
  await page.locator('[data-state=drawn]').waitFor();
  await check();
  await button(page, 'Not the same: copy 2').press('Enter');
  await button(page, 'Put back').waitFor();
  await page.keyboard.press('v');
  await page.getByText('could not transcode').first().waitFor();
  await check();
  await page.keyboard.press('Escape');
  await leadsTo(page, 'Preview and apply', 'Preview');
  await check();
  await leadsTo(page, 'Apply', 'Result');
  await check();
  await freeTheSpace(page);
  await check();
  for (const name of ['spares', 'waiting', 'history']) {
    await page.goto(new URL(name, page.url()).href);
    await check();
  }
});

test('a decision made without a connection is saved when that is back, and later keys decide nothing', async () => {
  const review = await openReview(await startStash({ library: threeGroups() }));
  const { page } = await visit(review.link);
  await page.keyboard.press('j');
  await page.context().setOffline(true);
  await page.keyboard.type('nn');
  await page.getByRole('alert').getByText('Trying again').waitFor();
  await page.keyboard.type('nn');
  await page.context().setOffline(false);
  await page.getByText('1 is not a duplicate').first().waitFor();
  await page.keyboard.type('ja');
  await page.getByText('2 groups to merge').first().waitFor();
  expect(choices(await review.get())).toEqual({ '1-2': 'merge', '3-4': 'merge', '5-6': 'dismiss' });
});

test('draws a strip only when it comes into view, and says why one is missing', async () => {
  const library = pairs(12);
  for (const scene of library.slice(1, 2)) scene.files[0].footage = { seed: 1 };
  library[0].files[0].size = 4000;
  const stash = await startStash({ library });
  const proxy = await startProxy(stash.url, {
    onRequest: ({ path }) =>
      path === '/scene/24/vtt/sprite' ? { headers: { 'content-type': 'image/jpeg' }, body: 'cut off' } : undefined,
  });
  const { page, requests } = await visit((await openReview({ url: proxy.url })).link);
  const lane = (scene: number) => page.locator(`.lane[data-scene="${scene}"]`);
  await lane(1).getByText('Scene Scrubber Sprites').waitFor();
  await lane(2).and(page.locator('[data-state=drawn]')).waitFor();
  const colours = await lane(2)
    .locator('canvas')
    .evaluate(
      (canvas: HTMLCanvasElement) => new Set(canvas.getContext('2d').getImageData(0, 20, canvas.width, 1).data).size,
    );
  expect(colours).toBeGreaterThan(20);
  expect(requests.filter((url) => url.includes('/sheet/')).length).toBeLessThanOrEqual(4);
  await lane(24).scrollIntoViewIfNeeded();
  await lane(24).getByText('damaged').waitFor();
});

test('a link from a chat that names no plan asks for its code, and then searches by itself', async () => {
  const client = await chatClient(await startStash({ library: pairs(1) }), { elicitation: { url: {} } });
  await client.ok('open_review');
  const { page } = await visit(client.offers[0].url);
  await expectAccessible(page);
  await page.keyboard.type(`${codeIn(client.offers[0])}\n`);
  await page.getByRole('article', { name: 'Harbour 1' }).waitFor();
});
