import { expect, it } from 'vitest';
import { connect } from '../support/client.js';
import type { Data } from '../support/gql.js';
import { startStash } from '../support/stash.js';

it('the sample library shows each verdict', { tags: ['slow'] }, async () => {
  const client = await connect(await startStash());
  const { groups } = await client.ok('smart_resolve');
  const found = await client.ok('find_duplicates');
  expect(found.groups.map((group: Data) => group.scene_ids)).toContainEqual(['18']);
  const shown = groups.map((group: Data) => [group.scene_ids.join(' '), [group.verdict, ...group.holds].join(' ')]);
  expect(Object.fromEntries(shown)).toEqual({
    '1 2': 'sync',
    '3 4': 'safe',
    '5 6': 'safe',
    '7 8 9': 'sync',
    '10 11': 'review sidecar',
    '12 13': 'review short_clip',
    '14 15': 'review quality_gap stash_id_conflict',
    '16 17': 'review',
    '30 31': 'review audio_lost',
    '32 33': 'review shape_gap',
    '34 35': 'review part_names',
    '36 37': 'review broken_file',
    '38 39': 'review in_trash',
  });
});
