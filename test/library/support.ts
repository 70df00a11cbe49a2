import { type ConnectOptions, connect, type TestClient } from '../support/client.js';
import { startProxy } from '../support/proxy.js';
import { type Library, type StashOptions, startStash } from '../support/stash.js';

/** A client whose requests to Stash are listed in `requests`. With no library, Stash holds the sample. */
export async function open(library?: Library, options: ConnectOptions & StashOptions = {}) {
  const stash = await startStash({ library, ...options });
  const proxy = await startProxy(stash.url);
  const client = await connect({ url: proxy.url, apiKey: stash.apiKey }, options);
  const ids = (filter: object, type = 'scene') => allIds(client, { type, filter });
  return { stash, client, ids, requests: proxy.requests };
}

export const hiding = (...hide_fields: string[]) => ({ settings: { privacy: { hide_fields } } });

/** Follows the cursors to the end, and gives the ids as numbers. */
export async function allIds(client: TestClient, args: object) {
  const ids: number[] = [];
  for (let cursor: string | undefined; ; ) {
    const page = await client.ok('search_library', { fields: ['id'], limit: 500, ...args, cursor });
    ids.push(...page.items.map(({ id }) => Number(id)));
    cursor = page.next_cursor;
    if (!cursor) return ids;
  }
}

export const count = (length: number) => Array.from({ length }, (_, index) => index + 1);
