import { expect, test } from 'vitest';
import { checksOf } from '../../../src/features/browse/checks/validate.js';
import { count, hiding, open } from '../../library/support.js';
import type { Data } from '../../support/gql.js';
import { phash, picture } from '../../support/library.js';

const BOX = 'https://box.example/graphql';
const sound = (id: number, more: Data = {}, file: Data = {}) => ({
  title: `Film ${id}`,
  date: '2020',
  studio: 'Tide',
  tags: ['Sea'],
  cover: picture(id),
  files: [{ path: `${id}.mp4`, duration: 100, phash: phash(String(id)), ...file }],
  ...more,
});

const flawed: Data = {
  tags: [
    { id: 1, name: 'Sea' },
    { id: 2, name: 'Boat' },
    { id: 3, name: 'boats' },
    { id: 4, name: 'Unused' },
    { id: 5, name: 'Parent' },
    { id: 6, name: 'Marked', parents: [5] },
    { id: 7, name: 'C++' },
    { id: 8, name: 'C' },
  ],
  studios: [
    { id: 1, name: 'Tide' },
    { id: 2, name: 'North-Light' },
    { id: 3, name: 'Northlight' },
  ],
  performers: [
    { id: 1, name: 'Heron', disambiguation: 'grey' },
    { id: 2, name: 'Heron', disambiguation: 'purple' },
    { id: 3, name: 'Captain' },
    { id: 4, name: 'Captain Gull', aliases: ['captain'] },
    { id: 5, name: 'Zoë', stash_ids: [[BOX, 'a']] },
    { id: 6, name: 'Zoe', stash_ids: [[BOX, 'b']] },
  ],
  scenes: [
    sound(1, {
      tags: [1, 2, 3, 7, 8],
      markers: [
        ['Dive', 10, null, 6],
        ['dive', 10.5, null, 6],
        ['Rise', 10, 100, 6],
        ['Late', 200, null, 6],
        ['Long', 90, 150, 6],
      ],
    }),
    sound(2, {}, { phash: null }),
    sound(3, { cover: undefined }),
    sound(4, { date: null }),
    sound(5, { studio: null }),
    sound(6, { tags: [] }),
    sound(7, { files: [] }),
    sound(8, { stash_ids: [[BOX, 'x']] }),
    sound(9, { stash_ids: [[BOX, 'x']] }),
    sound(10, { stash_ids: [['https://other.example/graphql', 'x']] }),
  ],
  images: ['aa', 'aa', 'bb'].map((md5, index) => ({ files: [{ path: `images/${index}.jpg`, md5: md5.repeat(16) }] })),
  files: [{ path: 'stray.mp4' }],
};

const found = ({ findings }) =>
  findings.map(({ check, ids }) => `${check} ${check.startsWith('files') ? ids.length : ids}`).sort();

test('a sound library has no findings', async () => {
  const { client } = await open([sound(1), sound(2)]);
  const { findings, summary } = await client.ok('validate_library');
  expect([findings, summary.length]).toEqual([[], 15]);
});

test('each check finds its flaw and nothing else, the gravest first', async () => {
  const { client } = await open(flawed);
  const report = await client.ok('validate_library');
  expect(found(report)).toEqual([
    'duplicate_markers 1,2',
    'duplicate_performers 4,3',
    'duplicate_stash_ids 8,9',
    'duplicate_studios 2,3',
    'duplicate_tags 2,3',
    'files_without_scene 1',
    'identical_images 1,2',
    'markers_past_end 4',
    'markers_past_end 5',
    'missing_cover 3',
    'missing_date 4',
    'missing_phash 2',
    'missing_studio 5',
    'missing_tags 6',
    'scenes_without_file 7',
    'unused_tags 4',
  ]);
  expect(report.findings[0].severity).toBe('error');
});

test('each fix is a call that its tool takes, and most mend their finding outright', { tags: ['slow'] }, async () => {
  const { client } = await open(flawed);
  const given = {
    'set.date': { set: { date: '2020' } },
    'set.studio': { set: { studio: 'Tide' } },
    'add.tags': { add: { tags: ['Sea'] } },
  };
  for (const { fix } of (await client.ok('validate_library')).findings) {
    // These need real videos, or a person's decision.
    const isOnlyTried = fix.tool === 'run_task' || fix.tool === 'smart_resolve';
    if (isOnlyTried) expect((await client.call(fix.tool, fix.arguments)).error).toBeNull();
    else await client.apply(fix.tool, { ...fix.arguments, ...given[fix.fill_in] });
  }
  expect(found(await client.ok('validate_library'))).toEqual([
    'duplicate_stash_ids 8,9',
    'files_without_scene 1',
    'identical_images 1,2',
    'missing_cover 3',
    'missing_phash 2',
  ]);
});

test('a long finding is counted, and its filter finds the rest', async () => {
  const { client, ids } = await open(count(120).map((id) => ({ title: `Wave ${id}` })));
  const [finding] = (await client.ok('validate_library', { checks: 'Missing Date' })).findings;
  expect([finding.count, finding.ids.length]).toEqual([120, 50]);
  expect(await ids(finding.filter)).toEqual(count(120));
  expect((await client.call('validate_library', { checks: ['missing_dates'] })).error.message).toContain(
    'Nearest: missing_date',
  );
});

test('findings are paged', async () => {
  const { client } = await open(flawed);
  const first = await client.ok('validate_library', { limit: 10 });
  const second = await client.ok('validate_library', { cursor: first.next_cursor });
  expect(found({ findings: [...first.findings, ...second.findings] })).toEqual(
    found(await client.ok('validate_library')),
  );
});

test('checks on hidden fields are skipped, and examples keep to what may be shown', async () => {
  const { client } = await open(flawed, hiding('date', 'title', 'path'));
  const result = await client.call('validate_library');
  expect(result.data.skipped).toEqual(['missing_date', 'broken_files']);
  expect(JSON.stringify(result)).not.toMatch(/Film \d|stray/);
});

test('an added check runs as ours do', async () => {
  const { client } = await open(flawed);
  checksOf(client.services).add({
    name: 'tenth',
    severity: 'info',
    description: 'The tenth film.',
    async *run({ matching }) {
      yield matching('scene', { title: 'Film 10' });
    },
  });
  expect(found(await client.ok('validate_library', { checks: ['tenth'] }))).toEqual(['tenth 10']);
});

test("a marker that only a scene's second file reaches is not past the end", async () => {
  const files = [
    { path: 'clip.mp4', duration: 60 },
    { path: 'film.mp4', duration: 600 },
  ];
  const markers = [500, 700].map((seconds) => ['Dive', seconds, null, 'A']);
  const { client } = await open([{ files, markers }]);
  expect(found(await client.ok('validate_library', { checks: ['markers_past_end'] }))).toEqual(['markers_past_end 2']);
});

test('the fix for duplicate markers keeps the fullest, and there is none where each has something of its own', async () => {
  const markers = [
    ['', 10, null, 'A'],
    ['Heron', 10.5, 60, 'A', ['B']],
    ['Intro', 100, null, 'A'],
    ['Intro', 100, 120, 'B'],
  ];
  const { client } = await open([{ files: [{ path: 'a.mp4' }], markers, tags: ['1.5', '15'] }]);
  const { findings } = await client.ok('validate_library', { checks: ['duplicate_markers', 'duplicate_tags'] });
  expect(findings.map(({ ids, fix }) => [ids, fix?.arguments.ids])).toEqual([
    [['2', '1'], ['1']],
    [['3', '4'], undefined],
  ]);
});
