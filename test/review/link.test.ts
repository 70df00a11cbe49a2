import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { chatClient, codeIn, enter, visitor } from './support.js';

async function offered(options = {}) {
  const client = await chatClient(await startStash({ library: pairs(1) }), { elicitation: { url: {} } }, options);
  const result = await client.call('open_review', { plan_id: (await client.ok('smart_resolve')).review_id });
  return { client, result, offer: client.offers[0] };
}

describe.each(['legacy', 'modern'] as const)('with a %s client', (era) => {
  test('the link opens nothing without its code, which is good once and never reaches the model', async () => {
    const { client, result, offer } = await offered({ era });
    const { origin } = new URL(offer.url);
    const pages = ['', 'groups', 'cover/1', 'video/1'].map(async (path) => (await fetch(offer.url + path)).text());
    for (const html of await Promise.all(pages)) expect(html).toMatch(/^(?!.*(Harbour|[0-9a-f]{64})).*six digits/s);
    expect((await fetch(`${origin}/`)).status).toBe(401);

    const link = await enter(offer, ` ${codeIn(offer).replace(' ', '-')} `);
    expect(await visitor(link).get()).toContain('Harbour 1');
    expect(await enter(offer)).toBeNull();
    expect(JSON.stringify([result, client.logs])).not.toContain(codeIn(offer));
  });

  test('the code of a link that was declined opens nothing', async () => {
    expect(await enter((await offered({ era, answer: 'decline' })).offer)).toBeNull();
  });
});

test('a code ends after five wrong tries, or ten minutes', async () => {
  const { client, offer } = await offered();
  for (let tries = 0; tries < 5; tries++) expect(await enter(offer, '1')).toBeNull();
  expect(await enter(offer)).toBeNull();

  await client.ok('open_review');
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 11 * 60_000 });
  onTestFinished(() => void vi.useRealTimers());
  expect(await enter(client.offers[1])).toBeNull();
});
