import { describe, expect, test } from 'vitest';
import { picture } from '../support/library.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { threeGroups } from './library.js';
import { cardsIn, chatClient, choices, enter, sceneIds, textOf, visitor, WITH_APPS } from './support.js';

const WITH_LINKS = { elicitation: { url: {} } };
const toolsOf = async ({ mcp }) => Object.fromEntries((await mcp.listTools()).tools.map((tool) => [tool.name, tool]));

/** Makes requests as the app's script does. `outsideMeta` is all of the results that a client might show a model. */
function appOf({ mcp }, plan_id: string) {
  const outsideMeta = [];
  async function send(request: object) {
    const { _meta, ...rest } = await mcp.callTool({ name: 'review_app', arguments: { plan_id, request } });
    outsideMeta.push(rest);
    return _meta.review.running ? send({ kind: 'wait', id: _meta.review.running.id }) : _meta.review;
  }
  const get = async (address = '') => (await send({ kind: 'get', address })).text;
  return { send, get, outsideMeta, post: (action, body = {}) => send({ kind: 'post', action, body }) };
}

async function waitingPurge(client) {
  const { change_id } = await client.apply('smart_resolve');
  return (await client.call('purge_files', { change_id })).data.plan_id;
}

describe.each(['legacy', 'modern'] as const)('with a %s client', (era) => {
  test('a model cannot reach the approval of the app in a client without apps', async () => {
    const stash = await startStash({ library: pairs(1) });
    const others = { extensions: { 'io.modelcontextprotocol/ui': { mimeTypes: ['text/uri-list'] } } };
    const client = await chatClient(stash, era === 'legacy' ? {} : others, { era });
    const plan_id = await waitingPurge(client);
    expect(JSON.stringify(await toolsOf(client))).not.toMatch(/review_app|open_review|ui:\/\//);
    const app = appOf(client, plan_id);
    await expect(app.get()).rejects.toThrow('Unknown tool');
    await expect(app.post('apply', { plan_ids: [plan_id], ticked: true })).rejects.toThrow('Unknown tool');
    await expect(client.call('open_review')).rejects.toThrow('Unknown tool');
    expect((await stash.scene(2)).files).toHaveLength(2);
  });

  test('the app approves a purge, after its preview and with the box ticked', async () => {
    const stash = await startStash({ library: pairs(1) });
    const client = await chatClient(stash, WITH_APPS, { era });
    const tools = await toolsOf(client);
    expect(tools.review_app._meta.ui.visibility).toEqual(['app']);
    expect(Object.keys(tools).length).toBeLessThanOrEqual(28);
    expect(JSON.stringify(Object.values(tools)).length).toBeLessThan(40_000);
    const { resourceUri } = tools.smart_resolve._meta.ui;
    expect(tools.purge_files._meta.ui).toEqual({ resourceUri });
    expect((await client.mcp.listResources()).resources.map(({ uri }) => uri)).toContain(resourceUri);

    const plan_id = await waitingPurge(client);
    const app = appOf(client, plan_id);
    const apply = (ticked) => app.post('apply', { plan_ids: [plan_id], ticked });
    expect((await apply(true)).error.code).toBe('not_previewed');
    expect(textOf(await app.get())).toContain('Approve and delete 1 file');
    expect((await apply(false)).error.message).toContain('not ticked');
    expect((await stash.scene(2)).files).toHaveLength(2);
    expect((await apply(true)).forModel).toContain(`has applied ${plan_id}`);
    expect((await stash.scene(2)).files).toHaveLength(1);
  });

  test('the link goes to the person and never to the model, and its page shows hidden fields', async () => {
    const stash = await startStash({ library: pairs(1) });
    const client = await chatClient(stash, WITH_LINKS, { era, settings: { privacy: { hide_fields: ['title'] } } });
    expect(await toolsOf(client)).toHaveProperty('open_review');
    const result = await client.call('open_review', { plan_id: (await client.ok('smart_resolve')).review_id });
    expect(result.data.opened).toBe(true);
    expect(client.offers).toMatchObject([{ mode: 'url' }]);
    const page = visitor(await enter(client.offers[0]));
    expect(cardsIn(await page.get())[0].text).toContain('Harbour 1');
    await page.apply();
    expect(await sceneIds(stash)).toEqual(['2']);
    expect(JSON.stringify([result, client.logs])).not.toContain(new URL(page.link).pathname.slice(1, -1));
  });
});

test('a declined link and an unknown plan each say what to do next', async () => {
  const client = await chatClient(await startStash({ library: pairs(1) }), WITH_LINKS, { answer: 'decline' });
  expect((await client.call('open_review')).data).toMatchObject({
    opened: false,
    next: expect.stringMatching(/ review /),
  });
  expect((await client.call('open_review', { plan_id: 'plan-000000000000' })).error.code).toBe('unknown_plan');
  expect(client.offers).toHaveLength(1);
});

test('pictures and the link travel only in _meta, and hidden fields stay hidden in the app', async () => {
  const library = pairs(1);
  library[0].files[0].captions = ['en'];
  library[0].date = '2019-06-07';
  const hide_fields = ['title', 'files', 'date', 'tags', 'details', 'code', 'groups'];
  const client = await chatClient(await startStash({ library }), WITH_APPS, { settings: { privacy: { hide_fields } } });
  const { plan_id, review_id } = await client.ok('smart_resolve');
  expect(plan_id).toBeNull();
  const app = appOf(client, review_id);
  expect(await app.get('cover/1')).toBe(`data:image/png;base64,${picture(1)}`);
  expect((await app.send({ kind: 'link' })).link).toMatch(/^http:\/\/127\.0\.0\.1:/);

  const pages = [await app.get()];
  const [{ group, seen }] = cardsIn(pages[0]);
  pages.push(...(await app.post('choose', { group, seen, choice: 'merge' })).parts);
  const { go } = await app.post('preview');
  pages.push(await app.get(go), await app.get(`${go}&values`));
  pages.push(await app.get((await app.post('apply', { plan_ids: [go.split('=')[1]] })).go));
  pages.push(await app.get('history'), await app.get((await app.post('find_spares')).go));
  await app.post('tick_spare', { file_id: '1', on: true });
  const purge = await app.get((await app.post('free')).go);
  pages.push(await app.get('waiting'), purge);
  expect(textOf(pages.at(-1))).toContain('Approve and delete 1 file');
  expect(pages.join()).not.toMatch(/harbour|\/old|2019-06|cannot be shown/i);
  expect(JSON.stringify(app.outsideMeta)).not.toMatch(/base64|http|<html/);
});

test('the app carries on with a restarted server, and warns the model off a plan that was overruled', async () => {
  const stash = await startStash({ library: threeGroups() });
  const first = await chatClient(stash, WITH_APPS);
  const { plan_id } = await first.ok('smart_resolve');
  const { group, seen } = cardsIn(await appOf(first, plan_id).get())[0];
  const { forModel } = await appOf(first, plan_id).post('choose', { group, seen, choice: 'leave' });
  expect(forModel).toMatch(new RegExp(`${plan_id} does not hold. Do not apply`));

  const app = appOf(await chatClient(stash, WITH_APPS, { dataFolder: first.dataFolder }), plan_id);
  expect(choices(await app.get())).toEqual({ '1-2': 'merge', '3-4': 'leave', '5-6': 'leave' });
  expect((await app.send({ kind: 'nonsense' })).error.code).toBe('invalid_argument');
});

test('a read-only connection gets an app and a page that only look', async () => {
  const client = await chatClient(await startStash({ library: pairs(1) }), WITH_APPS, { mode: 'read_only' });
  const app = appOf(client, (await client.ok('smart_resolve')).review_id);
  expect(await app.get()).not.toMatch(/data-do="(?!search)/);
  expect((await app.post('preview')).error.code).toBe('read_only');
  expect((await visitor((await app.send({ kind: 'link' })).link).post('preview')).error.code).toBe('read_only');
});

test('a plan that the person makes on the page gives no hidden path away to the model', async () => {
  const library = pairs(2);
  library[0].files[0].path = 'old/harbour part 1.mp4';
  library[1].files[0].path = 'new/harbour part 2.mp4';
  const stash = await startStash({ library });
  const client = await chatClient(stash, WITH_LINKS, { settings: { privacy: { hide_fields: ['path'] } } });
  await client.apply('smart_resolve', { accept: ['1'] });
  await client.ok('open_review');
  const page = visitor(await enter(client.offers[0]));
  expect(textOf(await page.spares())).toContain('old/harbour part 1.mp4');
  await page.post('tick_spare', { file_id: '1', on: true });
  const { go } = await page.post('free');
  const shown = JSON.stringify(await client.call('list_changes', { plan_id: go.split('=')[1] }));
  expect(shown).toContain('give different parts');
  expect(shown).not.toContain('harbour');
});
