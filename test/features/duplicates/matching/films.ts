import { phash } from '../../../../src/sandbox/fixture/phash.js';
import type { Data } from '../../../support/gql.js';

let made = 0;

/** A scene with one file, at a path of its own unless one is given. */
export const film = (file: object = {}, scene: object = {}): Data => ({
  files: [{ path: `film ${++made}.mp4`, ...file }],
  ...scene,
});

/** Scenes 1 and 2 are one film, 3 and 4 another, and so on. */
export const pairs = (count: number, folder = ''): Data[] =>
  Array.from({ length: 2 * count }, (_, at) => film({ path: `${folder}${at}.mp4`, phash: phash(at >> 1, at % 2) }));

export const idsOf = (groups: Data[]): number[][] => groups.map(({ scene_ids }) => scene_ids.map(Number));

export async function allGroups(client: Data, args: object = {}): Promise<Data[]> {
  const groups = [];
  for (let cursor: string | undefined; cursor !== null; ) {
    const page = await client.ok('find_duplicates', { limit: 100, ...args, cursor });
    groups.push(...page.groups);
    cursor = page.next_cursor;
  }
  return groups;
}
