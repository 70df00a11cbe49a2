import axe from 'axe-core';
import type { Browser, BrowserContextOptions, Frame, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from './chromium.js';

export let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** A script error, a breach of the content security policy or a request to anywhere else fails the test. */
export async function visit(link: string, options: BrowserContextOptions = {}) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(180_000);
  const faults: string[] = [];
  const requests: string[] = [];
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (message) => /security policy/i.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => requests.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect([...faults, ...requests.filter((url) => new URL(url).origin !== new URL(link).origin)]).toEqual([]);
  });
  await page.goto(link);
  return { page, requests };
}

export const button = (within: Pick<Page, 'getByRole'>, name: string | RegExp) => within.getByRole('button', { name });
export const focused = (page: Page | Frame) =>
  page.evaluate(() => document.activeElement.id || document.activeElement.textContent);

export async function leadsTo(page: Page, name: string | RegExp, heading: string) {
  await Promise.all([page.waitForEvent('load'), button(page, name).last().click()]);
  expect(await page.getByRole('heading', { level: 1 }).textContent()).toBe(heading);
}

/** From a result to the preview of deleting its spares. */
export async function freeTheSpace(page: Page) {
  await page.getByRole('link', { name: 'Free the space' }).click();
  await button(page, 'Check again').waitFor();
  await leadsTo(page, 'Preview the deletion', 'Preview');
}

export async function expectAccessible(page: Page | Frame) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => globalThis.axe.run({ resultTypes: ['violations'], iframes: false }));
  expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)).toEqual([]);
}

export const overflowOf = (page: Page | Frame) => page.evaluate(() => document.body.scrollWidth - innerWidth);

/** With SCREENSHOTS set to a folder, the tests leave pictures of the main states there. */
export async function screenshot(page: Page, name: string) {
  const folder = process.env.SCREENSHOTS;
  if (folder) await page.screenshot({ path: `${folder}/${name}.png` });
}
