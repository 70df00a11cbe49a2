import { type ConnectOptions, connect } from '../../support/client.js';
import { phash } from '../../support/library.js';
import {
  type FileFixture,
  type Library,
  type SceneFixture,
  type StashOptions,
  startStash,
} from '../../support/stash.js';

export const GB = 1e9;
export const BOX = 'https://box.example/graphql';
export const TIMES = [1, 2, 3, 4, 5, 6].map((month) => `2023-0${month}-01T10:00:00Z`);
export const P720 = { width: 1280, height: 720 };

/** A copy of film number `film`. */
export const video = (path: string, facts: Partial<FileFixture> = {}, film = 1): FileFixture => ({
  path,
  size: GB,
  phash: phash(film),
  ...facts,
});

type Side = SceneFixture & { file?: Partial<FileFixture> };

/** Scene 1 has the 1080p copy and scene 2 the 720p one. */
export function pair({ file: best, ...keeper }: Side = {}, { file: spare, ...loser }: Side = {}): SceneFixture[] {
  return [
    { id: 1, files: [video('films/best.mp4', best)], ...keeper },
    { id: 2, files: [video('old/spare.mp4', { ...P720, ...spare })], ...loser },
  ];
}

/** A Stash with the library, and a client that may write without asking. */
export async function setUp(library: Library, options: ConnectOptions & StashOptions = {}) {
  const stash = await startStash({ ...options, library });
  return { stash, client: await connect(stash, { mode: 'full_access', ...options }) };
}

export async function firstGroup(library: Library, args: object = {}, options: ConnectOptions = {}) {
  const { client } = await setUp(library, options);
  return (await client.ok('smart_resolve', args)).groups[0];
}

export async function allGroups(client, args: object = {}) {
  const first = await client.ok('smart_resolve', { ...args, limit: 100 });
  const groups = [...first.groups];
  for (let cursor = first.next_cursor; cursor; ) {
    const page = await client.ok('smart_resolve', { cursor, limit: 100 });
    groups.push(...page.groups);
    cursor = page.next_cursor;
  }
  return { ...first, groups };
}

export const idsOf = (related: { id: string }[]) => related.map(({ id }) => Number(id)).sort((a, b) => a - b);
export const namesOf = (scene) => scene.files.map(({ basename }) => basename);
