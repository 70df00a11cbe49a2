import { expect } from 'vitest';
import { startReview } from '../../src/review/server.js';
import { type ConnectOptions, servicesFor, type Target } from '../support/client.js';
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
  async function decide(group: string, body: { choice: string } | { scene_id: string }) {
    const { seen } = cardsIn(await get('groups')).find((card) => card.group === group);
    return post('choice' in body ? 'choose' : 'pick', { group, seen, ...body });
  }
  return { link, get, post, follow, press, decide };
}

/** The page, served from this process until the test ends. */
export async function openReview(stash: Target, options: ConnectOptions & { planId?: string } = {}) {
  const server = servicesFor(stash, { patienceMs: 2 ** 31 - 1, ...options });
  const work = { signal: new AbortController().signal, progress: () => {} };
  const { link, stop } = await startReview(server.services, work, { planId: options.planId });
  stopWithTest(stop);
  return { ...server, ...visitor(link), stop };
}
