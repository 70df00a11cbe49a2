import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { startProxy } from '../../support/proxy.js';
import { type Library, startStash } from '../../support/stash.js';

async function open(library: Library) {
  const stash = await startStash({ library });
  return { stash, client: await connect(stash, { mode: 'full_access' }) };
}

const tagsCalled = (names: string[]) => names.map((name) => ({ name }));

test('one check and one call tidy the tags, and a likely pair is marked', async () => {
  const doubles = [
    'Sea bird',
    'Sea-Bird',
    'Sea birds',
    'Boat',
    'Boats',
    'Beaches',
    'Beach',
    'Heron, Grey',
    'Grey Heron',
  ];
  const slips = ['Harbour', 'Harbuor', 'Sunset', 'Sunsat', 'Glacier', 'Glaccier'];
  const others = [
    'Coat',
    'Coast',
    'Bench',
    'Camera A',
    'Camera B',
    'Season 10',
    'Season 11',
    'Desert',
    'Dessert',
    'Gras',
  ];
  const { stash, client } = await open({
    tags: [...tagsCalled([...doubles, ...slips, ...others]), { name: 'Grass' }, { name: 'Coasts', parents: ['Coast'] }],
    scenes: [{ title: 'a', tags: ['Boats'] }, ...Array(6).fill({ title: 'b', tags: ['Desert', 'Dessert'] })],
  });
  const { findings, fix_all } = await client.ok('validate_library', { checks: ['duplicate_tags'] });
  expect(
    findings.map(({ confidence, examples }) => `${confidence} ${examples.map(({ name }) => name).join(' < ')}`),
  ).toEqual([
    'certain Sea bird < Sea-Bird',
    ...[
      'likely Sea bird < Sea birds',
      'likely Boats < Boat',
      'likely Beaches < Beach',
      'likely Heron, Grey < Grey Heron',
    ],
    ...['likely Harbour < Harbuor', 'likely Sunset < Sunsat', 'likely Glacier < Glaccier'],
  ]);
  expect(fix_all).toMatchObject({ findings: 8, less_sure: 7, left_out: 0 });
  expect((await client.ok(fix_all.tool, fix_all.arguments)).applied).toBe(7);
  expect((await stash.gql('{findTags{count}}')).findTags.count).toBe(19);
  expect((await client.ok('validate_library', { checks: ['duplicate_tags'] })).total).toBe(0);
});

test('fix_all keeps within a result, and says what it leaves', async () => {
  const { client } = await open({ tags: tagsCalled([...Array(250).keys()].flatMap((n) => [`Tag ${n}`, `Tag-${n}`])) });
  const { fix_all, total } = await client.ok('validate_library', { checks: ['duplicate_tags'], limit: 200 });
  expect([total, fix_all.findings + fix_all.left_out, fix_all.arguments.merges.length]).toEqual([
    250,
    250,
    fix_all.findings,
  ]);
  expect(fix_all.findings).toBeGreaterThan(100);
});

test('broken_files finds missing, empty and cut-off files, and runs only when named', async () => {
  const { stash, client } = await open([
    { files: [{ path: 'whole.mp4' }] },
    { files: [{ path: 'gone.mp4', missing: true }] },
    { files: [{ path: 'empty.mp4', size: 0 }] },
    { files: [{ path: 'half.mp4', cut_off: true }] },
    { files: [{ path: 'first.mp4' }, { path: 'drive/second.mp4' }] },
    { title: 'No file' },
  ]);
  stash.disk.remove('drive');
  const usual = await client.call('validate_library');
  expect([usual.data.skipped, usual.data.next]).toEqual([['broken_files'], expect.stringContaining('broken_files')]);
  const { findings, skipped } = await client.ok('validate_library', { checks: ['broken_files'] });
  expect([skipped, findings.map(({ kind, ids }) => `${kind} ${ids}`)]).toEqual([
    [],
    ['missing 2,3', 'cut_off 4', 'folder_missing 5'],
  ]);
});

test('a file that cannot be streamed is not called whole, nor broken', async () => {
  const stash = await startStash({ library: [{ files: [{ path: 'a.mp4' }] }] });
  const proxy = await startProxy(stash.url, {
    onRequest: ({ path }) => (path.endsWith('/stream') ? { status: 403 } : undefined),
  });
  const { findings } = await (await connect(proxy)).ok('validate_library', { checks: ['broken_files'] });
  expect(findings).toMatchObject([{ kind: 'not_checked', ids: ['1'] }]);
});
