import { describe, expect, it } from 'vitest';
import { phash } from '../../support/library.js';
import { BOX, firstGroup, GB, namesOf, P720, pair, setUp, video } from './support.js';

const BOTH = { scene_ids: [1, 2] };
const identified = (id: string) => ({ stash_ids: [[BOX, id]] });
const file = (facts: object) => ({ file: facts });

describe('a hold', () => {
  it.each([
    ['weak_match', pair({}, file({ phash: phash(1, 5) })), { distance: 8 }, '5 bits'],
    ['weak_match', pair({}, file({ phash: phash(2) })), BOTH, 'may be another film'],
    ['weak_match', pair(file({ phash: null }), file({ phash: null })), BOTH, 'No fingerprint'],
    [
      'weak_match',
      pair(file({ phash: '8080808080808080' }), file({ phash: '8080808080808080' })),
      BOTH,
      'No fingerprint',
    ],
    [
      'weak_match',
      pair(file({ oshash: 'a1', md5: 'b1', phash: null }), file({ oshash: 'a1', md5: 'b2' })),
      BOTH,
      'No fingerprint',
    ],
    [
      'weak_match',
      pair({ urls: ['https://e.org/1'] }, { urls: ['https://e.org/1'], ...file({ phash: null }) }),
      { match: ['url'] },
      'No fingerprint',
    ],
    ['short_clip', pair(file({ duration: 20 }), file({ duration: 20 })), {}, '(0:20)'],
    ['duration_gap', pair({}, file({ duration: 1812 })), { duration_diff: -1 }, '12 s off'],
    ['quality_gap', pair({}, file({ size: 4 * GB + 1 })), {}, 'under a quarter'],
    ['stash_id_conflict', pair(identified('a'), identified('b')), {}, 'different stash ids'],
    ['group_index_conflict', pair({ groups: [[1, 1]] }, { groups: [[1, 2]] }), {}, 'different places'],
    ['unmatched_file', pair({}, { files: [video('a.mp4', P720), video('part two.mp4', {}, 2)] }), {}, 'part two.mp4'],
    ['unmatched_file', pair({ files: [video('part two.mp4', {}, 2), video('a.mp4')] }), {}, 'part two.mp4'],
    ['sidecar', pair({}, file({ interactive: true, captions: ['en'] })), {}, 'a funscript'],
    ['sidecar', pair(file({ captions: ['en'] }), file({ captions: ['de', 'en'] })), {}, 'captions'],
    [
      'sidecar',
      pair({}, { files: [video('a.mp4', P720), video('b.mp4', { ...P720, captions: ['en'] })] }),
      {},
      'captions',
    ],
    ['file_missing', pair({}, file({ missing: true })), {}, 'cannot serve'],
    ['same_path', pair({}, file({ path: 'films/BEST.mp4' })), {}, 'letter case'],
    ['protected_path', pair(), { protect_paths: ['old'] }, 'protected folder'],
  ])('%s (%#)', async (hold, library, args, words) => {
    const { client } = await setUp(library);
    const { groups, plan_id, counts } = await client.ok('smart_resolve', args);
    expect(groups).toMatchObject([
      { verdict: 'review', keeper_id: '1', holds: [hold], losers: [{ mark_for_deletion: false }] },
    ]);
    expect(groups[0].explanation).toContain(words);
    expect([plan_id, counts]).toEqual([null, { safe: 0, sync: 0, review: 1 }]);
  });

  it.each([
    ['4 bits', pair({}, file({ phash: phash(1, 4) })), {}],
    ['a short byte copy', pair(file({ duration: 20, oshash: 'a1' }), file({ duration: 20, oshash: 'a1' })), {}],
    ['150 s', pair(file({ duration: 150 }), file({ duration: 150 })), {}],
    ['2 s', pair({}, file({ duration: 1802 })), { duration_diff: 5 }],
    ['a small file in another codec', pair(file({ codec: 'hevc' }), file({ size: 6 * GB })), {}],
    ['two endpoints', pair(identified('a'), { stash_ids: [['https://other.example/graphql', 'b']] }), {}],
    ['a sidecar on both', pair(file({ interactive: true }), file({ interactive: true })), {}],
    ['a protected keeper', pair(), { protect_paths: ['films'] }],
  ])('is not raised by %s', async (_name, library, args) => {
    expect(await firstGroup(library, args)).toMatchObject({ verdict: 'safe', holds: [] });
  });

  it('measures each loser from the keeper itself, not along a chain', async () => {
    const chain = [
      ...pair({}, file({ phash: phash(1, 4) })),
      { id: 3, files: [video('c.mp4', { ...P720, phash: phash(1, 8) })] },
    ];
    expect(await firstGroup(chain)).toMatchObject({ scene_ids: ['1', '2', '3'], holds: ['weak_match'] });
  });

  it('sees a conflict between two losers', async () => {
    const three = [...pair({}, identified('a')), { id: 3, ...identified('b'), files: [video('c.mp4', P720)] }];
    expect((await firstGroup(three)).holds).toEqual(['stash_id_conflict']);
  });

  it('warns of markers when a re-release has an intro', async () => {
    const rerelease = {
      ...identified('a'),
      markers: [['At 60', 60, null, 1]],
      ...file({ duration: 1812, phash: phash(2) }),
    };
    const group = await firstGroup(pair(identified('a'), rerelease), { match: ['stash_id'] });
    expect(group.holds).toEqual(['weak_match', 'duration_gap']);
    expect(group.explanation).toContain('markers could shift');
  });

  it('trusts no phash that films of many lengths share, even for scenes that the caller names', async () => {
    const others = [1, 2, 3, 4, 5, 6].map((at) => ({
      id: 10 + at,
      files: [video(`${at}.mp4`, { duration: at * 200 })],
    }));
    expect((await firstGroup([...pair(), ...others], BOTH)).holds).toEqual(['weak_match']);
  });
});

describe('accept', () => {
  it('puts only the named group in the plan', async () => {
    const second = [3, 4].map((id) => ({ id, files: [video(`${id}.mp4`, { duration: 20 }, 2)] }));
    const { stash, client } = await setUp([...pair({}, file({ interactive: true })), ...second]);
    expect(await client.apply('smart_resolve', { accept: [2] })).toMatchObject({ applied: 1 });
    expect(Object.keys((await stash.snapshot()).scenes)).toEqual(['films/best.mp4', '3.mp4', '4.mp4']);
  });

  it('never merges scenes that share one file', async () => {
    const { client } = await setUp([1, 2].map((id) => ({ id, files: [video('one.mp4')] })));
    const { plan_id, groups } = await client.ok('smart_resolve', { accept: [1] });
    expect([plan_id, groups[0].holds, groups[0].reclaimable_bytes]).toEqual([null, ['shared_file'], 0]);
  });

  it('never joins a dismissed pair, even through a third scene', async () => {
    const { client } = await setUp([
      ...pair({}, { files: [video('b.mp4', P720)] }),
      { id: 3, files: [video('c.mp4', P720)] },
    ]);
    await client.apply('dismiss_duplicates', { scene_ids: [2, 3] });
    const { plan_id, groups } = await client.ok('smart_resolve', { scene_ids: [1, 2, 3], accept: [1] });
    expect([plan_id, groups[0].holds]).toEqual([null, ['dismissed']]);
  });

  it('never lets a scene with no file survive', async () => {
    const bare = { files: [], title: 'Kept as a reminder', created_at: '2019-01-01T00:00:00Z' };
    const { stash, client } = await setUp([...pair(bare), { id: 3, ...bare }]);
    expect((await client.call('smart_resolve', { ...BOTH, keep: [1] })).error.message).toContain(
      'cannot be the keeper',
    );
    expect((await client.ok('smart_resolve', { scene_ids: [1, 3], accept: [1] })).plan_id).toBeNull();
    await client.apply('smart_resolve', { ...BOTH, accept: [1], survivor: 'oldest' });
    expect(await stash.scene(1)).toBeNull();
    expect(await stash.scene(2)).toMatchObject({ title: 'Kept as a reminder' });
  });

  it('gives the oldest scene, whose file is gone, the new file', async () => {
    const old = { created_at: '2020-01-01T00:00:00Z', ...file({ missing: true }) };
    const { stash, client } = await setUp(pair(old, { created_at: '2025-01-01T00:00:00Z' }));
    expect((await client.ok('smart_resolve')).groups).toMatchObject([
      { keeper_id: '2', decided_by: 'file_missing', holds: ['file_missing'] },
    ]);
    const before = await stash.snapshot();
    await client.apply('smart_resolve', { accept: [1], survivor: 'oldest' });
    expect(namesOf(await stash.scene(1))).toEqual(['spare.mp4', 'best.mp4']);
    expect(await stash.scene(2)).toBeNull();
    await client.apply('undo');
    expect(await stash.snapshot()).toEqual(before);
  });
});
