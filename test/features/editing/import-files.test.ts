import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { type Library, startStash } from '../../support/stash.js';

async function start(library: Library) {
  const [stash, folder] = [await startStash({ library }), tempFolder()];
  const client = await connect(stash, { mode: 'full_access', settings: { export_dir: folder } });
  const save = (files: Record<string, string | Uint8Array>) => {
    for (const [name, bytes] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), bytes);
    }
  };
  const load = (args: object) => client.ok('import_data', args);
  const refusal = async (args: object) => {
    const { error } = await client.call('import_data', args);
    return `${error?.message} ${error?.next}`;
  };
  const scenes = async (fields: string) =>
    (await stash.gql(`{findScenes(filter:{sort:"id",direction:ASC}){scenes{${fields}}}}`)).findScenes.scenes;
  const column = async (field: string) => (await scenes(field)).map((scene) => scene[field]);
  return { stash, client, folder, save, load, refusal, scenes, column };
}

const codes = ({ skipped }) => skipped.map(({ row, path, code }) => `${path?.replaceAll('\\', '/') ?? row} ${code}`);
const videos = (...paths: string[]) => paths.map((path) => ({ files: [{ path }] }));
const movie = (title: string, more = '') => `<movie><title>${title}</title>${more}</movie>`;

describe('encodings', () => {
  test('a file in a code page is read, and the preview names that', async () => {
    const { client, save, column, load } = await start(videos('a.mp4', 'b.mp4', 'c.mp4', 'd.mp4', 'e.mp4'));
    const titles = ['Гавань на рассвете', '港の朝とかもめ', 'Да', 'Żal', 'Café at the harbour in the morning'];
    const declared = `<?xml version="1.0" encoding="windows-1251"?>${movie('Да')}`;
    save({
      'ru.csv': iconv.encode(`id;title\r\n1;${titles[0]}\r\n`, 'windows-1251'),
      'ja.csv': iconv.encode(`id,title\r\n2,${titles[1]}\r\n`, 'shift_jis'),
      'c.nfo': iconv.encode(declared, 'windows-1251'),
      'pl.csv': iconv.encode('id,title\n4,Żal', 'windows-1250'),
      'plain.csv': `id,title\n5,${titles[4]}`,
    });
    expect((await client.call('import_data', { path: 'ru.csv', dry_run: true })).text).toMatch(/read as windows-1251/);
    for (const path of ['ru.csv', 'ja.csv', 'c.nfo']) await load({ path });
    await load({ path: 'pl.csv', encoding: 'windows-1250' });
    expect((await load({ path: 'plain.csv' })).encoding).toBeUndefined();
    expect(await column('title')).toEqual(titles);
  });

  test('a wrong guess or a wrong encoding garbles nothing', async () => {
    const { save, load, refusal, column } = await start([{ title: 'Море' }, { title: 'Pier' }]);
    const text = 'id,title,details\n1,Море,The quick fox and the dog in the house\n2,Harbour at dawn,This is the one';
    save({ 'a.csv': iconv.encode(text, 'windows-1251'), 'b.csv': iconv.encode('id,title\n2,Река', 'windows-1251') });
    expect(await refusal({ path: 'a.csv' })).toMatch(/encoding is in doubt.*Give encoding/);
    expect(await refusal({ path: 'a.csv', encoding: 'russian' })).toMatch(/no encoding "russian"/);
    expect(codes(await load({ path: 'b.csv', encoding: 'utf-8' }))).toEqual(['2 lost_letters']);
    await load({ path: 'a.csv', encoding: 'cp1251' });
    expect(await column('title')).toEqual(['Море', 'Harbour at dawn']);
  });
});

describe('spreadsheets', () => {
  test('what Excel respells is no edit, and what the person changed is', { tags: ['slow'] }, async () => {
    const rows: [code: string, date: string, asSaved: string][] = [
      ['12345678901234567', '2021-03-04', '1.23457E+16,3/4/21'],
      ['12345678901234567', '2021-03', '12345678901234500,Mar-21'],
      ['3-4', '2021-03', '4-Mar,3/1/2021'],
      ['3/4', '2021-03-04', '03. Apr,3/4/2021'],
      ['1.50', '2021-03-04', '1.5,4-Mar-21'],
      ['12E3', '2021', '1.20E+04,2021'],
      ['3-4', '2021-03-04', '4-3,3 April 2021'],
      ['7', '2021-03', '007,Apr 2021'],
      ['A', '2021', '1.23457E+16,2021'],
      ['A', '2021', '4-Mar,2021'],
    ];
    const { load, scenes } = await start(rows.map(([code, date]) => ({ title: 'x', code, date })));
    const content = ['id,code,date', ...rows.map(([, , saved], index) => `${index + 1},${saved}`)].join('\n');
    const result = await load({ content });
    expect([result.applied, codes(result)]).toEqual([2, ['10 spreadsheet_value', '11 spreadsheet_value']]);
    const expected = rows.map(([code, date]) => ({ code, date }));
    expected.splice(6, 2, { code: '4-3', date: '2021-04-03' }, { code: '007', date: '2021-04' });
    expect(await scenes('code date')).toEqual(expected);
  });

  test('an edited cell does not write question marks over the letters that its code page lacked', async () => {
    const titles = ['Łódź harbour', 'Море at dawn', 'Café', 'Who is Zoë'];
    const { load, column } = await start(titles.map((title) => ({ title })));
    const result = await load({ content: 'id,title\n1,?ód? pier\n2,"????, at dusk"\n3,Caf?\n4,Who is Zoë?' });
    expect(codes(result)).toEqual(['2 lost_letters', '3 lost_letters']);
    expect(await column('title')).toEqual(titles.with(3, 'Who is Zoë?'));
  });

  test('an extra column is named, and broken text is refused with its cause', async () => {
    const { load, refusal, column } = await start([{ title: 'a' }, { title: 'b' }, { title: 'c' }]);
    const cases = [
      [{ content: 'id,title,director\n1,"Big Sea,Ann\n2,Pier,Bo\n3,"Quay, Old",Cy' }, /Row 2 .* not closed/],
      [{ content: 'id,title,director\n1,"Big Sea,Ann\n2,Pier 12",Bo' }, /Row 2 .* not closed/],
      [{ type: 'tag', content: 'Gulls; Boats; Piers;', match_by: 'name' }, /no rows.*header/],
      [{ content: 'id,title,rating\n1,x,5' }, /Nearest: rating100/],
      [{ content: 'id,notes\n1,x' }, /no scene column "notes"/],
    ] as const;
    for (const [args, message] of cases) expect(await refusal(args)).toMatch(message);
    const result = await load({ content: 'id,title,notes\n1,12" Pier,ask Bo\n2,"Two\n""lines""",' });
    expect([result.ignored_columns, await column('title')]).toEqual([['notes'], ['12" Pier', 'Two\n"lines"', 'c']]);
  });

  test.each(['csv', 'jsonl', 'nfo'])(
    'an edited %s export takes back no edit made in Stash since',
    { tags: ['slow'] },
    async (format) => {
      const library = ['Harbour', 'Dunes', 'Pier'].map((title) => ({ title, rating: 40, tags: ['Sea'] }));
      const { stash, client, save, load, column } = await start(library);
      const { path, file } = await client.ok('export_data', {
        format,
        fields: ['title', 'rating100', 'tags'],
        path: 'a',
      });
      await stash.gql(
        'mutation{a:sceneUpdate(input:{id:2,title:"Newer"}){id} b:sceneUpdate(input:{id:1,code:"x"}){id}}',
      );
      save({ edited: readFileSync(path, 'utf8').replace('Harbour', 'Quay') });
      // The second time, the person's own change is in Stash already.
      for (const _ of [1, 2]) {
        expect((await load({ path: 'edited' })).skipped).toMatchObject([{ id: '2', code: 'edited_since_export' }]);
        expect(await column('title')).toEqual(['Quay', 'Newer', 'Pier']);
      }
      await load({ path: 'edited', overwrite: true });
      expect(await column('title')).toEqual(['Quay', 'Dunes', 'Pier']);
      expect((await load({ path: file })).skipped).toEqual([]);
      expect(await column('title')).toEqual(['Harbour', 'Dunes', 'Pier']);
    },
  );
});

test('a date with dots says nothing about the order in dates with slashes', async () => {
  const { load, column } = await start(
    [{ date: '2021-03-04' }, { date: '2020-01-01' }].map((each) => ({ title: 'x', ...each })),
  );
  await load({ content: 'id,date\n1,3/4/2021\n2,25.06.2021' });
  expect(await column('date')).toEqual(['2021-03-04', '2021-06-25']);
});

describe('ids from another database', () => {
  const stashId = (id: number) => `<uniqueid type="stash">${id}</uniqueid>`;
  const library = ['a/01.mp4', 'b/01.mp4', 'Pier.mp4', 'Quay.mp4'].map((path) => ({
    title: 'Good',
    files: [{ path }],
  }));

  test("a row is not written to its id when its file is another scene's", async () => {
    const { stash, load, column } = await start(library);
    const rows = [`1,${join(stash.root, 'b/01.mp4')},B`, '2,/old/Pier.mp4,Pier', '3,/old/Gone.mp4,Gone'];
    const content = ['id,path,title', ...rows, '4,/old/Quay.mp4,Quay'].join('\n');
    expect(codes(await load({ content, match_by: 'id' }))).toEqual(['2 other_file', '3 other_file', '4 other_file']);
    expect(await column('title')).toEqual(['Good', 'Good', 'Good', 'Quay']);
    await load({ content, match_by: 'id', overwrite: true });
    expect(await column('title')).toEqual(['B', 'Pier', 'Gone', 'Quay']);
  });

  test("an NFO is not written to its id when it has the name of another scene's video", async () => {
    const { save, load, column } = await start(library);
    save({ 'in/Pier.nfo': movie('Pier', stashId(1)), 'in/Quay.nfo': movie('Quay', stashId(4)) });
    expect(codes(await load({ path: 'in' }))).toEqual(['Pier.nfo other_file']);
    await load({ path: 'in', match_by: 'path' });
    expect(await column('title')).toEqual(['Good', 'Good', 'Pier', 'Quay']);
  });

  test('a file that was only renamed since keeps its row', async () => {
    const { load, column } = await start(library);
    await load({ content: 'id,path,title\n3,/old/Before.mp4,Pier' });
    expect(await column('title')).toEqual(['Good', 'Good', 'Pier', 'Good']);
  });
});

describe('NFO files', () => {
  test('each is paired as a player pairs it, and a bad one costs only itself', async () => {
    const episode = (title: string) => `<episodedetails><title>${title}</title></episodedetails>\n`;
    const { save, load, column } = await start(
      videos(
        ...['Harbour (2019)/h.mkv', 'Harbour (2019)/h-trailer.mkv', 'Pier/p.mp4', 'A/Season 1/01.mp4'],
        ...['B/Season 1/01.mp4', 'Quay/q.mp4', 'Two/a.mp4', 'Two/b.mp4', 'Ice/ice-cd1.avi'],
      ),
    );
    save({
      'in/Harbour (2019)/movie.nfo': `${movie('Harbour & Sea')}\nhttps://example.org/1`,
      'in/Pier/Anything.nfo': movie('Pier'),
      'in/B/Season 1/01.nfo': `<?xml version="1.0"?>\n${episode('One')}${episode('Two')}`,
      'in/B/tvshow.nfo': '<tvshow><title>B</title></tvshow>',
      'in/C/Season 1/01.nfo': episode('Other'),
      'in/Quay/movie.nfo': movie('Old'),
      'in/Quay/q.nfo': movie('Quay'),
      'in/Two/movie.nfo': movie('Which'),
      'in/Ice/ice.nfo': movie('Ice'),
      'in/link.nfo': 'https://example.org/2',
      'in/note.nfo': Buffer.from('\xdb\xdb <GROUP> presents \xdb\xdb', 'latin1'),
      'in/torn.nfo': '<movie><title>x',
    });
    expect(codes(await load({ path: 'in' }))).toEqual([
      ...['B/tvshow.nfo unreadable_file', 'C/Season 1/01.nfo no_video', 'Quay/movie.nfo other_nfo'],
      ...['Two/movie.nfo several_matches', 'link.nfo unreadable_file', 'note.nfo unreadable_file'],
      'torn.nfo unreadable_file',
    ]);
    expect(await column('title')).toEqual(['Harbour & Sea', '', 'Pier', '', 'One / Two', 'Quay', '', '', 'Ice']);
  });

  test("a common name does not pair an NFO with another show's video", async () => {
    const episode = (more = '') => `<episodedetails><title>New</title>${more}</episodedetails>`;
    const { save, load, column } = await start(
      videos('Coasts/Season 1/Pilot.mp4', 'Coasts/Finale.mp4', 'Pier/Intro.mp4', 'tv/Dunes S01E02.mp4', 'Ice/Thaw.mp4'),
    );
    save({
      'in/Deserts/Season 1/Pilot.nfo': episode(),
      'in/Quay/Intro.nfo': movie('New'),
      'in/Finale.nfo': episode('<showtitle>Deserts</showtitle>'),
      'in/Pilot.nfo': episode(),
      'Ice/Intro.nfo': episode(),
    });
    for (const path of ['in', 'in/Deserts', 'in/Deserts/Season 1/Pilot.nfo', 'in/Quay', 'in/Quay/Intro.nfo', 'Ice'])
      expect((await load({ path })).change_id, path).toBeNull();
    save({
      'own/Shows/Coasts/Season 1/Pilot.nfo': episode(),
      'own/Finale.nfo': episode('<showtitle>Coasts</showtitle>'),
      'own/Intro/Intro.nfo': movie('New'),
      'own/Dunes/Season 1/Dunes S01E02.nfo': episode(),
      'own/Thaw.nfo': episode(),
    });
    await load({ path: 'own' });
    expect(await column('title')).toEqual(Array(5).fill('New'));
  });

  test("the public's rating, genres and cast take nothing of the owner's away, unless the file is to win", async () => {
    const mine = { rating: 70, tags: ['Mine'], performers: ['Ann'] };
    const { save, load, scenes } = await start(videos('a.mp4', 'b.mp4', 'c.mp4').map((each) => ({ ...each, ...mine })));
    const general = '<rating>7.4</rating><genre>Sea</genre><actor><name>Bo</name></actor>';
    save({
      'in/a.nfo': movie('A', general),
      'in/b.nfo': movie('B', `${general}<userrating>7</userrating>`),
      'in/c.nfo': movie('C', `${general}<userrating>9</userrating>`),
    });
    const values = async () =>
      (await scenes('rating100 tags{name} performers{name}')).map(
        ({ rating100, tags, performers }) => `${rating100} ${[...tags, ...performers].map(({ name }) => name).sort()}`,
      );
    await load({ path: 'in', create_missing: true });
    expect(await values()).toEqual(['70 Ann,Bo,Mine,Sea', '70 Ann,Bo,Mine,Sea', '90 Ann,Bo,Mine,Sea']);
    expect((await load({ path: 'in' })).unchanged).toBe(3);
    await load({ path: 'in', overwrite: true });
    expect(await values()).toEqual(['74 Bo,Sea', '70 Bo,Sea', '90 Bo,Sea']);
  });

  test('ratings, placeholders, bars and crew are read as their writers mean them', async () => {
    const { save, load, scenes } = await start({
      studios: [{ name: 'North Films' }],
      scenes: videos('a.mp4', 'b.mp4'),
    });
    const rating = (attributes: string, value: number) => `<rating ${attributes}><value>${value}</value></rating>`;
    save({
      'in/a.nfo': movie(
        'A',
        `<ratings>${rating('max="100"', 20)}${rating('max="10" default="true"', 7.4)}</ratings><userrating>0</userrating>
        <year>0</year><studio>|North Films|</studio><genre>Sea / Gulls</genre><actor><name>Bo</name><type>Actor</type></actor>
        <actor><name>Cy</name><type>Producer</type></actor><actor><name/><role>Self</role></actor>`,
      ),
      'in/b.nfo': movie(
        'B',
        `<ratings>${rating('max="5"', 4)}</ratings><premiered>0001-01-01</premiered><aired>1969-12-31</aired><year>2019</year>
        <studio>North Films, Fjord, Cliff</studio><set><setname>Coasts</setname><rule>x</rule></set>`,
      ),
    });
    await load({ path: 'in', create_missing: true });
    const [a, b] = await scenes('rating100 date groups{group{name}} studio{id} performers{name} tags{name}');
    expect(a).toMatchObject({ rating100: 74, date: null, studio: { id: '1' }, performers: [{ name: 'Bo' }] });
    expect([a.tags.map(({ name }) => name).sort(), b.rating100, b.date]).toEqual([['Gulls', 'Sea'], 80, '2019']);
    expect(b).toMatchObject({ studio: { id: '1' }, groups: [{ group: { name: 'Coasts' } }] });
  });
});

test("Stash's own export is read, by the file or by the folder", async () => {
  const performers = ['diver', 'pilot'].map((disambiguation) => ({ name: 'Ann', disambiguation }));
  const scene = { files: [{ path: 'a.mp4' }], performers: [2] };
  const { stash, save, load, scenes } = await start({ performers, scenes: [scene] });
  const times = { created_at: '2024-01-01T10:00:00+01:00', updated_at: '2024-01-01T10:00:00+01:00' };
  const exported = {
    ...{ title: 'Harbour', rating: 80, studio: '2020', performers: ['Ann'], tags: ['Sea, Grey'], cover: 'AAAA' },
    ...{ movies: [{ movieName: 'Coasts', scene_index: 2 }], markers: [{ title: 'Wave', seconds: '3.0' }] },
    ...{ files: [join(stash.root, 'a.mp4')], play_history: ['2024-01-01T10:00:00+01:00'], ...times },
  };
  save({
    'all/scenes/Harbour.00ff00ff00ff00ff.json': JSON.stringify(exported, null, 2),
    'all/performers/Ann_pilot.json': JSON.stringify({ ...performers[1], height: '170', aliases: ['Annie'], ...times }),
  });
  const result = await load({ path: 'all', create_missing: true });
  expect(result.ignored_columns).toEqual(['created_at', 'updated_at', 'cover', 'markers']);
  expect(result.encoding).toBeUndefined();
  expect(await scenes('title rating100 play_count studio{name} performers{id} tags{name} groups{scene_index}')).toEqual(
    [
      {
        ...{ title: 'Harbour', rating100: 80, play_count: 1, studio: { name: '2020' }, performers: [{ id: '2' }] },
        ...{ tags: [{ name: 'Sea, Grey' }], groups: [{ scene_index: 2 }] },
      },
    ],
  );
  expect(await load({ content: JSON.stringify(exported) })).toMatchObject({ match_by: 'path', unchanged: 1 });
  await load({ type: 'performer', path: 'all' });
  expect((await stash.gql('{findPerformer(id:2){height_cm alias_list}}')).findPerformer).toEqual({
    height_cm: 170,
    alias_list: ['Annie'],
  });
});

test('input past a limit is refused with that limit', { tags: ['slow'] }, async () => {
  const { save, load, refusal } = await start([{ title: 'a' }]);
  const cases = [
    [`[{"id":1,"title":${'['.repeat(20_000)}${']'.repeat(20_000)}}]`, /nested 32 deep/],
    [`${Array.from({ length: 60_000 }, (_, index) => `c${index}`)}\n1`, /1,000 columns/],
    [`[${"{'id': 1},".repeat(200_000)}]`, /Line 1 is not JSON/],
    [`[{"id":1,"tags":[${'1,'.repeat(300_000)}1]}]`, /250,000 entries/],
    ['id,title\n\n\n1,x\n\n2,"y', /Row 6 .* not closed/],
    [`<movie>${'<a/>'.repeat(1_000_000)}</movie>`, /1 MB at most/],
  ] as const;
  for (const [text, message] of cases) {
    save({ file: text });
    expect(await refusal({ path: 'file' })).toMatch(message);
  }
  const cells = [`a${' '.repeat(60_000)}b`, 'a'.repeat(100_001), '['.repeat(20_000)];
  save({ file: ['id,urls', '', ...cells.map((cell) => `1,${cell}`)].join('\n') });
  expect(codes(await load({ path: 'file' }))).toEqual(['3 bad_value', '4 long_cell', '5 bad_value']);
});
