// Times the built review page in Chromium, with 2,000 groups: from a key press until the next group has been painted.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from 'playwright-core';
import { packageRoot } from '../src/common/package.js';
import { phash } from '../src/sandbox/fixture/phash.js';
import type { SceneFixture } from '../src/sandbox/fixture/types.js';
import { startSandbox } from '../src/sandbox/index.js';
import { launchChromium } from '../test/review/browser/chromium.js';
import { formatTime, markdownTable } from './rows.js';
import { median } from './server.js';

const GROUPS = 2000;
/** Enough to turn the page of 25 groups twice with each key. */
const PRESSES = 55;
/** A quick reader's pace. */
const PAUSE_MS = 400;
const MOST_MS = 100;
const KEYS = { j: 'Next group', s: 'Skip, store that, and go on' };

/** Runs in the page. A task that is queued from an animation frame starts when that frame has been painted. */
const STOPWATCH = `
  let pressedAt;
  addEventListener('keydown', ({ timeStamp }) => { pressedAt = timeStamp; }, true);
  globalThis.nextGroupShown = () => new Promise((resolve) => {
    const from = document.activeElement.id;
    const onPage = [...document.querySelectorAll('.card')].map(({ id }) => id);
    addEventListener('focusin', function onFocus({ target }) {
      if (!target.matches('.card') || target.id === from) return;
      removeEventListener('focusin', onFocus);
      const isTurn = !onPage.includes(target.id);
      requestAnimationFrame(() => setTimeout(() => resolve({ ms: performance.now() - pressedAt, isTurn })));
    });
  });`;

/** The films that the keys will reach have sprite sheets, and come first by their size. */
function copiesOf(film: number): SceneFixture[] {
  const shown = film < 2 * PRESSES + 5 ? { footage: { seed: 1 }, size: 8192 } : {};
  return [1080, 720].map((height) => ({
    title: `Film ${film}`,
    files: [{ path: `${height}/film ${film}.mp4`, width: (height * 16) / 9, height, phash: phash(film), ...shown }],
  }));
}

interface Press {
  ms: number;
  isTurn: boolean;
  /** Of the page's main thread. A busy machine changes it far less than the time on the clock. */
  cpuMs: number;
}

async function timePresses(page: Page, key: string): Promise<Press[]> {
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable', { timeDomain: 'threadTicks' });
  const cpuMs = async (): Promise<number> =>
    1000 *
    ((await session.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'TaskDuration')?.value ?? 0);
  const presses: Press[] = [];
  while (presses.length < PRESSES) {
    await sleep(PAUSE_MS);
    await page.locator('[aria-busy]').first().waitFor({ state: 'detached' });
    await page.evaluate('void (globalThis.shown = nextGroupShown())');
    const before = await cpuMs();
    await page.keyboard.press(key);
    presses.push({ ...(await page.evaluate<Omit<Press, 'cpuMs'>>('shown')), cpuMs: (await cpuMs()) - before });
  }
  await session.detach();
  return presses;
}

const [loadBefore = 0] = loadavg();
const home = mkdtempSync(join(tmpdir(), 'stashapp-mcp-bench-'));
const sandbox = await startSandbox({ library: Array.from({ length: GROUPS }, (_, film) => copiesOf(film)).flat() });
const server = spawn(process.execPath, [join(packageRoot(), 'dist', 'cli.js'), 'review', '--no-open'], {
  env: { HOME: home, USERPROFILE: home, STASH_URL: sandbox.url },
  stdio: ['ignore', 'pipe', 'inherit'],
});
const closed = once(server, 'close');
const browser = await launchChromium();
try {
  let link = '';
  for await (const line of createInterface({ input: server.stdout })) {
    link = /http:\S+/.exec(line)?.[0] ?? '';
    if (link) break;
  }
  const page = await browser.newPage({ viewport: { width: 1240, height: 940 } });
  let sheets = 0;
  page.on('request', (request) => {
    if (request.url().includes('/sheet/')) sheets++;
  });
  await page.goto(link);
  await page.getByText(`${GROUPS.toLocaleString('en-US')} groups to merge`).waitFor();
  await page.locator('[data-state=drawn]').nth(1).waitFor();
  await sleep(PAUSE_MS);
  const sheetsAtFirst = sheets;
  await page.evaluate(STOPWATCH);
  await page.keyboard.press('j');

  const lines: string[][] = [];
  let slowest = 0;
  for (const [key, does] of Object.entries(KEYS)) {
    const presses = await timePresses(page, key);
    for (const isTurn of [false, true]) {
      const alike = presses.filter((press) => press.isTurn === isTurn);
      const times = alike.map(({ ms }) => ms);
      slowest = Math.max(slowest, ...times);
      const figures = [median(times), Math.max(...times), median(alike.map(({ cpuMs }) => cpuMs))].map(formatTime);
      lines.push([
        `${key.toUpperCase()}: ${does}${isTurn ? ', at the end of a page' : ''}`,
        `${times.length}`,
        ...figures,
      ]);
    }
  }
  console.log(markdownTable(['Key', 'Presses', 'Median', 'Slowest', 'Median CPU'], lines));
  console.log(`\nThe first screen loaded ${sheetsAtFirst} of its page's 50 sprite sheets.`);
  console.log(
    `At most ${MOST_MS} ms: ${slowest <= MOST_MS ? 'met' : 'missed'}. Load average ${loadBefore.toFixed(1)}.`,
  );
  process.exitCode = slowest <= MOST_MS ? 0 : 1;
} finally {
  await browser.close();
  server.kill();
  await closed;
  await sandbox.stop();
  rmSync(home, { recursive: true, force: true });
}
