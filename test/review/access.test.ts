import { request } from 'node:http';
import { expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { picture } from '../support/library.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { cardsIn, openReview, textOf } from './support.js';

const PATHS = ['', 'groups', 'history', 'spares', 'waiting', 'page.css', 'page.js', 'icon.svg', 'cover/1'];

/** fetch would mend the path and refuse the Host header. */
function statusOf(link: string, path: string, options: object = {}): Promise<number> {
  return new Promise((resolve, reject) => {
    const sent = request(link, { path: new URL(link).pathname + path, ...options }, (response) =>
      resolve(response.resume().statusCode),
    );
    sent.on('error', reject).end();
  });
}

test('serves nothing without the secret, and nothing to another site', async () => {
  const { link } = await openReview(await startStash({ library: pairs(1) }));
  expect(link).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{64}\/$/);
  const { origin, port } = new URL(link);
  const nearly = link.replace(/.\/$/, (end) => (end === '0/' ? '1/' : '0/'));
  for (const path of PATHS) {
    expect(await statusOf(link, path), path).toBe(200);
    for (const wrong of [`${origin}/`, nearly]) expect(await statusOf(wrong, path), path).toBe(401);
    for (const headers of [
      { host: `films.example:${port}` },
      { origin: 'http://films.example' },
      { origin: 'null' },
      { origin: 'http://127.0.0.1:1' },
    ])
      expect(await statusOf(link, path, { headers }), path).toBe(403);
  }
  expect(await statusOf(nearly, 'preview', { method: 'POST' })).toBe(401);
  expect(await statusOf(link, 'preview', { method: 'POST', headers: { origin: 'http://films.example' } })).toBe(403);
});

test('acts only on a POST of the right shape and size, and serves only its own files', async () => {
  const page = await openReview(await startStash({ library: pairs(1) }));
  for (const path of ['apply', 'preview', 'constructor', '../layout.njk', 'cover/1/../2', 'cover/x'])
    expect(await statusOf(page.link, path), path).toBe(404);
  expect(await statusOf(page.link, 'preview', { method: 'PUT' })).toBe(405);
  expect(await statusOf(page.link, 'preview', { method: 'POST' })).toBe(400);
  expect(await statusOf(page.link, 'plan?id=plan-000000000000')).toBe(404);
  expect((await page.post('constructor')).status).toBe(404);
  expect((await page.post('choose', { group: '1-2', choice: 'delete' })).status).toBe(400);
  expect((await page.post('preview', { filler: 'x'.repeat(70_000) })).status).toBe(413);
  expect((await page.decide('1-2', { file_id: '77' })).error.code).toBe('invalid_argument');
  expect(cardsIn(await page.get())).toHaveLength(1);
});

test('passes covers on without the key, and never an SVG', async () => {
  const library = pairs(1);
  library[1].cover = Buffer.from(
    '<svg xmlns="http://www.w3.org/2000/svg"><script>document.title=1</script></svg>',
  ).toString('base64');
  library[1].title = 'Pasted the-key-of-this-stash';
  const stash = await startStash({ library, apiKey: 'the-key-of-this-stash' });
  const page = await openReview(stash);
  const cover = await fetch(`${page.link}cover/1`);
  expect(Buffer.from(await cover.arrayBuffer()).toString('base64')).toBe(picture(1));
  for (const id of [2, 999]) expect(await page.get(`cover/${id}`)).toContain('No cover to show');

  await page.apply();
  for (const path of PATHS) {
    const response = await fetch(page.link + path);
    expect(JSON.stringify([...response.headers]) + (await response.text())).not.toContain(stash.apiKey);
    expect(response.headers.get('content-security-policy')).toMatch(/^default-src 'none'(?!.*(unsafe|\*|http))/);
    expect(response.headers.get('referrer-policy')).toBe('no-referrer');
  }
  expect(JSON.stringify(page.logs)).not.toContain(new URL(page.link).pathname.slice(1, -1));
});

/** Scenes 1 and 2 are merged and their purge is planned; 3 and 4 are still two. */
async function withWaitingPurge() {
  const stash = await startStash({ library: pairs(2) });
  const agent = await connect(stash);
  const { change_id } = await agent.apply('smart_resolve', { scene_ids: ['1', '2'] });
  const { plan_id } = (await agent.call('purge_files', { change_id })).data;
  const before = await stash.snapshot();
  return { stash, agent, change_id, plan_id, before };
}

test('read_only only looks, whatever is posted', async () => {
  const { stash, agent, change_id, plan_id, before } = await withWaitingPurge();
  const page = await openReview(stash, { mode: 'read_only', dataFolder: agent.dataFolder });
  for (const path of ['', 'history', `plan?id=${plan_id}`, `change?id=${change_id}`])
    expect(await page.get(path)).not.toMatch(/data-do="(?!search)/);
  const answers = [
    await page.decide('3-4', { choice: 'dismiss' }),
    await page.decide('3-4', { file_id: '3' }),
    await page.post('preview'),
    await page.post('apply', { plan_ids: [plan_id] }),
    await page.post('approve', { plan_id }),
    await page.post('decline', { plan_id }),
    await page.post('take_back_decline', { plan_id }),
    await page.decide('3-4', {}, 'forget'),
    await page.post('free'),
    await page.post('undo', { change_id }),
  ];
  for (const answer of answers) expect(answer).toMatchObject({ status: 403, error: { code: 'read_only' } });
  expect((await agent.call('apply_plan', { plan_id })).status).toBe('needs_confirmation');
  expect(await stash.snapshot()).toEqual(before);
});

test('refuses blocked tools, also in a plan that was made before the block', { tags: ['slow'] }, async () => {
  const { stash, agent, change_id, plan_id, before } = await withWaitingPurge();
  const blocking = (...blocked_tools) => ({ settings: { safety: { blocked_tools } }, dataFolder: agent.dataFolder });
  const page = await openReview(stash, blocking('purge_files', 'dismiss_duplicates', 'undo'));
  expect(textOf(await page.get(`plan?id=${plan_id}`))).toContain('settings do not allow that');
  const answers = [
    await page.decide('3-4', { choice: 'dismiss' }),
    await page.post('apply', { plan_ids: [plan_id] }),
    await page.post('approve', { plan_id }),
    await page.post('free'),
    await page.post('undo', { change_id }),
  ];
  for (const answer of answers) expect(answer).toMatchObject({ status: 403, error: { code: 'blocked' } });
  await expect(openReview(stash, blocking('smart_resolve'))).rejects.toMatchObject({ code: 'blocked' });
  expect(await stash.snapshot()).toEqual(before);
});

test('deletes no file without a trash folder, and in full_access none without a preview', async () => {
  for (const trash of [false, true]) {
    const stash = await startStash({ library: pairs(1), trash });
    const page = await openReview(stash, { mode: 'full_access' });
    await page.apply();
    await page.spares();
    const { go } = await page.post('free');
    expect((await stash.scene(2)).files).toHaveLength(2);
    expect((await page.get(go)).includes('Approve and delete')).toBe(trash);
    expect((await page.post('apply', { plan_ids: [go.split('=')[1]] })).error?.code).toBe(
      trash ? undefined : 'no_trash',
    );
    expect((await stash.scene(2)).files).toHaveLength(trash ? 1 : 2);
  }
});
