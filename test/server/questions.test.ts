import { afterEach, describe, expect, test, vi } from 'vitest';
import { clientOn, connect, servicesFor, transportTo } from '../support/client.js';
import type { Data } from '../support/gql.js';
import { byHand, listen, modernRequest, transportFor } from '../support/network.js';
import { startStash } from '../support/stash.js';

const library = {
  scenes: [
    { id: 1, files: [{ path: 'heron.mp4' }] },
    { id: 2, files: [{ path: 'kelp.mp4' }] },
  ],
};
const BOTH_FILES = ['heron.mp4', 'kelp.mp4'];

async function planDeletion(client: Data, id = '1'): Promise<string> {
  const { status, data } = await client.call('delete_scene', { scene_ids: [id], delete_files: true });
  expect(status).toBe('needs_confirmation');
  return data.plan_id;
}

afterEach(() => vi.useRealTimers());

describe.each(['legacy', 'modern'] as const)('deleting a file through a %s client', (era) => {
  test.each([
    ['accept', 'success', ['kelp.mp4']],
    ['decline', 'denied', BOTH_FILES],
    ['cancel', 'needs_confirmation', BOTH_FILES],
    [undefined, 'needs_confirmation', BOTH_FILES],
  ] as const)('whose answer is %s ends in %s', async (elicit, status, files) => {
    const stash = await startStash({ library });
    const client = await connect(stash, { era, elicit });
    const plan_id = await planDeletion(client);
    const result = await client.call('apply_plan', { plan_id });
    expect(result.status).toBe(status);
    expect(stash.disk.list()).toEqual(files);
    expect(client.questions).toEqual(elicit ? [expect.stringContaining('heron.mp4')] : []);
    if (status !== 'success') expect(result.text).toContain(`cli.js approve ${plan_id} --stash-url ${stash.url}`);
  });

  test.each([
    ['nothing', () => undefined],
    ['an empty form', () => ({})],
    ['the defaults', ({ properties }) => ({ delete_files: properties.delete_files.default })],
    ['a word in place of the tick', () => ({ delete_files: 'true' })],
  ])('that accepts with %s deletes nothing, and offers the terminal', { tags: ['slow'] }, async (_name, content) => {
    const stash = await startStash({ library });
    const fill = vi.fn(content);
    const client = await connect(stash, { era, elicit: 'accept', fill });
    const result = await client.call('apply_plan', { plan_id: await planDeletion(client) });
    expect(result).toMatchObject({ status: 'needs_confirmation', data: { approve_with: expect.any(String) } });
    expect(stash.disk.list()).toEqual(BOTH_FILES);
    expect(fill.mock.calls).toMatchObject([
      [{ required: ['delete_files'], properties: { delete_files: { type: 'boolean', default: false } } }],
    ]);
  });

  test.each(['ws', 'http'] as const)('can be agreed to over %s', { tags: ['slow'] }, async (kind) => {
    const stash = await startStash({ library });
    const client = await clientOn(transportFor((await listen(stash, kind)).url), { era, elicit: 'accept' });
    await client.ok('apply_plan', { plan_id: await planDeletion(client) });
    expect(stash.disk.list()).toEqual(['kelp.mp4']);
  });
});

describe('a client that never answers', () => {
  test('gets its result after 45 s if it is a legacy one', async () => {
    const stash = await startStash({ library });
    const client = await connect(stash, { elicit: 'never' });
    const plan_id = await planDeletion(client);
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    const result = client.callOnce('apply_plan', { plan_id });
    await vi.waitUntil(() => client.questions.length, 10_000);
    await vi.advanceTimersByTimeAsync(45_000);
    vi.useRealTimers();
    expect(await result).toMatchObject({ status: 'needs_confirmation', data: { approve_with: expect.any(String) } });
    expect(stash.disk.list()).toEqual(BOTH_FILES);
  });

  test('leaves nothing waiting in the server if it is a modern one', async () => {
    const stash = await startStash({ library });
    const client = await connect(stash, { era: 'modern', elicit: 'never' });
    client.call('apply_plan', { plan_id: await planDeletion(client) }).catch(() => {});
    await vi.waitUntil(() => client.questions.length, 10_000);
    await client.services.jobs.idle();
    expect(await client.ok('get_status')).toMatchObject({ jobs: [], undo_stack: 0 });
    expect(stash.disk.list()).toEqual(BOTH_FILES);
  });
});

describe("a modern client's yes", () => {
  async function setUp() {
    const stash = await startStash({ library });
    const { services } = servicesFor(stash);
    const planner = await clientOn(transportTo(services));
    async function connection() {
      const { ask } = await byHand(transportTo(services));
      return async (plan_id: string, requestState?: string, action = 'accept') => {
        const params = { name: 'apply_plan', arguments: { plan_id }, requestState };
        const answered = { ...params, inputResponses: { confirm: { action, content: { delete_files: true } } } };
        return (await ask(modernRequest(1, 'tools/call', answered, { elicitation: {} }))).result;
      };
    }
    return { stash, connection, plans: [await planDeletion(planner, '1'), await planDeletion(planner, '2')] };
  }

  test('counts only for the question that was put, to that caller', { tags: ['slow'] }, async () => {
    const { stash, connection, plans } = await setUp();
    const [answer, stranger] = [await connection(), await connection()];
    const { resultType, requestState } = await answer(plans[0]);
    expect(resultType).toBe('input_required');
    for (const attempt of [
      await answer(plans[0], 'made-up'),
      await answer(plans[1], requestState),
      await stranger(plans[0], requestState),
    ])
      expect(attempt.resultType).toBe('input_required');
    expect(stash.disk.list()).toEqual(BOTH_FILES);
    expect((await answer(plans[0], requestState)).structuredContent.status).toBe('success');
  });

  test('cannot follow a no to the same question, nor come too late', async () => {
    const { stash, connection, plans } = await setUp();
    const answer = await connection();
    const first = await answer(plans[0]);
    expect((await answer(plans[0], first.requestState, 'decline')).structuredContent.status).toBe('denied');
    const second = await answer(plans[0], first.requestState);
    expect(second.resultType).toBe('input_required');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 11 * 60_000 });
    expect((await answer(plans[0], second.requestState)).resultType).toBe('input_required');
    expect(stash.disk.list()).toEqual(BOTH_FILES);
  });
});
