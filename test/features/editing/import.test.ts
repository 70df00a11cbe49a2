import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ENTITY_TYPES } from '../../../src/library/entities.js';
import { variedLibrary } from '../../sandbox/varied-library.js';
import { connect, tempFolder } from '../../support/client.js';
import { type Library, startStash } from '../../support/stash.js';

const LIBRARY: Library = {
  tags: [{ name: 'Sea' }, { name: 'Gulls', aliases: ['Seagull'] }, { name: 'Heron, Grey' }, { name: 'Rock | Sand' }],
  performers: [
    { name: 'Ann', disambiguation: 'diver' },
    { name: 'Ann', disambiguation: 'pilot' },
  ],
  scenes: [
    { title: 'Harbour', tags: [1, 4], performers: [2], groups: [['Coasts', 3]], files: [{ path: 'a/one.mp4' }] },
    { title: 'Dunes', date: '2020-05-06', rating: 85, details: 'Old', files: [{ path: 'b/one.mp4', oshash: 'ab12' }] },
    { files: [{ path: 'b/Café.mp4' }] },
  ],
};

async function start(library: Library = LIBRARY, settings = {}) {
  const [stash, folder] = [await startStash({ library }), tempFolder()];
  const client = await connect(stash, { mode: 'full_access', settings: { export_dir: folder, ...settings } });
  const load = (content: string, more = {}) => client.ok('import_data', { type: 'scene', content, ...more });
  const refusal = async (args: object) => (await client.call('import_data', args)).error?.message;
  const names = async (id: number, field: string) =>
    (await stash.gql(`{findScene(id:${id}){${field}{name}}}`)).findScene[field].map(({ name }) => name).sort();
  return { stash, client, folder, load, refusal, names };
}

const codes = ({ skipped }) => skipped.map(({ row, code }) => `${row} ${code}`);

test('every export of every type imports as no change', { tags: ['slow'] }, async () => {
  const { client } = await start(variedLibrary(18));
  const exports = [
    ...ENTITY_TYPES.flatMap((type) => ['csv', 'json'].map((format) => ({ type, format, fields: ['*'] }))),
    { type: 'scene', format: 'jsonl' },
    { type: 'scene', format: 'nfo' },
    { type: 'scene', format: 'nfo', path: 'nfo/' },
    { type: 'tag', format: 'csv', fields: ['scenes', 'parents__children'] },
    ...['csv', 'json'].map((format) => ({
      type: 'scene',
      format,
      fields: ['tags__*', 'studio__parent', 'groups__date'],
    })),
  ];
  for (const [index, args] of exports.entries()) {
    const { file, rows } = await client.ok('export_data', { path: `${index}`, ...args });
    const result = await client.ok('import_data', { type: args.type, path: file });
    expect(result, JSON.stringify(args)).toMatchObject({ change_id: null, rows, unchanged: rows, skipped: [] });
  }
});

test('any text survives an export and an import, and a copy of it reaches another scene', {
  tags: ['slow'],
}, async () => {
  const { stash, client, load } = await start([]);
  const pieces = fc.constantFrom(
    'a',
    'é',
    '海',
    ' | ',
    ', ',
    ';',
    '"',
    "'",
    '=',
    '-',
    '\n',
    '\t',
    '<',
    '&',
    ' (x: ',
    ')',
    '#1',
  );
  const text = fc.string({ unit: pieces, minLength: 1, maxLength: 6 }).map((each) => `${each}z`.trim());
  const property = fc.asyncProperty(text, text, async (details, tag) => {
    await stash.reset([{ title: details, details, tags: [tag, 'Sea'] }, { title: 'Other' }]);
    for (const format of ['csv', 'jsonl', 'nfo']) {
      const { content } = await client.ok('export_data', { format, fields: ['title', 'details', 'tags'] });
      expect(await load(content), content).toMatchObject({ change_id: null, skipped: [] });
    }
    const { content } = await client.ok('export_data', { format: 'csv', fields: ['details'], filter: { id: 1 } });
    await load(content.replace('\n1,', '\n2,'));
    // An apostrophe before a formula's sign cannot be told from the one that the export adds.
    expect((await stash.scene(2)).details).toBe(details.replace(/^'(?=[-=])/, ''));
  });
  await fc.assert(property, { seed: 18, numRuns: 8 });
});

test('an edited export changes just the edited cells, and undoes', async () => {
  const { stash, client, load, names } = await start();
  const before = await stash.snapshot();
  const fields = ['title', 'details', 'tags', 'performers', 'groups', 'path', 'duration'];
  const { content } = await client.ok('export_data', { format: 'csv', fields });
  const edited = content
    .replace('Sea | Rock | Sand', 'Rock | Sand | seagull | New')
    .replace(',Ann,', ',Ann | Ann (diver),')
    .replace('scene_index: 3', 'scene_index: 4')
    .replace('Dunes,Old', "'=Dunes,");
  const result = await load(edited, { create_missing: true });
  expect(result).toMatchObject({ unchanged: 1, skipped: [], ignored_columns: ['path', 'duration'] });
  expect([await names(1, 'tags'), await names(1, 'performers')]).toEqual([
    ['Gulls', 'New', 'Rock | Sand'],
    ['Ann', 'Ann'],
  ]);
  expect((await stash.scene(1)).groups).toMatchObject([{ scene_index: 4 }]);
  expect(await stash.scene(2)).toMatchObject({ title: '=Dunes', details: 'Old' });
  await client.ok('undo');
  expect(await stash.snapshot()).toEqual(before);
});

test('a file as a spreadsheet saves it gives the same plan as a clean one', { tags: ['slow'] }, async () => {
  const { client, folder } = await start();
  const clean = 'id,title,date,organized,tags\n1,Café’s €,2021-03-04,true,Sea | Gulls\n2,Two,2021-03-25,false,\n';
  const utf16 = Buffer.from(`\ufeff${clean.replaceAll(',', '\t')}`, 'utf16le');
  const variants = {
    clean,
    semicolons: `\ufeff${clean.replaceAll(',', ';').replaceAll('\n', '\r\n')}`,
    hinted: `sep=;\n${clean.replaceAll(',', ';')}`,
    utf16,
    bigEndian: Buffer.from(utf16).swap16(),
    windows: Buffer.from(clean.replace('’', '\x92').replace('€', '\x80'), 'latin1'),
    titled: `My scenes,,,,\n\n${clean.replaceAll('\n', '\n,,,,\n\n')}`,
    headers: clean.replace(/.*/, ' ID , Title,DATE,Organised,Tag,'),
    german: clean
      .replace(/2021-03-(\d\d)/g, '$1.03.2021')
      .replace('true', 'WAHR')
      .replace('false', 'FALSCH'),
    american: clean.replace(/2021-03-0?(\d+)/g, '3/$1/2021').replace('Sea | Gulls', '"Sea, Gulls"'),
    british: clean.replace(/2021-03-(\d\d)/g, '$1/03/2021').replaceAll('\n', '\r'),
    lines:
      '{"id":1,"title":"Café’s €","date":"2021-03-04","organized":true,"tags":["Sea","Gulls"]}\n\n{"ID":"2","title":"Two","date":"2021-03-25","tags":null}',
  };
  const plans: Record<string, unknown> = {};
  for (const [name, bytes] of Object.entries(variants)) {
    writeFileSync(join(folder, name), bytes);
    const { data, text } = await client.call('import_data', { path: name, dry_run: true });
    plans[name] = data?.preview?.changes ?? text;
    expect(plans[name], name).toEqual(plans.clean);
  }
  expect(plans.clean).toHaveLength(6);
  expect(plans.clean).toContainEqual(expect.objectContaining({ after: 'Café’s €' }));
});

test('letters that a spreadsheet has lost are no edit', async () => {
  const { load } = await start([{ title: '海 Café', code: '007' }, { title: 'Café' }]);
  expect(await load('id,title,code\n1,? Café,7\n2,Caf?,')).toMatchObject({ change_id: null, unchanged: 2 });
});

test('a file that a spreadsheet has garbled is refused, so that its new text is not written garbled', async () => {
  const { stash, load, refusal } = await start(['Café', 'Ángel', 'Море', 'Pier'].map((title) => ({ title })));
  const before = await stash.snapshot();
  for (const row of ['1,CafÃ©', '1,CafÃ© at night', '1,CafГ©', '2,Ã\x81ngel', '3,РњРѕСЂРµ'])
    expect(await refusal({ content: `id,title\n4,CrÃ¨me\n${row}` }), row).toMatch(/garbled: in row 3.*encoding/);
  expect(await stash.snapshot()).toEqual(before);
  expect((await load('id,title\n1,Cafè\n3,Река')).applied).toBe(2);
});

test('numbers are read as any locale writes them, unless they can be read in two ways', async () => {
  const { stash, load } = await start([1, 2, 3, 4, 5].map((n) => ({ title: `${n}` })));
  const result = await load('id;play_duration;title\n1;1.234,5;\n2;1,234.5;\n3;1 234,5;\n4;1,234;\n5;;#NAME?');
  expect(codes(result)).toEqual(['5 bad_value', '6 spreadsheet_error']);
  for (const id of [1, 2, 3]) expect((await stash.scene(id)).play_duration).toBe(1234.5);
});

test('a row that cannot be used is skipped with its number, and the rest is applied', async () => {
  const { stash, load } = await start([...Array(9).keys()].map((n) => ({ title: `${n}`, tags: ['Sea'] })));
  const lines = ['99,,,', '1,04/03/2021,,', '2,,500,', '3,,,See', ',,1,', '4,,1,', '4,,2,', '5,,1,Sea,x', '6,,60,'];
  const result = await load(['id,date,rating100,tags', ...lines].join('\n'));
  expect(codes(result)).toEqual([
    ...['2 no_match', '3 bad_value', '4 bad_value', '5 unknown_name', '6 no_key'],
    ...['7 repeated', '8 repeated', '9 extra_cells'],
  ]);
  expect(result.skipped[1].reason).toMatch(/ambiguous: it may be 2021-04-03 or 2021-03-04/);
  expect(result.skipped[3].reason).toMatch(/Nearest: \["Sea"\]/);
  expect([result.applied, (await stash.scene(6)).rating100]).toEqual([1, 60]);
});

test('names that may mean two things are not guessed', async () => {
  const { load, names } = await start();
  const rows = 'id,tags,performers\n1,"Fog, Rain",\n2,,Ann\n3,"Heron, Grey",';
  expect(codes(await load(rows, { create_missing: true }))).toEqual(['2 ambiguous_list', '3 ambiguous_name']);
  expect(await names(3, 'tags')).toEqual(['Heron, Grey']);
  // The name was edited, or the file comes from another Stash.
  await load('[{"id": 2, "tags": [{"id": "1", "name": "Gulls"}]}, {"id": 3, "tags": []},]');
  expect([await names(2, 'tags'), await names(3, 'tags')]).toEqual([['Gulls'], []]);
});

test('rows are matched by path, basename, oshash or name', { tags: ['slow'] }, async () => {
  const { stash, client, load } = await start();
  const cases = [
    ['path', `${stash.root}/a/one.mp4`, 1],
    ['path', 'b\\one.mp4', 2],
    ['basename', 'cafe\u0301', 3],
    ['oshash', 'AB12', 2],
    ['name', 'harbour', 1],
  ] as const;
  for (const [index, [match_by, key, id]] of cases.entries()) {
    await load(`${match_by},code\n${key},c${index}`, { match_by });
    expect((await stash.scene(id)).code, key).toBe(`c${index}`);
  }
  expect(codes(await load('basename,code\none.mp4,x', { match_by: 'basename' }))).toEqual(['2 several_matches']);

  const content = 'name;description;parents\nSeagull;A bird;Birds\nBirds;They fly;';
  await client.ok('import_data', { type: 'tag', content, match_by: 'name', create_missing: true });
  expect((await stash.gql('{findTag(id:2){name description parents{description}}}')).findTag).toEqual({
    name: 'Gulls',
    description: 'A bird',
    parents: [{ description: 'They fly' }],
  });
});

test("reads another program's NFO files, and expands no entity", async () => {
  const { stash, client, folder, load, refusal, names } = await start();
  mkdirSync(join(folder, 'kodi/sub'), { recursive: true });
  const nfo = `\n<?xml version="1.0"?><movie><title>Caf&#233; &amp; pier</title><plot><![CDATA[<b>]]></plot><year>2019</year>
    <rating>7,5</rating><genre>Sea</genre><set>Coasts</set><actor><name>Bo</name><role>Self</role></actor></movie>\nhttps://example.org/1`;
  writeFileSync(join(folder, 'kodi/sub/Café.nfo'), nfo);
  await client.ok('import_data', { path: 'kodi', match_by: 'basename', create_missing: true });
  expect(await stash.scene(3)).toMatchObject({ title: 'Café & pier', details: '<b>', date: '2019', rating100: 75 });
  expect([await names(3, 'tags'), await names(3, 'performers')]).toEqual([['Sea'], ['Bo']]);

  const coarse = '<movie><uniqueid type="stash">2</uniqueid><year>2020</year><userrating>9</userrating></movie>';
  expect((await load(coarse)).change_id).toBeNull();
  const declared = `<!DOCTYPE movie [<!ENTITY x "y">]>${coarse.replace('<year>', '<title>&x;</title><year>')}`;
  expect(await refusal({ content: declared })).toMatch(/not well-formed XML, at line 1/);
});

test('bad input gets its cause, and nothing is written', async () => {
  const { stash, folder, refusal } = await start();
  const [before, outside] = [await stash.snapshot(), join(tempFolder(), 'a.csv')];
  writeFileSync(outside, 'id,title\n1,x');
  symlinkSync(outside, join(folder, 'link.csv'));
  writeFileSync(join(folder, 'book.xlsx'), 'PK\x03\x04');
  const cases = [
    [{ content: 'id,titel\n1,x' }, /no scene column "titel". Nearest: title/],
    [{ content: 'id,title,Title\n1,x,y' }, /gives title a second time/],
    [{ content: 'path,title\na,x' }, /no id column/],
    [{ content: 'id,title\n1,x\n2,"y' }, /Row 3 .* not closed/],
    [{ content: '[{"id": 1},\n{"id": 2' }, /Line 2 is not JSON/],
    [{ content: `id\n${'1\n'.repeat(100_001)}` }, /100,000 rows at most/],
    [{ type: 'tag', content: '<movie/>' }, /nfo is for scenes/],
    [{ content: ' ' }, /is empty/],
    [{}, /either content or path/],
    [{ path: outside }, /not inside the export folder/],
    [{ path: '../a.csv' }, /not inside the export folder/],
    [{ path: 'link.csv' }, /not inside the export folder/],
    [{ path: 'none.csv' }, /no "none.csv" in the export folder/],
    [{ path: 'book.xlsx' }, /workbook/],
  ] as const;
  for (const [args, message] of cases) expect(await refusal(args)).toMatch(message);
  expect(await stash.snapshot()).toEqual(before);
});

test("a hidden field's text appears in no result", async () => {
  const { client, folder } = await start(LIBRARY, { privacy: { hide_fields: ['tags', 'date', 'title'] } });
  writeFileSync(join(folder, 'a.csv'), 'id,title,tags,date\n1,Secret,,\n2,,Gullz,\n3,,,Secret');
  const result = await client.call('import_data', { path: 'a.csv', dry_run: true });
  expect(codes(result.data)).toEqual(['3 unknown_name', '4 bad_value']);
  expect(JSON.stringify(result)).not.toMatch(/Secret|Gull|Harbour/);
});
