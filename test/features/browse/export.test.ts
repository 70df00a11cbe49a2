import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { count, hiding, open } from '../../library/support.js';
import { connect, tempFolder } from '../../support/client.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';

const FORMATS = ['json', 'jsonl', 'csv', 'markdown', 'm3u', 'nfo'];
const TITLE = 'Dune, "drift" & <b>|\n#EXTINF:1,x';
const awkward = [
  { title: TITLE, date: '2020-06', tags: ['Sea', 'A&B'], files: [{ path: 'a.mp4', duration: 61.6 }] },
  { title: 'No file' },
];
const many = count(1200).map((id) => ({ title: `Fjörd ${id}`, tags: ['Sea'] }));

test('every format keeps an awkward title as text', async () => {
  const { client, stash } = await open(awkward);
  const as = async (format, more = {}) =>
    (await client.ok('export_data', { format, fields: ['title', 'tags'], ...more })).content;
  const rows = [
    {
      id: '1',
      title: TITLE,
      tags: [
        { id: '1', name: 'Sea' },
        { id: '2', name: 'A&B' },
      ],
    },
    { id: '2', title: 'No file', tags: [] },
  ];
  expect(JSON.parse(await as('json'))).toEqual(rows);
  expect(JSON.parse(await as('json', { filter: { id: 2 } }))).toEqual([rows[1]]);
  expect(JSON.parse(await as('json', { filter: { id: 3 } }))).toEqual([]);
  expect(
    (await as('jsonl'))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual(rows);
  expect(await as('CSV')).toBe('id,title,tags\n1,"Dune, ""drift"" & <b>|\n#EXTINF:1,x",Sea | A&B\n2,No file,\n');
  expect((await as('markdown')).split('\n')[2]).toBe(
    '| 1 | Dune, "drift" \\& \\<b\\>\\|<br>#EXTINF:1,x | Sea \\| A\\&B |',
  );
  const entry = '#EXTM3U\n#EXTINF:62,Dune, "drift" & <b>| #EXTINF:1,x\n';
  expect(await as('m3u')).toBe(`${entry}${client.services.stash.url}/scene/1/stream\n`);
  expect(await as('m3u', { fields: ['path'] })).toBe(`${entry}${stash.root}/a.mp4\n`);
  expect(await as('nfo', { filter: { id: 1 } })).toMatch(
    /\?>\n<movie>\n {2}<title>Dune, "drift" &amp; &lt;b&gt;.*<year>2020<.*<tag>A&amp;B<.*<\/movie>\n$/s,
  );
  expect(await as('nfo')).toMatch(/\?>\n<videodb>\n(<movie>.*?<\/movie>\n){2}<\/videodb>\n$/s);
  expect((await client.call('export_data', { type: 'tag', format: 'm3u' })).error.message).toContain('for scenes');
});

test('a CSV file opens as UTF-8, and no cell is a formula', async () => {
  const titles = ['=1+1', '+1', '-1', '@SUM(A1)', '\u200b=1', '\u200b =1', 'a;=1'];
  const { client } = await open(titles.map((title) => ({ title })));
  const { path } = await client.ok('export_data', { format: 'csv', fields: ['title'], path: 'sheet' });
  expect(path).toBe(join(client.dataFolder, 'exports', 'sheet.csv'));
  expect(readFileSync(path, 'utf8')).toBe(
    `\ufeffid,title\r\n1,'=1+1\r\n2,'+1\r\n3,'-1\r\n4,'@SUM(A1)\r\n5,'=1\r\n6,'=1\r\n7,"a;=1"\r\n`,
  );
});

test('NFO files for a player are named and placed as their videos, in a new folder', async () => {
  const { client } = await open(
    ['a/Reef.mp4', 'a/Reef.mkv', 'a/..\\Dune.mp4', 'b/c/Reef.mp4'].map((path) => ({ files: [{ path }] })),
  );
  const { path, rows } = await client.ok('export_data', { format: 'nfo', path: 'kodi/' });
  expect([rows, readdirSync(join(path, 'a')).sort()]).toEqual([4, ['.._Dune.nfo', 'Reef.nfo', 'scene-2.nfo']]);
  expect(readdirSync(join(path, 'b', 'c'))).toEqual(['Reef.nfo']);
  expect(readFileSync(join(path, 'a', 'scene-2.nfo'), 'utf8')).toMatch(
    /\?>\n<movie>\n {2}<title>Reef.mkv<.*<\/movie>\n$/s,
  );
  expect((await client.call('export_data', { format: 'nfo', path: 'kodi/' })).error.code).toBe('file_exists');
  expect((await client.call('export_data', { format: 'nfo', path: '../' })).error.code).toBe('invalid_argument');
  expect(readdirSync(path, { recursive: true })).toHaveLength(7);
});

test('an NFO has the rating and the watched mark that Jellyfin reads', async () => {
  const { client } = await open([{ title: 'a', rating: 85, plays: ['2024-01-01T10:00:00Z'] }, { title: 'b' }]);
  const { content } = await client.ok('export_data', { format: 'nfo' });
  expect(content.match(/<(rating|watched)>[^<]*/g)).toEqual(['<rating>8.5', '<watched>true', '<watched>false']);
});

test('a playlist of paths has every part of a scene, and no copy', async () => {
  const { client } = await open([
    { files: [{ path: 'Reef cd2.mp4' }, { path: 'Reef cd1.mp4' }, { path: 'z/Reef cd1 720p.mp4' }] },
    {
      files: [
        { path: 'a.mp4', phash: 'f0f0f0f0f0f0f0f0' },
        { path: 'b.mp4', phash: 'f0f0f0f0f0f0f0f1', duration: 1790 },
      ],
    },
    { files: [{ path: 'c.mp4' }, { path: 'd.mp4', duration: 60 }] },
  ]);
  const { content } = await client.ok('export_data', { format: 'm3u', fields: ['path'] });
  expect(content.match(/(?<=\/)[^/\n]+mp4$/gm)).toEqual(['Reef cd1.mp4', 'Reef cd2.mp4', 'a.mp4', 'c.mp4', 'd.mp4']);
  expect(content).toContain('#EXTINF:60,c.mp4 (2/2)');
});

test('a large export streams to a new file each time', async () => {
  const { client } = await open(many);
  const [first, second] = [
    await client.ok('export_data', { fields: ['title'] }),
    await client.ok('export_data', { fields: ['title'] }),
  ];
  expect(first).toMatchObject({ rows: 1200, bytes: readFileSync(first.path).length });
  expect([first.content, first.path === second.path]).toEqual([undefined, false]);
  expect(JSON.parse(readFileSync(first.path, 'utf8')).map(({ title }) => title)).toEqual(
    many.map(({ title }) => title),
  );
});

test('nothing is written outside the export folder, or over a file', async () => {
  const [home, elsewhere] = [tempFolder(), tempFolder()];
  const export_dir = join(home, 'out');
  mkdirSync(export_dir);
  writeFileSync(join(export_dir, 'old.json'), 'mine');
  // Windows lets only an administrator make any link but a junction.
  symlinkSync(elsewhere, join(export_dir, 'link'), 'junction');
  symlinkSync(join(elsewhere, 'new.json'), join(export_dir, 'dangling.json'), 'junction');
  const { client } = await open(awkward, { settings: { export_dir } });
  const paths = [
    '../x.json',
    'a/../../x.json',
    '..\\x.json',
    join(elsewhere, 'x.json'),
    `${export_dir}2/x.json`,
    'link/x.json',
    'link/a/x.json',
    'C:x.json',
    '.',
    'x\0.json',
  ];
  for (const path of paths)
    expect((await client.call('export_data', { path })).error?.code, path).toBe('invalid_argument');
  for (const path of ['old.json', 'dangling.json'])
    expect((await client.call('export_data', { path })).error?.code).toBe('file_exists');
  expect([readdirSync(elsewhere), readdirSync(home), readFileSync(join(export_dir, 'old.json'), 'utf8')]).toEqual([
    [],
    ['out'],
    'mine',
  ]);
  expect((await client.ok('export_data', { path: join(export_dir, 'lists/sea.json') })).file).toBe('lists/sea.json');
});

test('a failure half-way leaves no file', async () => {
  const stash = await startStash({ library: many });
  const proxy = await startProxy(stash.url, {
    onRequest: ({ variables }) => (variables.scene_filter0?.id.value > 1 ? { status: 401 } : undefined),
  });
  const client = await connect(proxy, { settings: { stash: { sql_reads: false } } });
  expect((await client.call('export_data', { path: 'all.json' })).error.code).toBe('stash_unauthorized');
  expect(existsSync(join(client.dataFolder, 'exports', 'all.json'))).toBe(false);
});

test.each(FORMATS)('a %s file holds neither the API key nor a hidden field', async (format) => {
  const apiKey = 'key-CANARY-0123';
  const library = [
    {
      details: `See ${apiKey}`,
      urls: [`https://example.org/s?apikey=${apiKey}`],
      performers: ['CANARY'],
      files: [{ path: 'CANARY/CANARY.mp4' }],
    },
  ];
  const { client } = await open(library, { apiKey, ...hiding('path', 'performers') });
  const result = await client.call('export_data', { format, fields: ['*', 'path'], path: 'all.txt' });
  const text = readFileSync(join(client.dataFolder, 'exports', result.data.file), 'utf8');
  expect(result.data.rows).toBe(1);
  expect(text + result.text).not.toMatch(/CANARY|apikey/);
});

test('a plan and a validation report are exported, unless their tools are blocked', async () => {
  const { client, stash } = await open(many, hiding('details'));
  const { data } = await client.call('update_entities', {
    type: 'scene',
    ids: [1],
    set: { title: 'Fjord', details: 'CANARY' },
  });
  const plan = await client.ok('export_data', { plan_id: data.plan_id, format: 'csv' });
  expect(plan.content).toContain('scene 1,set,scene,1,title,Fjörd 1,Fjord');
  expect(plan.content).not.toContain('CANARY');
  const { path } = await client.ok('export_data', { type: 'validation', checks: ['missing_date'], path: 'report' });
  expect(JSON.parse(readFileSync(path, 'utf8')).flatMap(({ fix }) => fix.arguments.ids.map(Number))).toEqual(
    count(1200),
  );
  const limited = await connect(stash, { settings: { safety: { blocked_tools: ['validate_library'] } } });
  expect((await limited.call('export_data', { type: 'validation' })).error.code).toBe('blocked');
});

test('the ending of a path picks the format, and a playlist has each path as it is on the disk', async () => {
  const { client, stash } = await open([{ files: [{ path: 'soft\u00adhy\u200e.mp4' }] }]);
  const { format, path } = await client.ok('export_data', { fields: ['path'], path: 'all.M3U' });
  expect(format).toBe('m3u');
  expect(readFileSync(path, 'utf8')).toContain(`,softhy.mp4\n${stash.root}/soft\u00adhy\u200e.mp4\n`);
});
