import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { pairs } from '../../support/pairs.js';
import { startStash } from '../../support/stash.js';

async function start(library) {
  const stash = await startStash({ library });
  return { stash, ...(await connect(stash, { mode: 'full_access' })) };
}

test('"how much room would I get back?" counts the doubtful groups apart, and the trash as not yet free', async () => {
  const scenes = pairs(2);
  scenes[2].os = ['2023-01-01T10:05:00Z'];
  scenes[2].files[0].size = 4000;
  const { ok } = await start(scenes);
  const { plan_id, ...sizes } = await ok('smart_resolve');
  expect(sizes).toMatchObject({ reclaimable_bytes: 3000, review_bytes: 4000 });
  const { change_id } = await ok('apply_plan', { plan_id });
  expect((await ok('purge_files', { change_id })).next).toContain("empties Stash's trash");
});

test('"what is this?" learns beforehand whether it may look, and a finding names an untitled scene by its file', async () => {
  const { ok } = await start(pairs(1));
  expect((await ok('get_status')).allow_images).toBe(false);
  const { findings } = await ok('validate_library', { checks: ['missing_date'] });
  expect(findings[0].examples).toEqual([
    { id: '1', title: 'Harbour 1' },
    { id: '2', title: null, path: expect.stringMatching(/new.harbour 1.mp4$/) },
  ]);
});

test('"put this series in order" renumbers a scene in one call', async () => {
  const { stash, ok } = await start(pairs(1));
  const edits = { remove: { groups: ['1'] }, add: { groups: [{ id: '1', scene_index: 5 }] } };
  await ok('update_entities', { type: 'scene', ids: [1], ...edits });
  expect((await stash.scene(1)).groups).toMatchObject([{ scene_index: 5 }]);
});
