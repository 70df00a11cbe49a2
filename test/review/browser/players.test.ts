import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { clientFor, FFMPEG, filmMaker, X264 } from '../../features/duplicates/comparison/support.js';
import { connect, tempFolder } from '../../support/client.js';
import { phash } from '../../support/library.js';
import { startProxy } from '../../support/proxy.js';
import { onRealStash, startStash } from '../../support/stash.js';
import { openReview } from '../support.js';
import { button, expectAccessible, screenshot, visit } from './support.js';

const H264 = '-pix_fmt yuv420p -c:v libx264 -preset ultrafast -g 20';
const apiKey = 'the-key-of-this-stash';
const films = filmMaker();

function encode(folder: string, args: string, name: string) {
  execFileSync('ffmpeg', ['-v', 'error', ...args.split(' '), '-threads', '1', name], { cwd: folder });
  return readFileSync(join(folder, name));
}

const videos = (page: Page) =>
  page.evaluate(() =>
    [...document.querySelectorAll('video')].map(({ currentTime, paused, videoWidth, seeking, readyState }) => ({
      time: currentTime,
      paused,
      width: videoWidth,
      isStill: paused && !seeking && readyState >= 2,
    })),
  );
const bothStill = (page: Page) => expect.poll(() => videos(page)).toMatchObject([{ isStill: true }, { isStill: true }]);
const scrubber = (page: Page) => page.getByRole('slider', { name: 'Time' });

async function playAWhile(page: Page) {
  const from = Number(await scrubber(page).inputValue());
  await button(page.getByRole('dialog'), 'Play').click();
  await expect.poll(async () => Number(await scrubber(page).inputValue())).toBeGreaterThan(from + 1.5);
  const playing = await videos(page);
  await button(page, 'Pause').click();
  await bothStill(page);
  return playing;
}

/** The mean difference between the two pictures on show, from 0 to 255. */
const difference = (page: Page) =>
  page.evaluate(() => {
    const [a, b] = [...document.querySelectorAll('video')].map((video) => {
      const pen = new OffscreenCanvas(32, 18).getContext('2d');
      pen.imageSmoothingQuality = 'high';
      pen.drawImage(video, 0, 0, 32, 18);
      return pen.getImageData(0, 0, 32, 18).data;
    });
    return a.reduce((sum, value, at) => sum + Math.abs(value - b[at]), 0) / a.length;
  });

test('two players keep in step under one scrubber, wipe and flip, and the key stays on the server', async () => {
  const folder = tempFolder();
  const files = [
    [640, 360, encode(folder, `-f lavfi -i testsrc2=size=640x360:rate=5 -t 40 ${H264} -crf 30`, 'large.mp4')],
    [160, 90, encode(folder, `-i large.mp4 -vf scale=160:90 ${H264}`, 'small.mp4')],
    [64, 36, Buffer.from('no video at all')],
  ];
  const library = files.map(([width, height, bytes]) => ({
    title: 'Test card',
    files: [{ path: `${width}.mp4`, width, height, bytes, duration: 40, phash: phash(1) }],
  }));
  const review = await openReview(await startStash({ library, apiKey }));
  const { page, requests } = await visit(review.link);
  await page.keyboard.type('jv');
  await bothStill(page);
  expect(await videos(page)).toMatchObject([
    { width: 640, time: 8 },
    { width: 160, time: 8 },
  ]);
  await expectAccessible(page);
  await screenshot(page, 'players-wipe');

  const [first, second] = await playAWhile(page);
  expect(Math.abs(first.time - second.time)).toBeLessThan(0.6);
  await scrubber(page).fill('25');
  await page.keyboard.press('ArrowLeft');
  await expect.poll(async () => (await videos(page)).map(({ time }) => time)).toEqual([20, 20]);

  const front = () =>
    page.locator('#screen-1').evaluate((screen) => {
      const { clipPath, opacity, width } = getComputedStyle(screen);
      return { clipPath, opacity, width };
    });
  await page.getByRole('slider', { name: /wipe/ }).fill('30');
  expect((await front()).clipPath).toContain('30%');
  await page.keyboard.press('f');
  expect(await front()).toMatchObject({ clipPath: 'none', opacity: '0' });
  await page.keyboard.type('fz');
  expect(await front()).toMatchObject({ opacity: '1', width: '640px' });

  await page.keyboard.type('zd');
  await page.getByRole('combobox', { name: 'Second copy' }).selectOption({ index: 2 });
  await page.getByText('cannot play the file, and Stash could not transcode it').waitFor();
  expect(await page.locator('#screen-1 video').getAttribute('poster')).toMatch(/cover\/3$/);
  await screenshot(page, 'players-unplayable');

  await page.keyboard.press('n');
  await page.getByText('1 is not a duplicate').first().waitFor();
  expect(await page.locator('video[src]').count()).toBe(0);
  expect(requests.join() + (await page.content())).not.toContain(apiKey);
});

test('a click on a strip plays that copy, which can be shifted, and which goes on once Stash is back', async () => {
  const folder = tempFolder();
  const library = [320, 240, 160].map((width) => {
    const [height, duration] = [(width * 9) / 16, width === 160 ? 39.2 : 40];
    const bytes = encode(
      folder,
      `-f lavfi -i testsrc2=size=${width}x${2 * Math.round(height / 2)}:rate=2 -t ${duration} ${H264}`,
      `${width}.mp4`,
    );
    return {
      files: [
        {
          path: `${width}.mp4`,
          width,
          height,
          bytes,
          duration,
          phash: phash(1),
          ...(width > 160 && { footage: { seed: 1 } }),
        },
      ],
    };
  });
  const stash = await startStash({ library });
  let isDown = false;
  const proxy = await startProxy(stash.url, {
    onRequest: ({ path }) => (isDown && path.startsWith('/scene/') ? { status: 500 } : undefined),
  });
  const { link } = await openReview({ url: proxy.url });
  isDown = true;
  const { page } = await visit(link);
  await page.locator('[data-state=missing]').nth(2).waitFor();
  await page.locator('.film').nth(2).click();
  await page.locator('#screen-1').getByText('Trying again').waitFor();
  isDown = false;
  await bothStill(page);
  await page.locator('[data-state=drawn]').nth(1).waitFor();
  expect(await videos(page)).toMatchObject([{ width: 320 }, { width: 160 }]);

  await page.getByText('lengths differ by 0.8 s').waitFor();
  await scrubber(page).fill('20');
  await button(page, 'Line up the ends').click();
  await page.keyboard.type('..,');
  await page.getByText('plays 0.84 s later').waitFor();
  await expect.poll(async () => (await videos(page)).map(({ time }) => time.toFixed(2))).toEqual(['20.00', '19.16']);
});

test('a click on a finding opens both players, with a frame round its place', async () => {
  const logo = films.file('logo.mp4', `-vf drawbox=128:6:24:10:white:fill ${X264} -c:a copy`);
  const { stash } = await clientFor([[logo], [films.file('whole.mp4')]]);
  const { page } = await visit((await openReview(stash, { settings: { ffmpeg_path: FFMPEG } })).link);
  await button(page, /has a logo/).focus();
  expect(await page.locator('.case').evaluate((it) => it.scrollWidth - it.clientWidth)).toBe(0);
  await screenshot(page, 'finding-card');
  await button(page, /has a logo/).click();
  await bothStill(page);
  const frames = await page
    .locator('.place rect')
    .evaluateAll((all: SVGRectElement[]) => all.map((each) => each.getBBox()).map(({ x, width }) => [x, x + width]));
  expect(frames).toHaveLength(2);
  for (const [left, right] of frames) {
    expect(left).toBeGreaterThan(100);
    expect(left).toBeLessThan(140);
    expect(right).toBeGreaterThan(140);
  }
  await screenshot(page, 'finding-players');
});

test.runIf(onRealStash)(
  "a trimmed AVI that a real Stash has scanned lines up with its film, and plays by Stash's transcode",
  async () => {
    const stash = await startStash({ library: [], apiKey });
    const source = 'mandelbrot=size=320x180:rate=5:maxiter=200:end_pts=200';
    encode(stash.root, `-f lavfi -i ${source} -t 60 -vf rotate=t/5 ${H264}`, 'spiral.mp4');
    encode(stash.root, '-ss 10 -i spiral.mp4 -c:v mpeg4 -q:v 4', 'spiral trimmed.avi');
    const agent = await connect(stash);
    await agent.apply('run_task', { task: 'scan', sprites: true });
    const { review_id } = await agent.ok('smart_resolve', { match: ['frames'] });
    const { page } = await visit((await openReview(stash, { dataFolder: agent.dataFolder, planId: review_id })).link);
    await page.locator('[data-state=drawn]').nth(1).waitFor();
    await page.getByText(/Only in copy \d: 0:00 to 0:10/).waitFor();
    await page.keyboard.press('j');
    await screenshot(page, 'real-strips');

    await page.keyboard.press('v');
    await page.getByText("Stash's live transcode").waitFor();
    await bothStill(page);
    await playAWhile(page);
    await scrubber(page).fill('40');
    await bothStill(page);
    const aligned = await difference(page);
    await screenshot(page, 'real-transcode');
    await page.locator('#screen-0 video').evaluate((video: HTMLVideoElement) => {
      video.currentTime = 30;
    });
    await bothStill(page);
    expect(aligned).toBeLessThan((await difference(page)) / 3);

    await scrubber(page).fill('4');
    await page.locator('#screen-1').getByText('lacks this part').waitFor();
    await screenshot(page, 'real-lacks');
  },
);
