import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { type Library, startStash } from '../../support/stash.js';

const ALL = { type: 'scene', filter: { id__gte: 1 } };

async function start(library: Library, settings = {}) {
  const stash = await startStash({ library });
  const client = await connect(stash, { mode: 'full_access', settings });
  const update = (args: object) => client.ok('update_entities', { ...ALL, ...args });
  const scenes = async (fields: string) =>
    (await stash.gql(`{findScenes(filter:{sort:"id",direction:ASC}){scenes{${fields}}}}`)).findScenes.scenes;
  const column = async (field: string) => (await scenes(field)).map((scene) => scene[field]);
  return { stash, client, update, scenes, column };
}

const named = (...paths: string[]) => paths.map((path) => ({ files: [{ path }] }));
const titled = (...titles: string[]) => titles.map((title, index) => ({ title, files: [{ path: `${index}.mp4` }] }));
const codes = ({ skipped }) => skipped.map(({ scene_id, code }) => `${scene_id} ${code}`);

test('replace takes plain text out, and undoes', async () => {
  const { stash, client, update, column } = await start(titled('Sea [HD] birds [HD]', 'HD', '[HD]', 'Cafe\u0301'));
  const before = await stash.snapshot();
  const replace = { title: [{ find: '[HD]' }, { find: 'é', with: '$1e' }] };
  expect(await update({ replace })).toMatchObject({ matched: 4, applied: 3, unchanged: 1 });
  expect(await column('title')).toEqual(['Sea birds', 'HD', '', 'Caf$1e']);
  await client.ok('undo');
  expect(await stash.snapshot()).toEqual(before);
});

test('replace takes a regular expression, on text and on lists of it', async () => {
  const { update, scenes } = await start([
    { title: '🌊 Heron, Grey', urls: ['http://a.example/1', 'https://b.example'] },
  ]);
  const title = { find: '(?i)(heron), (\\w+)', with: '$2 \\1 $$', regex: true };
  await update({ replace: { title, urls: { find: '^http:', with: 'https:', regex: true } } });
  expect(await scenes('title urls')).toEqual([
    { title: '🌊 Grey Heron $', urls: ['https://a.example/1', 'https://b.example'] },
  ]);
});

test('from_path reads values out of file names, and skips what does not fit', async () => {
  const { update, scenes } = await start(
    named(
      'x/North - Sea - Fog (2021-05-04).mp4',
      'South - Dunes (2019).mkv',
      'Other.mp4',
      'North - Ice (2021-02-30).mp4',
    ),
  );
  const from_path = '{studio} - {title} ({date})';
  expect(codes(await update({ from_path }))).toEqual([
    '1 unknown_name',
    '2 unknown_name',
    '3 no_fit',
    '4 unknown_name',
  ]);
  const result = await update({ from_path, create_missing: true, set: { organized: true } });
  expect([codes(result), result.unchanged]).toEqual([['3 no_fit', '4 bad_value'], 0]);
  expect((await scenes('title date organized studio{name}')).slice(0, 3)).toEqual([
    { title: 'Sea - Fog', date: '2021-05-04', organized: true, studio: { name: 'North' } },
    { title: 'Dunes', date: '2019', organized: true, studio: { name: 'South' } },
    { title: '', date: null, organized: false, studio: null },
  ]);
});

test('from_path finds a date anywhere, and guesses no order', async () => {
  const paths = named(
    '2160p 2001 20210504_x.mp4',
    'a.04.03.2021.mp4',
    'Sea 4 May 2020.mp4',
    'b 1080p.mp4',
    'c 25-03-2021.mp4',
  );
  const { update, column } = await start(paths);
  const ambiguous = await update({ from_path: '*{date}*', filter: { id__lte: 4 } });
  expect([codes(ambiguous), ambiguous.skipped[0].reason]).toEqual([
    ['2 bad_value', '4 no_fit'],
    expect.stringMatching(/ambiguous/),
  ]);
  await update({ from_path: '{ignore}{date}*.{ext}' });
  expect(await column('date')).toEqual(['2021-05-04', '2021-03-04', '2020-05-04', null, '2021-03-25']);
});

test('from_path reads folders, adds to lists, and hands its text to replace', async () => {
  const { update, scenes } = await start([
    { ...named('Coasts/Ann & Bo/03 21.05.04.Sea.at.dawn.mp4')[0], performers: ['Cy'] },
  ]);
  const from_path = '{group}/{performers}/{scene_index} {yy}.{month}.{day}.{title}';
  await update({ from_path, replace: { title: { find: '.', with: ' ' } }, create_missing: true });
  const [scene] = await scenes('title date performers{name} groups{scene_index group{name}}');
  expect(scene).toMatchObject({
    title: 'Sea at dawn',
    date: '2021-05-04',
    groups: [{ scene_index: 3, group: { name: 'Coasts' } }],
  });
  expect(scene.performers.map(({ name }) => name).sort()).toEqual(['Ann', 'Bo', 'Cy']);
});

test('a scene joins a group by name, however the link is written', async () => {
  const links = [
    { name: 'Coasts' },
    { group: 'Coasts' },
    { id: 'coasts' },
    { group_id: 1 },
    { group: { name: 'Coasts' } },
  ];
  const { client, scenes } = await start({ groups: [{ name: 'Coasts' }], scenes: titled(...'abcde') });
  const items = links.map((link, index) => ({ id: index + 1, add: { groups: [{ ...link, scene_index: index + 1 }] } }));
  await client.ok('update_entities', { type: 'scene', items });
  expect((await scenes('groups{scene_index}')).map(({ groups }) => groups[0].scene_index)).toEqual([1, 2, 3, 4, 5]);
});

test('mistakes are refused with their cause', async () => {
  const { client } = await start(titled('Sea'), { privacy: { hide_fields: ['details'] } });
  const cases = [
    [{ replace: { titel: { find: 'a' } } }, /Nearest: title/],
    [{ replace: { title: { fnd: 'a' } } }, /Nearest: find/],
    [{ replace: { title: { find: '' } } }, /nothing to find/],
    [{ replace: { title: { find: '(?<=a)', regex: true } } }, /RE2/],
    [{ replace: { title: { find: 'a', with: '$1', regex: true } } }, /no group 1/],
    [{ replace: { tags: { find: 'a' } } }, /works on text/],
    [{ replace: { details: { find: 'a' } } }, /hidden details/],
    [{ from_path: '{studoi}' }, /Nearest: studio/],
    [{ from_path: '{title} {title}' }, /only once/],
    [{ type: 'tag', from_path: '{title}' }, /no path/],
  ] as const;
  for (const [args, message] of cases)
    expect((await client.call('update_entities', { ...ALL, ...args })).text).toMatch(message);
});
