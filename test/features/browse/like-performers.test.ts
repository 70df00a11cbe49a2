import { expect, test } from 'vitest';
import { open } from '../../library/support.js';

async function audit(performers: object[], check = 'duplicate_performers') {
  const { client } = await open({ performers }, { mode: 'full_access' });
  const { findings, fix_all } = await client.ok('validate_library', { checks: [check] });
  return { client, findings, fix_all, fixes: findings.flatMap(({ fix }) => fix ?? []) };
}

test('people whose facts disagree are in no fix, and need force', async () => {
  const { client, findings, fixes } = await audit([
    { name: 'Mia Stone', aliases: ['Mia'], birthdate: '1990-03-04' },
    { name: 'Mia Marsh', aliases: ['Mia'], birthdate: '1995-06-07' },
    { name: 'Mia' },
  ]);
  expect([findings.map(({ ids }) => ids), fixes]).toEqual([[['3', '1', '2']], []]);
  const merge = { type: 'performer', target_id: 3, source_ids: [1, 2] };
  expect((await client.call('merge_entities', merge)).error.message).toContain('different dates of birth');
  expect((await client.ok('merge_entities', { ...merge, force: true })).applied).toBe(1);
});

test('no chain of fixes joins two people, and a shared stash id does not either', async () => {
  const chain = await audit([
    { name: 'Mara Lindqvist', country: 'SE' },
    { name: 'Mara Lindquist' },
    { name: 'Lindquist Mara', country: 'NO' },
  ]);
  expect([chain.findings.length, chain.fixes, chain.fix_all]).toEqual([2, [], undefined]);
  const stash_ids = [['https://box.example/graphql', 'one']];
  const shared = await audit(
    [
      { name: 'Ann', stash_ids, gender: 'FEMALE' },
      { name: 'Bo', stash_ids, gender: 'MALE' },
    ],
    'duplicate_stash_ids',
  );
  expect([shared.findings.length, shared.fixes]).toEqual([1, []]);
});

test('a slip in a name, or its words in another order, is likely one performer', async () => {
  const names = 'Mara Lindqvist,Mara Lindquist,Halvorsen Ingrid,Ingrid Halvorsen,Bo Ray,Jo Ray,Daniel Kay,Daniela Kay';
  const { client, findings, fix_all } = await audit([
    ...names.split(',').map((name, at) => ({ name, birthdate: ['1990', '1990-05-04'][at] })),
    { name: 'Petra Johansson', birthdate: '1980-02-03' },
    { name: 'Petra Johanssen', birthdate: '1980-02-04' },
  ]);
  expect(findings.map(({ ids, confidence }) => `${ids} ${confidence}`).sort()).toEqual(['1,2 likely', '3,4 likely']);
  expect((await client.ok(fix_all.tool, fix_all.arguments)).applied).toBe(2);
});
