import { Client } from '@modelcontextprotocol/client';
import { expect } from 'vitest';
import { startReview } from '../../src/review/server.js';
import { stopReviews } from '../../src/server/review/reviews.js';
import { type ConnectOptions, callsOn, servicesFor, type Target, transportTo } from '../support/client.js';
import type { Data } from '../support/gql.js';
import { stopWithTest } from '../support/stash.js';

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'", '#92': '\\', nbsp: ' ' };

export const unescaped = (html: string) => html.replace(/&(#?\w+);/g, (whole, name) => ENTITIES[name] ?? whole);

/** What a reader sees of some HTML. */
export const textOf = (html: string) =>
  unescaped(html.replace(/<\/?(strong|code|bdi|span|mark)\b[^>]*>/g, '').replace(/<[^>]*>/g, ' ')).replace(/\s+/g, ' ');

export function cardsIn(html: string) {
  return [
    ...html.matchAll(/<article[^>]* class="card (\w+)[^>]* data-group="(.*?)" data-seen="(.*?)".*?<\/article>/gs),
  ].map(([whole, choice, group, seen]) => ({ choice, group, seen, text: textOf(whole) }));
}

export const choices = (html: string) => Object.fromEntries(cardsIn(html).map(({ group, choice }) => [group, choice]));

/** The bodies that a page's buttons of one action would post. */
export const bodiesOf = (html: string, action: string) =>
  [...html.matchAll(new RegExp(`data-do="${action}" data-with="(.*?)"`, 'g'))].map(([, body]) =>
    JSON.parse(unescaped(body)),
  );

export const play = (stash, id) => stash.gql('mutation($id:ID!){sceneAddPlay(id:$id){count}}', { id });

export const sceneIds = async (stash) =>
  (await stash.gql('{findScenes(filter:{per_page:-1,sort:"id"}){scenes{id}}}')).findScenes.scenes.map(({ id }) => id);

export const retitle = (stash, id, title) =>
  stash.gql('mutation($input:SceneUpdateInput!){sceneUpdate(input:$input){id}}', { input: { id, title } });

/** Uses the page at `link` as its script does, with no browser. */
export function visitor(link: string) {
  async function get(path = '') {
    const response = await fetch(link + path);
    const html = await response.text();
    expect(response.status, textOf(html)).toBe(200);
    return html;
  }
  async function post(action: string, body: object = {}): Promise<Data> {
    const response = await fetch(link + action, { method: 'POST', body: JSON.stringify(body) });
    const lines = (await response.text())
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    return { status: response.status, ...lines.at(-1), steps: lines.slice(0, -1).map(({ progress }) => progress) };
  }
  /** Posts, and gives the page that the answer leads to. */
  async function follow(action: string, body: object = {}) {
    const { go, error } = await post(action, body);
    expect(error).toBeUndefined();
    return get(go);
  }
  /** Presses the first button of that action on a page. */
  function press(html: string, action: string) {
    const body = new RegExp(`data-do="${action}" data-with="(.*?)"`).exec(html)?.[1];
    expect(body, `a button for ${action} in: ${textOf(html)}`).toBeDefined();
    return follow(action, JSON.parse(unescaped(body)));
  }
  async function decide(group: string, body: object, action = 'choice' in body ? 'choose' : 'pick') {
    const { seen } = cardsIn(await get('groups')).find((card) => card.group === group);
    return post(action, { group, seen, ...body });
  }
  /** Checks the spare files, and gives that page. */
  const spares = () => follow('find_spares');
  /** Gives the preview of deleting every spare against which nothing speaks. */
  const free = async () => press(await spares(), 'free');
  const apply = async () => press(await follow('preview'), 'apply');
  return { link, get, post, follow, press, decide, spares, free, apply };
}

/** The page, served from this process until the test ends. */
export async function openReview(stash: Target, options: ConnectOptions & { planId?: string } = {}) {
  const server = servicesFor(stash, { patienceMs: 2 ** 31 - 1, ...options });
  const work = { signal: new AbortController().signal, progress: () => {} };
  const { link, stop } = await startReview(server.services, work, { planId: options.planId });
  stopWithTest(stop);
  return { ...server, ...visitor(link), stop };
}

export const codeIn = ({ message }: Data) => /\d{3} \d{3}/.exec(message)[0];

/** Types a code at the link that a chat client has offered. Gives the address that it leads to, if any. */
export async function enter(offer: Data, code = codeIn(offer)) {
  const response = await fetch(offer.url, { method: 'POST', body: new URLSearchParams({ code }), redirect: 'manual' });
  const location = response.headers.get('location');
  return location && new URL(location, offer.url).href;
}

export const WITH_APPS = { extensions: { 'io.modelcontextprotocol/ui': { mimeTypes: ['text/html;profile=mcp-app'] } } };

/** A chat client with these capabilities. `offers` holds the links that its person was offered. */
export async function chatClient(
  stash: Target,
  capabilities: Data,
  options: ConnectOptions & { answer?: string } = {},
) {
  const server = servicesFor(stash, options);
  const modern = options.era === 'modern' && { versionNegotiation: { mode: { pin: '2026-07-28' } } };
  const mcp = new Client({ name: 'test', version: '1.0.0' }, { capabilities, ...modern });
  const offers: Data[] = [];
  if (capabilities.elicitation) {
    mcp.setRequestHandler('elicitation/create', async ({ params }) => {
      offers.push(params);
      return { action: options.answer ?? 'accept' };
    });
  }
  stopWithTest(async () => {
    await mcp.close();
    await stopReviews(server.services);
  });
  await mcp.connect(transportTo(server.services));
  return { ...server, ...callsOn(mcp), mcp, offers };
}
