import { phash } from '../fixture/phash.js';
import type { SceneFixture } from '../fixture/types.js';
import { BOX, evenings, film } from './films.js';

/** Films that are in the library more than once, one for each kind of verdict. */
export function duplicatedScenes(): SceneFixture[] {
  const harbour = film(3, 2712, 'dawn', true);
  const kelp = film(8, 1894, 'day', true);
  const dunes = film(5, 3135, 'desert');
  const aurora = film(14, 2460, 'night', true);
  const glacier = film(21, 2988, 'ice', true);
  const puffins = film(11, 48, 'dusk', true);
  const forest = film(17, 2246, 'mist');
  const ridge = film(26, 1710, 'dusk');
  const otters = film(32, 1583, 'mist', true);
  // Small, since a purge reads every byte of both.
  const sameBytes = { oshash: '5e1f0c7a93b4d268', phash: phash(8) };
  return [
    // sync: the years of curation are on the worse copy.
    harbour(
      {
        title: 'Harbour',
        details: 'The fishing fleet leaves before sunrise, and the gulls follow it out.',
        date: '2021-05-14',
        rating: 100,
        organized: true,
        studio: 'Tidewater Films',
        tags: ['Sea', 'Boats', 'Birds', 'Sunrise'],
        performers: ['Captain the Gull'],
        groups: [['Coasts', 1]],
        galleries: ['Harbour stills'],
        plays: evenings('2023-02-11', '2023-09-30', '2024-04-06'),
        played: 7420,
        markers: [
          ['First light', 312, 355, 'Sunrise'],
          ['Gulls follow the fleet', 1488, 1560, 'Birds', ['Boats']],
        ],
      },
      ['old drive/harbour.mp4', 720, 1.2],
    ),
    harbour({ title: 'Harbour at Dawn', created_at: '2024-11-02T09:00:00Z' }, [
      'films/Harbour at Dawn (2021).mkv',
      2160,
      7.8,
      { codec: 'hevc' },
    ]),

    // safe: a byte copy that nobody has curated.
    kelp(
      {
        title: 'Kelp Forest Drift',
        date: '2020-08-22',
        rating: 80,
        studio: 'Tidewater Films',
        tags: ['Sea', 'Underwater'],
        performers: ['Pebble the Otter'],
        groups: [['Coasts', 2]],
        stash_ids: [[BOX, 'kelp-forest']],
      },
      ['films/Kelp Forest Drift (2020).mp4', 1080, 0.06, sameBytes],
    ),
    kelp({}, ['downloads/kelp_forest_drift (1).mp4', 1080, 0.06, sameBytes]),

    // safe: the same picture in a newer codec.
    dunes(
      {
        title: 'Dunes in Motion',
        date: '2019-10-03',
        rating: 80,
        studio: 'Long Lens',
        tags: ['Desert', 'Time-lapse'],
        performers: ['Sahel the Fennec'],
      },
      ['films/Dunes in Motion (2019).mkv', 1080, 1.9, { codec: 'hevc' }],
    ),
    dunes({ title: 'Dunes in Motion', tags: ['Desert'], plays: evenings('2022-12-27') }, [
      'old drive/dunes.mp4',
      1080,
      4.3,
    ]),

    // sync: three copies, each with something that the others lack.
    aurora({ title: 'Aurora over the Fjord', studio: 'Northlight', tags: ['Night sky'] }, [
      'films/Aurora over the Fjord (2022).mp4',
      2160,
      9.4,
      { fps: 60 },
    ]),
    aurora(
      {
        title: 'Aurora over the Fjord',
        date: '2022-01-19',
        rating: 100,
        groups: [['The Far North', 1]],
        tags: ['Night sky', 'Time-lapse', 'Ice'],
      },
      ['downloads/aurora.fjord.2160p.mp4', 2160, 6.1],
    ),
    aurora({ performers: ['Nuka the Arctic Fox'], plays: evenings('2023-01-08'), resume: 1130 }, [
      'old drive/aurora.mp4',
      1080,
      2.2,
    ]),

    // review: only the worse copy has captions.
    glacier(
      {
        title: 'The Glacier Calves',
        date: '2023-07-09',
        studio: 'Northlight',
        tags: ['Ice', 'Sea'],
        groups: [['The Far North', 2]],
      },
      ['films/The Glacier Calves (2023).mp4', 2160, 8.2],
    ),
    glacier({ title: 'The Glacier Calves' }, ['old drive/glacier.mp4', 1080, 2.9, { captions: ['en', 'de'] }]),

    // review: clips this short can hash alike by chance.
    puffins({ title: 'Puffin Cliffs: Trailer', date: '2022-04-01', studio: 'Tidewater Films', tags: ['Birds'] }, [
      'trailers/puffin cliffs.mp4',
      1080,
      0.09,
    ]),
    puffins({ title: 'Puffin Cliffs: Teaser', tags: ['Birds'] }, ['trailers/puffin teaser.mp4', 720, 0.04]),

    // review: the rules would keep a file that is suspiciously small, and the two name different films.
    forest(
      {
        title: 'Cloud Forest',
        date: '2018-03-12',
        rating: 60,
        studio: 'Long Lens',
        tags: ['Forest'],
        stash_ids: [[BOX, 'cloud-forest']],
      },
      ['films/Cloud Forest (2018).mp4', 1080, 5.2],
    ),
    forest({ title: 'Cloud Forest', stash_ids: [[BOX, 'cloud-forest-recut']] }, [
      'downloads/cloud-forest-small.mp4',
      1080,
      0.6,
    ]),

    // review: the owner keeps the smaller copy on purpose.
    ridge(
      {
        title: 'Ridge Walk',
        date: '2021-09-25',
        studio: 'Long Lens',
        tags: ['Mountains'],
        performers: ['Tor the Ibex'],
      },
      ['films/Ridge Walk (2021).mp4', 2160, 5.7],
    ),
    ridge({ title: 'Ridge Walk (for the tablet)', tags: ['Mountains', 'Ignore:Smart Resolve'] }, [
      'tablet/ridge walk.mp4',
      720,
      0.7,
    ]),

    // One scene that holds two copies.
    otters(
      {
        title: 'Otters of the Estuary',
        date: '2020-05-30',
        rating: 100,
        studio: 'Tidewater Films',
        tags: ['Rivers', 'Mammals'],
        performers: ['Pebble the Otter'],
        groups: [['Coasts', 3]],
        plays: evenings('2023-06-17', '2024-01-20'),
      },
      ['films/Otters of the Estuary (2020).mp4', 1080, 2.4],
      ['old drive/otters.mp4', 720, 0.9],
    ),
  ];
}
