import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { startStash } from '../../support/stash.js';

const NAMES = {
  studios: [
    { id: 1, name: 'Blue Meridian', aliases: ['BMX Films'] },
    { id: 2, name: 'North Films' },
    { id: 3, name: 'Lantern' },
    { id: 4, name: 'Fjord Shorts', parent: 2 },
    { id: 5, name: 'Salt & Stone' },
  ],
  performers: [
    ...['Ingrid Halvorsen', 'Ann Lee', 'Bo Ray', 'Summer', 'Zoë Brønn', "Cy O'Neil", 'Mary Quist'].map((name) => ({
      name,
    })),
    { name: 'Mia Stone', aliases: ['Mia Sea', 'Mimi Rock'] },
    { name: 'Mia Marsh', aliases: ['Mia Sea'] },
    { name: '山田花子' },
  ],
};

async function start(scenes: (string | object)[]) {
  const fixtures = scenes.map((each) => (typeof each === 'string' ? { files: [{ path: each }] } : each));
  const stash = await startStash({ library: { ...NAMES, scenes: fixtures } });
  const client = await connect(stash, { mode: 'full_access' });
  const update = (args: object = {}) =>
    client.ok('update_entities', { type: 'scene', filter: { id__gte: 1 }, from_path: 'auto', ...args });
  /** Each scene as "studio|date|performers|title". */
  const lines = async () => {
    const query =
      '{findScenes(filter:{sort:"id",direction:ASC,per_page:-1}){scenes{title date studio{name} performers{name}}}}';
    return (await stash.gql(query)).findScenes.scenes.map(({ title, date, studio, performers }) =>
      [studio?.name, date, performers.map(({ name }) => name).sort(), title].join('|'),
    );
  };
  return { stash, client, update, lines };
}

async function expectRead(cases: Record<string, string>, args: object = {}) {
  const { update, lines } = await start(Object.keys(cases).map((name) => `${name}.mp4`));
  const result = await update(args);
  const read = await lines();
  expect(Object.fromEntries(Object.keys(cases).map((name, index) => [name, read[index]]))).toEqual(cases);
  return result;
}

const reasons = ({ skipped }) => skipped.map(({ scene_id, field, code }) => `${scene_id} ${field} ${code}`);

test('auto reads names in the styles of many sources', async () => {
  const result = await expectRead({
    'BlueMeridian.24.12.20.Ingrid.Halvorsen.Frozen.Falls.1080p.HEVC':
      'Blue Meridian|2024-12-20|Ingrid Halvorsen|Frozen Falls',
    'Lantern.21.03.04.Ann.Lee.And.Bo.Ray.In.The.Rain.XXX.2160p.MP4-GRP[site]':
      'Lantern|2021-03-04|Ann Lee,Bo Ray|In The Rain',
    'North Films - 2021-05-04 - Ann Lee, Bo Ray - Sea - Fog [WEBDL-1080p]':
      'North Films|2021-05-04|Ann Lee,Bo Ray|Sea - Fog',
    '[BMX Films] Mimi Rock - Mr. Gull (2019) (1)': 'Blue Meridian|2019|Mia Stone|Mr. Gull',
    '[NorthFilms.com] Zoe Bronn & Cy ONeil - Pier (25.03.2021) 4K': "North Films|2021-03-25|Cy O'Neil,Zoë Brønn|Pier",
    'salt-and-stone-ann-lee-low-tide-720p': 'Salt & Stone||Ann Lee|low tide',
    BlueMeridian_AnnLee_FrozenFalls_20210504_1920x1080: 'Blue Meridian|2021-05-04|Ann Lee|Frozen Falls',
    'Low Tide feat. Bo Ray (May 4, 2020) [dQw4w9WgXcQ]': '|2020-05-04|Bo Ray|Low Tide',
    'North Films - Fjord Shorts - Summer - Dunes (Part 2)': 'Fjord Shorts||Summer|Dunes (Part 2)',
    'Lantern/Ann Lee/2020-01-02 Ice': 'Lantern|2020-01-02|Ann Lee|Ice',
    'Lantern.21.03.04.Bo.Ray.Quay.1080p/a1b2c3d4e5f6': 'Lantern|2021-03-04|Bo Ray|Quay',
    '山田花子 - 海の夜明け': '||山田花子|海の夜明け',
  });
  expect(result.skipped).toEqual([]);
});

test('auto leaves in the title what only looks like a name, a year or a release word', async () => {
  await expectRead({
    'Quay 1920x1080': '|||Quay',
    'Harbour.2049.2017.1080p': '|2017||Harbour 2049',
    'Class.of.1999.720p': '|||Class of 1999',
    'Ann Lee - Summer Rain': '||Ann Lee|Summer Rain',
    'Bo Ray - The Lantern Keeper': '||Bo Ray|The Lantern Keeper',
    'North Films - A Proper Web': 'North Films|||A Proper Web',
    "Ann Lee's Day Off!": "||Ann Lee|Ann Lee's Day Off!",
    'Lantern.21.03.04.Bo.Ray.My.4K.Holiday.1080p': 'Lantern|2021-03-04|Bo Ray|My 4K Holiday',
    IMG_20210504_123456: '|2021-05-04||',
    'Ann Lee - Room 1080': '||Ann Lee|Room 1080',
    'Room 720 (2019)': '|2019||Room 720',
    'Room.1080.720p.x264': '|||Room 1080',
    'Ann Lee - The WEB': '||Ann Lee|The WEB',
    'SPIDER WEB': '|||SPIDER WEB',
    'Life in 4K': '|||Life in 4K',
    'Pier.1080.x264': '|||Pier',
    'Pier [1080]': '|||Pier',
    'Pier HD': '|||Pier',
  });
});

test('auto takes no date from the size of a picture, the times of a clip, an id or the number of a part', async () => {
  const result = await expectRead({
    'Ann Lee - Harbour Part 2 March 2020': '||Ann Lee|',
    'Ann Lee - Pier_1920_1080_30fps': '||Ann Lee|Pier',
    'Ann Lee - Pier-00.12.30.000-00.15.10.500': '||Ann Lee|Pier',
    'Ann Lee - Pier [20870312]': '||Ann Lee|Pier',
    'Ann Lee - Pier 2 March 2020': '|2020-03-02|Ann Lee|Pier',
    'Pier.1920.1080p': '|1920||Pier',
  });
  expect(reasons(result).sort()).toEqual(['1 date several_values', '1 title unclear_title']);
});

test('auto leaves out what is ambiguous, says why, and writes the rest', async () => {
  const result = await expectRead({
    'Lantern - Ann Lee - Pier (04.03.2021)': 'Lantern||Ann Lee|Pier',
    'Lantern - Mia Sea - Pier': 'Lantern|||Pier',
    'Lantern.21.03.04.Summer.Rain.1080p': 'Lantern|2021-03-04||',
    'Lantern.21.03.04.Nora.Vik.Frozen.Falls.1080p': 'Lantern|2021-03-04||',
    'Mary Ann Lee - Pier': '|||',
    'Ann Lee - Pier (20.12.24)': '||Ann Lee|Pier',
    DSC0001: '|||',
    Room_1080: '|||',
  });
  expect(reasons(result)).toEqual([
    ...['1 date several_values', '2 performers shared_name', '3 performers name_or_title', '3 title name_or_title'],
    ...['4 title unclear_title', '5 performers longer_name', '5 title unclear_title', '6 date several_values'],
    ...['7 undefined nothing_read', '8 title unclear_title'],
  ]);
  expect(result.skipped[0].reason).toMatch(/ambiguous.*2021-03-04.*2021-04-03/);
  expect(result.unchanged).toBe(0);
});

test('auto fills only blanks unless told to overwrite, and undoes', async () => {
  const files = [{ path: 'Lantern - Ann Lee - Pier (04.03.2021).mp4' }];
  const { stash, client, update, lines } = await start([{ files, title: 'Mine', date: '2001', performers: [3] }]);
  const before = await stash.snapshot();
  expect((await update()).skipped).toEqual([]);
  expect(await lines()).toEqual(['Lantern|2001|Bo Ray|Mine']);
  await client.ok('undo');
  expect(await stash.snapshot()).toEqual(before);
  await update({ from_path: '{studio} - * - {title} (*)', overwrite: false });
  expect(await lines()).toEqual(['Lantern|2001|Bo Ray|Mine']);
  await update({ overwrite: true });
  expect(await lines()).toEqual(['Lantern|2001|Ann Lee,Bo Ray|Pier']);
});

test('auto creates a name only when asked', async () => {
  const names = ['RedCliff.24.12.20.Ann.Lee.Pier.1080p', 'Lantern - Bo Ray & Nora Vik - Quay'] as const;
  const result = await expectRead({ [names[0]]: '|2024-12-20|Ann Lee|Pier', [names[1]]: 'Lantern||Bo Ray|Quay' });
  expect(reasons(result)).toEqual(['1 studio unknown_name', '2 performers unknown_name']);
  await expectRead(
    { [names[0]]: 'Red Cliff|2024-12-20|Ann Lee|Pier', [names[1]]: 'Lantern||Bo Ray,Nora Vik|Quay' },
    { create_missing: true },
  );
});

test('a pattern knows the same names, dates and release words', async () => {
  await expectRead(
    { 'Ann.Lee - Quay': '||Ann Lee|Quay', 'Ann Lee and Bo Ray - Pier': '||Ann Lee,Bo Ray|Pier' },
    { from_path: '{performers} - {title}' },
  );
  await expectRead(
    { 'Blue.Meridian.24.12.20.Ann.Lee.Bo.Ray.Low.Tide.1080p': 'Blue Meridian|2024-12-20|Ann Lee,Bo Ray|Low.Tide' },
    { from_path: '{studio}.{date}.{performers}.{title}.1080p' },
  );
  await expectRead({ 'Quay 1920x1080': '|||', 'Pier 120190': '|||', 'Ice 2019': '|2019||' }, { from_path: '*{date}*' });
  const result = await expectRead(
    { 'Harbour.2049.2017.1080p': '|2017||Harbour.2049', 'Harbour.1984.2017.1080p': '|||', 'Quay.HD.x': '|||' },
    { from_path: '{title}.{year}.*' },
  );
  expect(result.skipped.map(({ reason }) => reason)).toEqual([
    expect.stringMatching(/ambiguous.*1984.*2017/),
    'Its path does not fit the pattern: no "{year}" follows "{title}.".',
  ]);
});
