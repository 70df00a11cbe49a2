import { expect, test } from 'vitest';
import { TOOLS } from '../../src/features/index.js';
import { listed } from '../../src/server/tool-list.js';
import { connect } from '../support/client.js';
import { startStash } from '../support/stash.js';

const SOURCES = [{ name: 'Film box', kind: 'stash_box' as const, listings: [] }];

test.each(TOOLS)(
  "the reference's example of $name succeeds on the sample library",
  { tags: ['slow'] },
  async ({ name, example }) => {
    let text = JSON.stringify(example);
    const stash = await startStash({ sources: SOURCES });
    const remotes = text.includes('"nas"') ? { nas: { url: (await startStash()).url } } : {};
    const client = await connect(stash, {
      mode: 'full_access',
      settings: { remotes, privacy: { allow_images: true } },
    });
    if (/PLAN_ID|CHANGE_ID/.test(text)) {
      const { plan_id } = await client.ok('smart_resolve', { scene_ids: [1, 2] });
      text = text.replace('PLAN_ID', plan_id);
      if (text.includes('CHANGE_ID'))
        text = text.replace('CHANGE_ID', (await client.ok('apply_plan', { plan_id })).change_id);
    }
    expect((await client.ok(name, JSON.parse(text))).problems ?? []).toEqual([]);
  },
);

test('every argument has a description', () => {
  const all = TOOLS.flatMap((tool) =>
    Object.entries(listed(tool).inputSchema.properties).map(([name, schema]) => [`${tool.name}.${name}`, schema]),
  );
  expect(all.length).toBeGreaterThan(TOOLS.length);
  expect(all.filter(([, schema]) => !schema.description).map(([name]) => name)).toEqual([]);
});
