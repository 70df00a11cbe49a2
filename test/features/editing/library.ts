import { expect } from 'vitest';
import { type ConnectOptions, connect } from '../../support/client.js';
import { picture } from '../../support/library.js';
import { type LibraryFixture, type StashOptions, startStash } from '../../support/stash.js';

export const BOX = 'https://box.example/graphql';
export const OTHER_BOX = 'https://other.example/graphql';
export const VERSIONS = ['0.30', '0.31'] as const;

export const dataUrl = (seed: number) => `data:image/png;base64,${picture(seed)}`;

/** Every type, with every relation in use. */
export function linkedLibrary(): LibraryFixture {
  return {
    tags: [
      { id: 1, name: 'Water' },
      { id: 2, name: 'Sea', parents: [1], aliases: ['Briny'], stash_ids: [[BOX, 'sea']] },
      {
        id: 3,
        name: 'Ocean',
        parents: [1, 6],
        aliases: ['Deep'],
        description: 'Far from land.',
        favorite: true,
        image: picture(1),
        stash_ids: [[OTHER_BOX, 'ocean']],
      },
      { id: 4, name: 'Reef', parents: [3], image: picture(2) },
      { id: 5, name: 'Boats' },
      { id: 6, name: 'Places' },
    ],
    performers: [
      { id: 1, name: 'Heron', country: 'NO', stash_ids: [[BOX, 'heron']], custom_fields: { ring: 'A1' }, tags: [2] },
      {
        id: 2,
        name: 'Grey Heron',
        aliases: ['Ardea'],
        country: 'SE',
        birthdate: '2015-04',
        urls: ['https://example.org/heron'],
        stash_ids: [[OTHER_BOX, 'grey']],
        custom_fields: { ring: 'B2', span: 180 },
        image: picture(3),
        tags: [3, 4],
      },
      { id: 3, name: 'Otter' },
    ],
    studios: [
      { id: 1, name: 'North Films' },
      { id: 2, name: 'Fjord Films', parent: 1, details: 'Since long.', image: picture(4), tags: [3], rating: 80 },
      { id: 3, name: 'Fjord Shorts', parent: 2, aliases: ['FS'] },
      { id: 4, name: 'Coast Films', rating: 60 },
    ],
    groups: [
      { id: 1, name: 'Seasons', studio: 2, tags: [3], front_image: picture(5), back_image: picture(6) },
      { id: 2, name: 'Winter', containing_groups: [[1, 'Part one']] },
      { id: 3, name: 'Extras' },
    ],
    galleries: [
      { id: 1, title: 'Stills', studio: 2, tags: [3], performers: [2] },
      { id: 2, title: 'Zipped', zip: 'zips/one.zip' },
    ],
    images: [
      { id: 1, title: 'Still', galleries: [1], studio: 2, tags: [3], performers: [2] },
      { id: 2, files: [{ path: 'zips/one.zip/a.jpg' }], galleries: [2] },
    ],
    scenes: [
      {
        id: 1,
        title: 'Harbour',
        files: [{ path: 'a.mp4' }],
        cover: picture(7),
        rating: 40,
        studio: 2,
        tags: [2, 3],
        performers: [1, 2],
        galleries: [1],
        groups: [[1, 3]],
        urls: ['https://example.org/a'],
        stash_ids: [[BOX, 'a']],
        markers: [
          ['Wave', 10, 20, 3, [2, 4]],
          ['Sail', 30, null, 2, [3]],
          ['Mast', 40, null, 5, [3]],
        ],
      },
      {
        id: 2,
        title: 'Lagoon',
        files: [{ path: 'b.mp4' }],
        tags: [3, 4],
        performers: [2],
        groups: [
          [1, null],
          [2, 7],
        ],
      },
      { id: 3, title: 'Dunes', files: [{ path: 'c.mp4' }, { path: 'c2.mp4' }], studio: 4, tags: [5] },
    ],
  };
}

export async function setUp(options: StashOptions = {}, client: ConnectOptions = {}) {
  const stash = await startStash({ library: linkedLibrary(), ...options });
  const connected = await connect(stash, client);
  const before = await stash.snapshot();
  return {
    stash,
    client: connected,
    before,
    /** Applies a call in full, checks that an undo gives the library back, and gives the state in between. */
    async thereAndBack(tool: string, args: object) {
      const data = await connected.apply(tool, args);
      expect(data.problems).toEqual([]);
      const after = await stash.snapshot();
      expect((await connected.apply('undo')).problems).toEqual([]);
      expect(await stash.snapshot()).toEqual(before);
      return { data, ...after };
    },
    /** Gives the text of a call that is refused before it becomes a plan. */
    async refusal(tool: string, args: object) {
      const { status, data, error } = await connected.call(tool, args);
      expect({ status, data }).toEqual({ status: 'error', data: null });
      return `${error.code}: ${error.message} ${error.next}`;
    },
  };
}
