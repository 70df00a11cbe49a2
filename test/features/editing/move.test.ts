import { dirname } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mapStrings } from '../../../src/common/json.js';
import { connect } from '../../support/client.js';
import { startProxy } from '../../support/proxy.js';
import { type Library, type SceneFixture, startStash } from '../../support/stash.js';

const ALL = { id__gte: 1 };
const film = (path: string, more: SceneFixture = {}): SceneFixture => ({ files: [{ path }], ...more });

async function start(library: Library, settings = {}) {
  const stash = await startStash({ library });
  const client = await connect(stash, { mode: 'full_access', settings });
  const move = (template: string) => client.ok('move_files', { filter: ALL, template });
  const pathOf = async (id: number) => (await stash.scene(id)).files[0].path.slice(stash.root.length + 1);
  return { stash, client, move, pathOf };
}

const codes = ({ skipped }) => skipped.map(({ scene_id, code }) => `${scene_id} ${code}`);

test('sorts files into folders, plans nothing the second time, and undoes to the same disk', async () => {
  const { stash, client, move } = await start([
    film('new/a.mp4', { title: 'Harbour', studio: 'North Films', date: '2021-05-04' }),
    film('new/b.MKV', { title: 'Dunes', date: '2019' }),
    film('new/c.mp4', { title: 'No date' }),
    { title: 'No file' },
  ]);
  const [before, disk] = [await stash.snapshot(), stash.disk.list()];
  const template = '{studio|Unsorted}/{year}/{title}';
  const preview = await client.call('move_files', { filter: ALL, template, dry_run: true });
  expect(preview.text).toMatch(/Move ".*new\/a.mp4" → ".*North Films\/2021\/Harbour.mp4"/);
  expect(preview.text).toContain('Skipped scene #3: It has no value for year');
  expect(stash.disk.list()).toEqual(disk);

  const result = await move(template);
  expect([result.applied, codes(result)]).toEqual([2, ['3 missing_value', '4 no_file']]);
  expect(stash.disk.list()).toEqual(['North Films/2021/Harbour.mp4', 'Unsorted/2019/Dunes.MKV', 'new/c.mp4']);
  expect(await move(template)).toMatchObject({ change_id: null, unchanged: 2 });

  await client.ok('undo');
  await stash.scan();
  expect([await stash.snapshot(), stash.disk.list()]).toEqual([before, disk]);
});

test.each([
  ['[{studio|}] {title} ({year|})', 'Pier [].mp4', '[North] Quay (2019).mp4'],
  ['{studio|} - {year|} - {title} - {code|}', 'Pier [].mp4', 'North - 2019 - Quay.mp4'],
  ['{title} ({code|}, {year|}) - {director|} - {id}', 'Pier [] - 1.mp4', 'Quay (2019) - 2.mp4'],
])('in %s, an empty fallback takes its brackets and dashes along', async (template, ...expected) => {
  const { stash, move } = await start([
    film('a.mp4', { title: 'Pier []' }),
    film('b.mp4', { title: 'Quay', studio: 'North', date: '2019' }),
  ]);
  await move(template);
  expect(stash.disk.list()).toEqual(expected.toSorted());
});

test('a title stays text, and gives a name that Windows takes', async () => {
  const names = {
    '../../etc/passwd': '__-..-etc-passwd',
    '..': '__',
    'Sea: "Why?" <1|2> a\\b': "Sea - 'Why' 1-2 a-b",
    CON: 'CON_',
    'nul.txt': 'nul_.txt',
    'The end...': 'The end',
    'Two\nlines\u202e': 'Two lines',
    '{id} $& {{ 7*7 }}': '{id} $& {{ 77 }}',
  };
  const { stash, move } = await start(Object.keys(names).map((title, index) => film(`${index}.mp4`, { title })));
  await move('{title}/{title}');
  expect(stash.disk.list()).toEqual(
    Object.values(names)
      .map((name) => `${name}/${name}.mp4`)
      .sort(),
  );
});

test('a long name is cut to 255 bytes in its longest part', async () => {
  const { move, pathOf } = await start([film('a.mp4', { title: '海'.repeat(300), date: '2020-01-02' })]);
  await move('{title} ({date}).{ext}');
  expect(await pathOf(1)).toBe(`${'海'.repeat(79)} (2020-01-02).mp4`);
  expect((await move('{title} ({date})')).change_id).toBeNull();
});

test('skips what would clash or be left behind, and says why', async () => {
  const { stash, client } = await start([
    film('1.mp4', { title: 'Twin' }),
    film('2.mp4', { title: 'twin' }),
    { title: 'Script', files: [{ path: '3.mp4', interactive: true }] },
    { title: 'Words', files: [{ path: '4.mp4', captions: ['en'] }] },
    film('5.mp4', { title: 'TAKEN' }),
    film('6.mp4', { title: '5' }),
    { title: 'Parts', files: [{ path: '7.mp4' }, { path: '7b.mp4' }, { path: '7c.mkv', interactive: true }] },
    film('taken.mp4'),
  ]);
  const disk = stash.disk.list();
  const result = await client.ok('move_files', { scene_ids: [1, 2, 3, 4, 5, 6, 7], template: '{title}' });
  expect(codes(result).sort()).toEqual([
    '1 same_name',
    '2 same_name',
    '3 companion_files',
    '4 companion_files',
    '5 name_taken',
    '6 name_taken',
    '7 companion_files',
    '7 second_file',
  ]);
  expect(stash.disk.list()).toEqual(disk.map((path) => (path === '7.mp4' ? 'Parts.mp4' : path)).sort());
});

test('a file that Stash does not know is not overwritten, and a missing one makes no folder', async () => {
  const { stash, client, move, pathOf } = await start([
    film('a.mp4', { title: 'Stray' }),
    film('b.mp4', { title: 'Free' }),
    { title: 'Gone', files: [{ path: 'c.mp4', missing: true }] },
  ]);
  stash.disk.add('Stray/Stray.mp4');
  const { applied, problems } = await move('{title}/{title}');
  expect([applied, problems.map(({ code }) => code)]).toEqual([1, ['name_taken', 'file_missing']]);
  expect(await pathOf(1)).toBe('a.mp4');
  await expect(
    stash.gql('query($p:String){directory(path:$p){path}}', { p: `${stash.root}/Gone/x` }),
  ).rejects.toThrow();
  await client.ok('undo');
  expect(stash.disk.list()).toEqual(['Stray/Stray.mp4', 'a.mp4', 'b.mp4']);
});

test('any exchange of names, and any change of case, is made and undone', { tags: ['slow'] }, async () => {
  const { stash, client, move, pathOf } = await start([]);
  const olds = ['a', 'b', 'c', 'd', 'e'];
  const titles = fc.shuffledSubarray([...olds, 'f', 'g'], { minLength: 5, maxLength: 5 });
  const cases = fc.array(fc.boolean(), { minLength: 5, maxLength: 5 });
  const property = fc.asyncProperty(titles, cases, async (names, isUpper) => {
    const wanted = names.map((name, index) => (isUpper[index] ? name.toUpperCase() : name));
    await stash.reset(olds.map((old, index) => film(`${old}.mp4`, { title: wanted[index] })));
    const paths = () => Promise.all(olds.map((_, index) => pathOf(index + 1)));
    const { change_id, failed, skipped } = await move('{title}');
    expect([failed, skipped, await paths()]).toEqual([0, [], wanted.map((name) => `${name}.mp4`)]);
    if (change_id) await client.ok('undo', { change_id });
    expect([await paths(), stash.disk.list()]).toEqual([olds, olds].map((all) => all.map((name) => `${name}.mp4`)));
  });
  await fc.assert(property, { seed: 18, numRuns: 12, examples: [[olds, [true, false, false, false, false]]] });
});

test('a swap that cannot be made leaves both names as they were', async () => {
  const { stash, client, pathOf } = await start([film('a.mp4', { title: 'b' }), film('b.mp4', { title: 'a' })]);
  stash.disk.remove('b.mp4');
  expect((await client.call('move_files', { filter: ALL, template: '{title}' })).error.code).toBe('file_missing');
  expect([await pathOf(1), stash.disk.list()]).toEqual(['a.mp4', ['a.mp4']]);
});

test('templates that use the present path do not grow at the next run', { tags: ['slow'] }, async () => {
  const { move, pathOf } = await start([film('x/y/a.mp4', { title: 'Dunes', studio: 'North' })]);
  for (const [template, path] of [
    ['{folder}/{title}', 'x/y/Dunes.mp4'],
    ['{folder}/{studio} - {basename}', 'x/y/North - Dunes.mp4'],
    ['{studio}/{folder}/', 'North/x/y/North - Dunes.mp4'],
    ['{ Studio }\\{code|}\\{title}.mp4', 'North/Dunes.mp4'],
  ]) {
    await move(template);
    expect([await pathOf(1), (await move(template)).change_id]).toEqual([path, null]);
  }
});

test('a file that was moved after the plan, or after the change, stays where it is', async () => {
  const { client, move, pathOf } = await start([film('a.mp4', { title: 'Dunes' })]);
  const { data } = await client.call('move_files', { filter: ALL, template: 'late/{title}', dry_run: true });
  const first = await move('one/{title}');
  expect((await client.call('apply_plan', { plan_id: data.plan_id })).error.code).toBe('stale_plan');
  await move('two/{title}');
  expect((await client.call('undo', { change_id: first.change_id })).text).toMatch(/undo that first/i);
  expect(await pathOf(1)).toBe('two/Dunes.mp4');
});

test('nothing moves to where Stash would not scan it, or below a library folder that it has no record of', async () => {
  const titles = ['Samples', 'Trash', 'Photos', 'Fine'];
  const stash = await startStash({ library: titles.map((title) => film(`${title}.mp4`, { title })) });
  const library = (path: string) => ({ path: `${stash.root}${path}`, excludeVideo: false });
  const general = {
    excludes: ['/samples/', '('],
    deleteTrashPath: `${stash.root}/trash`,
    stashes: ['/', '/Photos'].map(library),
  };
  const rewrite = ({ body }) => {
    for (const answer of Object.values<object>(body.data ?? {}))
      if (answer && 'general' in answer) Object.assign(answer.general, general);
    return undefined;
  };
  const proxy = await startProxy(stash.url, { onRequest: () => ({ rewrite }) });
  const client = await connect(proxy, { mode: 'full_access' });
  const result = await client.ok('move_files', { scene_ids: [1, 2, 3, 4], template: '{title}/' });
  expect([result.applied, codes(result)]).toEqual([1, ['1 excluded', '2 excluded', '3 other_library']]);

  general.stashes = [{ path: dirname(stash.root), excludeVideo: false }];
  expect(codes(await client.ok('move_files', { scene_ids: [1], template: 'a/' }))).toEqual(['1 library_not_scanned']);
});

test('neither an older plan nor an undo moves a file to a path that has been excluded since', async () => {
  const stash = await startStash({ library: [film('inbox/a.mp4'), film('b.mp4')] });
  const excludes: string[] = [];
  const rewrite = ({ body }) => {
    for (const answer of Object.values<object>(body.data ?? {}))
      if (answer && 'general' in answer) Object.assign(answer.general, { excludes });
    return undefined;
  };
  const client = await connect(await startProxy(stash.url, { onRequest: () => ({ rewrite }) }), {
    mode: 'full_access',
  });
  await client.ok('move_files', { scene_ids: [1], template: 'films/' });
  const { data } = await client.call('move_files', { scene_ids: [2], template: 'inbox/', dry_run: true });
  excludes.push('/inbox/');
  expect((await client.call('apply_plan', { plan_id: data.plan_id })).text).toContain('exclude it from scans');
  expect((await client.call('undo')).text).toContain('exclude it from scans');
  expect(stash.disk.list()).toEqual(['b.mp4', 'films/a.mp4']);
  excludes.pop();
  await client.ok('undo');
  expect(stash.disk.list()).toEqual(['b.mp4', 'inbox/a.mp4']);
});

test('a Stash on Windows gets Windows paths', { tags: ['slow'] }, async () => {
  const stash = await startStash({
    sandbox: true,
    library: [film('x/a.mp4', { title: 'b' }), film('x/b.mp4', { title: 'a/c' })],
  });
  const toWindows = (text: string) =>
    text.startsWith(stash.root) ? `D:\\Videos${text.slice(stash.root.length).replaceAll('/', '\\')}` : text;
  const fromWindows = (text: string) => {
    if (!text.startsWith('D:')) return text;
    expect(text).not.toContain('/');
    return text.replace('D:\\Videos', stash.root).replaceAll('\\', '/');
  };
  const windows = await startProxy(stash.url, {
    onRequest: async ({ query, variables }) =>
      mapStrings(await stash.post(query, mapStrings(variables, fromWindows)), toWindows),
  });
  const client = await connect(windows, { mode: 'full_access' });
  await client.ok('move_files', { filter: ALL, template: '{folder}/{title}' });
  await client.ok('move_files', { scene_ids: [1], template: 'y/z/{title}' });
  expect(stash.disk.list()).toEqual(['x/a-c.mp4', 'y/z/b.mp4']);
  await client.ok('update_entities', { type: 'scene', ids: [1], from_path: '{code}/z/{director}' });
  await client.ok('import_data', { content: 'path,details\nd:/videos/y/z/b.mp4,Found', match_by: 'path' });
  expect(await stash.scene(1)).toMatchObject({ code: 'y', director: 'b', details: 'Found' });
});

test('nothing goes through a linked folder', async () => {
  const { move } = await start({
    scenes: [film('a.mp4', { title: 'Link' }), film('real/b.mp4')],
    linked_folders: { Link: 'real' },
  });
  expect(codes(await move('{title}/'))).toEqual(['1 linked_folder', '2 missing_value']);
});

test.each([
  ['{titel}', /no template field "titel". Nearest: title/],
  ['../{title}', /below the library folder/],
  ['/films/{title}', /below the library folder/],
  ['D:\\{title}', /below the library folder/],
  ['', /cannot be empty/],
  ['{{ title }}', /brace/],
  ['{title', /brace/],
  ['{performers}', /hidden performers/],
])('refuses the template %j', async (template, message) => {
  const { client } = await start([film('a.mp4')], { privacy: { hide_fields: ['performers'] } });
  expect((await client.call('move_files', { scene_ids: [1], template })).error.message).toMatch(message);
});

test('hidden paths appear in no result', async () => {
  const library = [
    film('secret/a.mp4', { title: 'A' }),
    ...['b', 'c'].map((n) => film(`secret/${n}.mp4`, { title: 'B' })),
  ];
  const { client } = await start(library, { privacy: { hide_fields: ['path', 'code'] } });
  const result = await client.call('move_files', { filter: ALL, template: '{folder}/{title}', dry_run: true });
  expect([result.data.files_to_move, result.data.skipped[0].reason]).toEqual([1, expect.stringContaining('same name')]);
  expect(JSON.stringify(result)).not.toContain('secret');
});
