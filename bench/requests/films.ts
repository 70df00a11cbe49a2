// What the owner of the trial's library has entered, mess included.

export interface Film {
  path: string;
  title?: string;
  /** 320 unless given. */
  width?: number;
  /** Between 40 and 90 unless given. */
  seconds?: number;
  /** It is a smaller encode of the film with this title. */
  copyOf?: string;
  studio?: string;
  date?: string;
  rating100?: number;
  organized?: boolean;
  performers?: string[];
  tags?: string[];
  group?: [name: string, index?: number];
  /** How many days ago it was played, each time. */
  plays?: number[];
  resume?: number;
  markers?: [title: string, seconds: number, tag: string][];
}

export const STUDIOS: [name: string, parent?: string][] = [
  ['Tidewater'],
  ['Tidewater Shorts', 'Tidewater'],
  ['Long Lens'],
  ['LongLens'],
  ['North Films'],
  ['Blue Meridian'],
  ['Paper Kite'],
];

export const TAGS: [name: string, parent?: string][] = [
  ['Animals'],
  ['Birds', 'Animals'],
  ['Seabirds', 'Birds'],
  ['Otters', 'Animals'],
  ['Foxes', 'Animals'],
  ...[
    'Sea',
    'Boats',
    'Desert',
    'Forest',
    'Ice',
    'Night',
    'Time-lapse',
    'Timelapse',
    'Highlight',
    'To Watch',
    'Drone',
    'misc',
  ].map((name): [string] => [name]),
];

const [INGRID, MARA, TOMAS, BO, JO] = ['Ingrid Halvorsen', 'Mara Lindqvist', 'Tomas Reyes', 'Bo Ray', 'Jo Ray'];

export const PERFORMERS = [
  { name: INGRID, favorite: true, country: 'NO', gender: 'FEMALE', birthdate: '1984-03-09' },
  { name: 'Halvorsen Ingrid' },
  { name: MARA, country: 'SE', gender: 'FEMALE' },
  { name: 'Mara Lindquist' },
  { name: TOMAS, favorite: true, country: 'CL', gender: 'MALE' },
  { name: BO, gender: 'MALE' },
  { name: JO, gender: 'FEMALE' },
  { name: 'Mia Stone', alias_list: ['Mia'], birthdate: '1979-07-01' },
  { name: 'Mia Marsh', alias_list: ['Mia'], birthdate: '1992-11-23' },
  { name: 'Owen Pike' },
];

const filed = (studio: string, title: string, date: string | undefined, rest: Partial<Film>): Film => ({
  path: `films/${studio}/${title}.mp4`,
  studio,
  title,
  date,
  ...rest,
});

// biome-ignore format: one film a line
export const FILMS: Film[] = [
  filed('Tidewater', 'Tide Pools', '2019-05-12', { width: 640, rating100: 80, organized: true, performers: [INGRID], tags: ['Sea'], group: ['Coasts', 1], plays: [200, 45, 12] }),
  filed('Tidewater', 'Salt Marsh', '2020-09-01', { rating100: 60, performers: [INGRID, BO], tags: ['Birds', 'Sea'], plays: [70] }),
  filed('Tidewater', 'Terns of the Skerry', '2022-05-30', { width: 1280, rating100: 100, organized: true, performers: [MARA], tags: ['Seabirds', 'Sea'], group: ['Coasts', 2], plays: [100, 40, 38, 9, 2], markers: [['The dive', 21, 'Highlight']] }),
  filed('Tidewater', 'The Night Ferry', '2021-11-19', { performers: [JO], tags: ['Boats', 'Night', 'To Watch'] }),
  filed('Tidewater', 'Otter Cove', '2023-04-02', { width: 640, rating100: 80, performers: ['Halvorsen Ingrid'], tags: ['Otters'], group: ['Coasts', 4], plays: [3], resume: 31 }),
  filed('Tidewater Shorts', 'Harbour Morning', '2023-08-08', { rating100: 40, tags: ['Boats', 'Timelapse'], plays: [400] }),
  filed('Tidewater Shorts', 'Puffin Minute', undefined, { performers: [BO], tags: ['Seabirds', 'Sea'] }),
  filed('Long Lens', 'Heron Lake', '2018-06-21', { width: 640, rating100: 80, performers: [TOMAS], tags: ['Birds'], plays: [300, 20] }),
  filed('Long Lens', 'Moss & Rain', '2019-10-03', { rating100: 70, performers: ['Mia Stone'], tags: ['Forest', 'Time-lapse'], plays: [15], resume: 12 }),
  filed('Long Lens', 'Alpine Meadow Year', '2021-03-15', { rating100: 20, performers: [TOMAS, JO], tags: ['Time-lapse'], plays: [6, 6, 6, 5, 5, 5], resume: 44 }),
  filed('Long Lens', 'Monsoon River', '2022-07-27', { performers: ['Mia Marsh'], tags: ['Forest', 'To Watch'] }),
  filed('LongLens', 'Kingfisher', '2024-04-18', { performers: ['Mara Lindquist'], tags: ['Birds', 'To Watch'] }),
  filed('North Films', 'Fox on the Tundra', '2020-02-02', { width: 160, seconds: 150, rating100: 100, organized: true, performers: [INGRID, MARA], tags: ['Foxes', 'Ice'], group: ['The Far North', 3], plays: [150, 60, 33], markers: [['First pounce', 8, 'Highlight'], ['The den', 30, 'Foxes']] }),
  filed('North Films', 'Pack Ice', '2017-12-10', { rating100: 60, performers: [MARA], tags: ['Ice', 'Sea', 'Boats'], group: ['The Far North', 2], plays: [500] }),
  filed('North Films', 'Aurora', '2022-01-22', { width: 1280, rating100: 90, tags: ['Night', 'Timelapse'], group: ['The Far North', 1] }),
  filed('North Films', 'The Long Thaw', '2024-03-30', { performers: [INGRID], tags: ['Ice'] }),
  filed('Blue Meridian', 'Desert Stars', '2021-08-12', { width: 160, seconds: 135, rating100: 80, performers: [TOMAS], tags: ['Desert', 'Night', 'Time-lapse'], plays: [90, 41] }),
  filed('Blue Meridian', 'Dune Beetles', undefined, { rating100: 40, performers: [BO], tags: ['Desert', 'Animals'] }),
  filed('Blue Meridian', 'Côte Sauvage', '2016-09-09', { rating100: 20, performers: [JO], tags: ['Sea'], plays: [700] }),
  { path: 'old drive/heron_lake_small.mp4', copyOf: 'Heron Lake', title: 'heron lake', tags: ['Highlight'], plays: [600], markers: [['Take-off', 15, 'Birds']] },
  { path: 'old drive/fox tundra OLD.mp4', copyOf: 'Fox on the Tundra', width: 96 },
  { path: 'old drive/VID_0412.mp4' },
  { path: 'old drive/VID_0413.mp4', plays: [25] },
  { path: 'unsorted/BlueMeridian.24.12.20.Ingrid.Halvorsen.Frozen.Falls.1080p.HEVC.mp4' },
  { path: 'unsorted/North Films - Reindeer Crossing (2023-10-14).mp4', tags: ['To Watch'] },
  { path: 'unsorted/Bo Ray and Jo Ray - Canal Boats.mp4' },
  { path: 'unsorted/Storm Watch.mp4', title: 'Storm Watch', rating100: 60, tags: ['Sea'] },
];

/** Its file has left the disk since the last scan. */
export const GONE = 'unsorted/Storm Watch.mp4';
/** Stash makes the phashes of these, and of their copies in the library. */
export const COPIED = ['Heron Lake', 'Fox on the Tundra', 'Desert Stars'];
