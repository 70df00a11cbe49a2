import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { pairs } from '../../support/pairs.js';
import { startStash } from '../../support/stash.js';
import { threeGroups } from '../library.js';
import { chatClient, sceneIds, WITH_APPS } from '../support.js';
import { browser, button, expectAccessible, focused, overflowOf, screenshot, visit } from './support.js';

const [host] = buildSync({
  entryPoints: [join(import.meta.dirname, 'chat-host.ts')],
  bundle: true,
  write: false,
}).outputFiles;

/** Calls a tool as the model would, and shows the app that the tool names. */
async function showResult({ mcp }, name: string, args = {}, { width = 760, theme = 'light' } = {}) {
  const { resourceUri } = (await mcp.listTools()).tools.find((tool) => tool.name === name)._meta.ui;
  const [{ text: html }] = (await mcp.readResource({ uri: resourceUri })).contents;
  const result = await mcp.callTool({ name, arguments: args });
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  page.setDefaultTimeout(180_000);
  const faults: string[] = [];
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (message) => /security policy|sandbox/i.test(message.text()) && faults.push(message.text()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.exposeFunction('callTool', (params) => mcp.callTool(params));
  await page.addScriptTag({ content: host.text });
  await page.evaluate((given) => globalThis.showApp(...given), [html, result, theme]);
  const heard = () => page.evaluate(() => globalThis.heard);
  return { page, app: page.frames()[1], result, heard };
}

test('shows the groups of a resolve with their pictures, and applies what the person decides by keyboard', async () => {
  const library = threeGroups();
  const title = '</script><img src=x onerror="document.title=1">';
  library[4].title = title;
  for (const scene of library.slice(4)) scene.files[0].footage = { seed: 1 };
  const stash = await startStash({ library });
  const { page, app, result, heard } = await showResult(await chatClient(stash, WITH_APPS), 'smart_resolve');
  await app.getByRole('article').first().focus();
  await app.locator('[data-state=drawn]').nth(1).waitFor();
  await app.locator('[data-picture="cover/5"][src^="data:image/png"]').waitFor();
  expect(await app.getByRole('heading', { level: 2 }).first().textContent()).toBe(title);
  await expectAccessible(app);
  await screenshot(page, 'app-groups');

  await page.keyboard.type('vs');
  await app.getByText('1 group to merge').first().waitFor();
  expect(await focused(app)).toBe('group-1-2');
  await app.getByLabel('Title or file name').fill('harbour 2');
  await page.keyboard.press('Enter');
  await expect.poll(() => app.getByRole('article').count()).toBeLessThan(3);
  await button(app, 'Preview and apply').click();
  await app.getByRole('heading', { name: 'Preview' }).waitFor();
  await screenshot(page, 'app-preview');
  await button(app, 'Apply').click();
  await app.getByText('1 applied').waitFor();
  expect(await sceneIds(stash)).toEqual(['2', '3', '4', '5', '6']);

  const { links, forModel } = await heard();
  expect(forModel.at(-1).content[0].text).toContain('The person has applied plan-');
  expect(JSON.stringify([result, forModel])).not.toMatch(/base64|127\.0\.0\.1/);
  const link = links[0].replace(/groups\?.*/, '');
  const { page: tab } = await visit(link);
  await tab.goto(links[0]);
  await tab.getByRole('dialog', { name: title }).waitFor();
});

test('approves a purge only with the box ticked, at phone width and in the dark', async () => {
  const stash = await startStash({ library: pairs(1) });
  const client = await chatClient(stash, WITH_APPS);
  const { change_id } = await client.apply('smart_resolve');
  const { page, app, result } = await showResult(client, 'purge_files', { change_id }, { width: 380, theme: 'dark' });
  expect(await button(app, 'Approve and delete 1 file').isDisabled()).toBe(true);
  expect(await app.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe('rgb(15, 17, 23)');
  expect(await overflowOf(app)).toBe(0);
  await app.getByRole('checkbox', { name: /^Delete 1 file/ }).press('Space');
  await expectAccessible(app);
  await screenshot(page, 'app-purge');
  await button(app, 'Approve and delete 1 file').press('Enter');
  await app.getByText("went to Stash's trash").waitFor();
  expect((await stash.scene(2)).files).toHaveLength(1);
  expect(await client.ok('apply_plan', { plan_id: result.structuredContent.data.plan_id })).toMatchObject({
    already_applied: true,
  });
});

test('waits for a call that is still running, and says why a failed one has nothing to show', async () => {
  const client = await chatClient(await startStash({ library: pairs(1) }), WITH_APPS, { patienceMs: 1 });
  const slow = await showResult(client, 'smart_resolve');
  expect(slow.result.structuredContent.status).toBe('running');
  await slow.app.getByRole('article', { name: 'Harbour 1' }).waitFor();
  const failed = await showResult(client, 'apply_plan', { plan_id: 'plan-000000000000' });
  await failed.app.getByText('There is no plan with that id').waitFor();
});
