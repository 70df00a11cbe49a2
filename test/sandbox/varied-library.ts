import { curatedLibrary, picture } from '../support/library.js';
import type { LibraryFixture } from '../support/stash.js';

/** A small library that uses every part of the fixture format. */
export function variedLibrary(seed: number): LibraryFixture {
  const { scenes, tags = [], studios = [] } = curatedLibrary(seed, 4);
  const box = 'https://box.example/graphql';
  return {
    scenes: [
      ...scenes,
      { title: 'No file', created_at: '2023-01-01T10:00:00Z', tags: [6], performers: [1, 2] },
      {
        files: [
          { path: 'two/harbour.mp4', md5: 'abc', interactive: true, captions: ['en', 'de'], width: 640, height: 360 },
          { path: 'two/Kelp_b.mkv', codec: 'vp9', duration: 60.7 },
          { path: 'two/gone.mp4', missing: true },
        ],
      },
    ],
    files: [{ path: 'orphans/harbour.mp4' }],
    tags: [
      ...tags,
      { id: 4, name: 'Kelp 10', sort_name: 'a', parents: [1], image: picture(1), stash_ids: [[box, 'film-1']] },
      { id: 5, name: 'kelp 9', description: 'Boats.', favorite: true, parents: [2, 4] },
      { id: 6 },
    ],
    studios: [
      ...studios,
      { id: 3, name: 'Harbour', parent: 2, aliases: ['Kelp'], tags: [2], rating: 60, urls: ['https://example.org/a'] },
    ],
    performers: [
      {
        name: 'Pebble',
        aliases: ['Kelp', 'a_b'],
        gender: 'FEMALE',
        birthdate: '2019',
        tags: [2, 5],
        favorite: true,
        custom_fields: { a: 1, b: 'x' },
      },
      {
        name: 'Pebble',
        disambiguation: 'harbour',
        country: 'GB',
        height_cm: 60,
        birthdate: '2020-06-15',
        image: picture(2),
      },
      { name: 'Gull', gender: 'MALE', tags: [3], stash_ids: [[box, 'film-1']], urls: ['https://example.org/b'] },
    ],
    groups: [
      { name: 'Coasts', aliases: 'Kelp', studio: 2, date: '2020-06', duration: 60, tags: [3], front_image: picture(3) },
      { name: 'Harbours', containing_groups: [[1, 'Part one']], synopsis: 'Boats.' },
      { name: 'Quays', containing_groups: [[2, null]], rating: 80 },
    ],
    galleries: [
      { title: 'Harbour stills', studio: 1, tags: [2], performers: [1], chapters: [['Boats', 1]], date: '2021-11-30' },
      { zip: 'zips/kelp.zip', rating: 60 },
      { folder: 'stills', photographer: 'Crew A' },
    ],
    images: [
      { title: 'Quay', galleries: [1], tags: [3], performers: [1, 3], studio: 3, o_counter: 2 },
      { galleries: [2], files: [{ path: 'zips/kelp.zip/1.jpg', width: 640, height: 360 }] },
      { galleries: [1, 3], rating: 60, files: [{ path: 'stills/2.png' }] },
      { galleries: [3], date: '2019', files: [{ path: 'stills/10.png' }] },
    ],
  };
}
