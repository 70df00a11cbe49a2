import { expect, test } from 'vitest';
import { pairs } from '../../support/pairs.js';
import { startStash } from '../../support/stash.js';
import { choices, openReview, sceneIds } from '../support.js';
import { button, focused, leadsTo, visit } from './support.js';

/** Six groups, of which the first two are called Dunes. */
async function setUp() {
  const library = pairs(6);
  for (const at of [0, 2]) library[at].title = `Dunes ${at}`;
  const stash = await startStash({ library });
  const review = await openReview(stash);
  const { page } = await visit(review.link);
  const decided = async () => choices(await review.get('groups?state=decided'));
  return { stash, page, decided, shown: () => page.getByRole('article').count() };
}

test('narrows as you type, and letters that run on past a Tab keep the focus and decide nothing', async () => {
  const { page, decided, shown } = await setUp();
  await page.keyboard.type('j/dun');
  await expect.poll(shown).toBe(2);
  await page.keyboard.type('es');
  await page.keyboard.press('Tab');
  await page.keyboard.type('old');
  await page.waitForURL(/text=dunes&folder=old/);
  expect(await focused(page)).toBe('folder');
  for (const key of ['Tab', 'Tab', 'Tab', 'Tab', ...'nasa']) await page.keyboard.press(key);
  expect(await focused(page)).toBe('all-merge');

  await page.getByLabel('Title or file name').press('Escape');
  await expect.poll(shown).toBe(6);
  await page.keyboard.press('Escape');
  await page.keyboard.press('s');
  await page.getByText('1 skipped').first().waitFor();
  expect(await decided()).toEqual({ '1-2': 'leave' });
});

test('"Accept all" acts on what has been typed, without Enter, and can be taken back', async () => {
  const { page, decided, shown } = await setUp();
  // The click comes in the same task as the letters, and so before the list has followed them.
  const typeAndClick = page.evaluate(() => {
    Object.assign(document.querySelector('#text'), { value: 'dunes' }).dispatchEvent(
      new Event('input', { bubbles: true }),
    );
    document.querySelector<HTMLElement>('#all-merge').click();
  });
  await Promise.all([page.waitForEvent('load'), typeAndClick]);
  expect(await decided()).toEqual({ '1-2': 'merge', '3-4': 'merge' });
  await leadsTo(page, 'Search again', 'Duplicates');
  expect(await shown()).toBe(2);
  await leadsTo(page, 'Take that back', 'Duplicates');
  expect(await decided()).toEqual({});
});

test('a key decides no group that has been scrolled out of sight', async () => {
  const { page, decided } = await setUp();
  await page.keyboard.press('j');
  await expect.poll(() => focused(page)).toBe('group-1-2');
  await page.locator('#group-7-8').evaluate((card) => card.scrollIntoView());
  await page.keyboard.press('n');
  await expect.poll(() => focused(page)).toBe('group-7-8');
  await page.keyboard.press('s');
  await page.getByText('1 skipped').first().waitFor();
  expect(await decided()).toEqual({ '7-8': 'leave' });
  await page.keyboard.type('ku');
  await expect.poll(decided).toEqual({});
});

test('a preview that is reached with Back, or is open in a second tab, merges nothing against a later decision', async () => {
  const { stash, page } = await setUp();
  await leadsTo(page, 'Preview and apply', 'Preview');
  const { page: secondTab } = await visit(page.url());
  await page.getByRole('link', { name: 'Not now' }).click();
  await button(page.locator('#group-1-2'), 'Not a duplicate').click();
  await page.getByText('1 is not a duplicate').first().waitFor();
  await page.goBack();
  await page.getByText('You have decided something since').waitFor();
  await leadsTo(secondTab, 'Apply', 'Preview');
  expect(await sceneIds(stash)).toHaveLength(12);

  await leadsTo(page, 'Preview again', 'Preview');
  await leadsTo(page, 'Apply', 'Result');
  expect(await sceneIds(stash)).toEqual(['1', '2', '4', '6', '8', '10', '12']);
});

test('a key at the end of a page stores its decision and turns the page, and K turns it back', async () => {
  const review = await openReview(await startStash({ library: pairs(28) }));
  const { page } = await visit(review.link);
  const ids = () => page.locator('.card').evaluateAll((cards) => cards.map(({ id }) => id));
  const first = await ids();
  await page.locator('.card').last().focus();
  await page.keyboard.type('sn');
  await page.locator('.card.dismiss').waitFor();
  const second = await ids();
  expect([second.length, await focused(page)]).toEqual([3, second[1]]);
  expect(choices(await review.get('groups?state=decided'))).toEqual({
    [first[24].slice('group-'.length)]: 'leave',
    [second[0].slice('group-'.length)]: 'dismiss',
  });
  await page.keyboard.type('kk');
  await expect.poll(ids).toEqual(first);
  expect(await page.locator('.card:focus .outcome').innerText()).toContain('You skipped it');
});
