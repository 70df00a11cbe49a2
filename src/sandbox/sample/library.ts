import { phash } from '../fixture/phash.js';
import type { LibraryFixture, SceneFixture } from '../fixture/types.js';
import { drawCover } from './covers.js';
import { duplicatedScenes } from './duplicates.js';
import { BOX, evenings, film } from './films.js';
import { misleadingCopies } from './misleading.js';
import { stills } from './stills.js';

function singleScenes(): SceneFixture[] {
  return [
    film(
      41,
      3300,
      'day',
    )(
      {
        title: 'Alpine Meadow Year',
        date: '2022-09-10',
        rating: 80,
        organized: true,
        studio: 'Long Lens',
        tags: ['Mountains', 'Time-lapse'],
        performers: ['Tor the Ibex'],
        urls: ['https://films.example/alpine-meadow-year'],
        plays: evenings('2023-03-04'),
      },
      ['films/Alpine Meadow Year (2022).mkv', 2160, 6.9, { codec: 'av1' }],
    ),
    film(
      44,
      2820,
      'ice',
    )(
      {
        title: 'Fox on the Tundra',
        date: '2023-02-17',
        rating: 100,
        organized: true,
        studio: 'Northlight',
        tags: ['Ice', 'Mammals'],
        performers: ['Nuka the Arctic Fox'],
        groups: [['The Far North', 3]],
        plays: evenings('2023-11-12', '2024-02-25'),
        played: 5640,
        markers: [['The pounce', 1204, 1216, 'Mammals']],
      },
      ['films/Fox on the Tundra (2023).mp4', 2160, 7.3, { codec: 'hevc' }],
    ),
    film(
      47,
      1980,
      'dawn',
      true,
    )(
      {
        title: 'Heron Lake',
        date: '2019-06',
        rating: 60,
        studio: 'Tidewater Shorts',
        tags: ['Rivers', 'Birds', 'Sunrise'],
        performers: ['Stilts the Heron'],
        resume: 640,
      },
      ['films/Heron Lake (2019).mp4', 1080, 2.1],
    ),
    film(
      52,
      2590,
      'night',
    )(
      {
        title: 'Desert Stars',
        date: '2021-12-04',
        rating: 80,
        studio: 'Long Lens',
        tags: ['Desert', 'Night sky'],
        performers: ['Sahel the Fennec'],
      },
      ['films/Desert Stars (2021).mp4', 1440, 3.8],
    ),

    // The rest is for an audit to find: one stash id used twice, a marker past the end, near-identical names, gaps.
    film(
      55,
      2405,
      'dusk',
      true,
    )(
      {
        title: 'Tide Pools',
        date: '2020-07-18',
        studio: 'Tidewater Shorts',
        tags: ['Sea', 'Timelapse'],
        stash_ids: [[BOX, 'tide-pools']],
        markers: [['Low tide', 2950, null, 'Sea']],
      },
      ['films/Tide Pools (2020).mp4', 1080, 2.7],
    ),
    film(
      58,
      1320,
      'day',
      true,
    )(
      {
        title: 'Salt Marsh',
        date: '2020',
        studio: 'Tidewater Shorts',
        tags: ['Rivers'],
        performers: ['Pebbles the Otter'],
        stash_ids: [[BOX, 'tide-pools']],
      },
      ['films/Salt Marsh (2020).mp4', 1080, 1.4],
    ),
    film(
      61,
      2130,
      'mist',
    )({ title: 'Moss and Rain', tags: ['Forest'] }, ['downloads/moss_and_rain.mp4', 1080, 2.3, { phash: null }]),
    { files: [{ path: 'downloads/VID_0412.mp4', size: 830_000_000, duration: 612 }] },
    { title: 'Monsoon River (to find)', studio: 'Long Lens', tags: ['Rivers'] },
  ];
}

/** No hash matches these two, but their frames do: the second lacks the first 14 seconds. */
function trimmedCopy(): SceneFixture[] {
  const [seed, light, sea] = [66, 'day', true] as const;
  const terns = film(seed, 264, light, sea);
  const trimmed = { duration: 250, phash: phash(67), footage: { seed, light, sea, start: 14 } };
  return [
    terns({ title: 'Terns of the Skerry', date: '2022-06-21', studio: 'Tidewater Shorts', tags: ['Birds'] }, [
      'films/Terns of the Skerry (2022).mp4',
      720,
      0.17,
    ]),
    terns({ title: 'Terns (no titles)', tags: ['Birds'], markers: [['The dive', 95, 104, 'Birds']], resume: 60 }, [
      'downloads/terns.mp4',
      1080,
      0.29,
      trimmed,
    ]),
  ];
}

function build(): LibraryFixture {
  const portrait = (seed: number): string => drawCover(seed, 'day').toString('base64');
  return {
    tags: [
      { name: 'Water', description: 'Anything filmed on or under it.' },
      { name: 'Sea', parents: ['Water'], aliases: ['Ocean'], favorite: true },
      { name: 'Rivers', parents: ['Water'], aliases: ['Lakes'] },
      { name: 'Underwater', parents: ['Sea'] },
      { name: 'Wildlife' },
      { name: 'Birds', parents: ['Wildlife'], aliases: ['Seabirds'] },
      { name: 'Mammals', parents: ['Wildlife'] },
      { name: 'Volcanoes' },
    ],
    performers: [
      {
        name: 'Pebble the Otter',
        aliases: ['Pebble'],
        country: 'GB',
        favorite: true,
        rating: 100,
        tags: ['Mammals'],
        image: portrait(70),
        custom_fields: { species: 'Eurasian otter' },
      },
      { name: 'Captain the Gull', country: 'IE', tags: ['Birds'] },
      { name: 'Nuka the Arctic Fox', country: 'GL', favorite: true, tags: ['Mammals'], image: portrait(71) },
      { name: 'Sahel the Fennec', country: 'MA', tags: ['Mammals'] },
      { name: 'Tor the Ibex', country: 'CH', tags: ['Mammals'] },
      { name: 'Stilts the Heron', country: 'NL', tags: ['Birds'] },
    ],
    studios: [
      { name: 'Tidewater Films', aliases: ['Tidewater'], urls: ['https://tidewater.example'], rating: 80 },
      { name: 'Tidewater Shorts', parent: 'Tidewater Films' },
      { name: 'Northlight', favorite: true },
      { name: 'Long Lens' },
    ],
    groups: [
      { name: 'Coasts', studio: 'Tidewater Films', date: '2021', synopsis: 'Three films from where the land ends.' },
      { name: 'The Far North', studio: 'Northlight', date: '2023' },
    ],
    ...stills(),
    scenes: [...duplicatedScenes(), ...singleScenes(), ...trimmedCopy(), ...misleadingCopies()],
    files: [{ path: 'downloads/lighthouse.mp4', size: 1_100_000_000, duration: 940 }],
  };
}

let sample: LibraryFixture | undefined;

/** A small library of made-up nature films. Its covers are drawn once. */
export function sampleLibrary(): LibraryFixture {
  sample ??= build();
  return sample;
}
