import { expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { phash, picture } from '../support/library.js';
import { startStash } from '../support/stash.js';

const days = (year: number, count: number) =>
  Array.from({ length: count }, (_, day) => new Date(Date.UTC(year, 0, day + 1)).toISOString());

/** For each field, what its values look like in any result. A history's count is one of its values. */
const CANARIES: Record<string, RegExp> = {
  title: /xtitle/i,
  details: /xdetails/i,
  code: /xcode/i,
  director: /xdirector/i,
  path: /xpath/i,
  urls: /xurl/i,
  stash_ids: /xstashid/i,
  markers: /xmarker/i,
  tags: /xtag/i,
  performers: /xperformer/i,
  studio: /xstudio/i,
  groups: /xgroup/i,
  galleries: /xgallery/i,
  date: /198[12]-06/,
  rating100: /\b(73|74)\b/,
  resume_time: /\b555[12]\b|1:32:3[12]/,
  o_history: /\b(197[12]-0|83\b|166\b|and 71 more)/,
  play_history: /\b197[34]-0/,
};

function scene(id: number, variant: number, side = '') {
  const v = `${variant}${side}`;
  return {
    id,
    title: `xtitle ${v}`,
    details: `xdetails ${v}`,
    code: `xcode ${v}`,
    director: `xdirector ${v}`,
    date: `198${variant}-06-15`,
    rating: 72 + variant,
    resume: 5550 + variant,
    urls: [`https://example.org/xurl${v}`],
    stash_ids: [['https://box.example/graphql', `xstashid${id > 2 ? id : v}`]],
    markers: [[`xmarker ${v}`, variant, null, `xtag ${variant}`]],
    tags: [`xtag ${variant}`, 'xtag spare'],
    performers: [`xperformer ${variant}`],
    studio: `xstudio ${variant}`,
    groups: [[`xgroup ${variant}`, variant]],
    galleries: [`xgallery ${variant}`],
    os: days(1970 + variant, 83),
    plays: days(1972 + variant, 3),
    cover: picture(variant),
    files: [
      {
        path: `xpath/xpath cd${id}.mp4`,
        height: 720 + 360 * (variant - 1),
        oshash: `f${id}`,
        phash: phash(`film ${Math.ceil(id / 2)}`),
      },
    ],
  };
}

const LISTED = { id__gte: 1 };
const CALLS: [tool: string, args?: object][] = [
  ['search_library', { type: 'scene', fields: ['*'] }],
  ['get_entities', { type: 'scene', ids: [1] }],
  ['view_scenes', { scene_ids: [1] }],
  ['library_stats'],
  ['validate_library'],
  ['export_data', { type: 'scene', format: 'json' }],
  ['find_duplicates'],
  ['diff_scenes', { scene_ids: [1, 2] }],
  ['smart_resolve', { accept: [1, 3] }],
  ['smart_resolve', { accept: [1, 3], survivor: 'oldest' }],
  ['sync_scene', { target_id: 2, source_ids: [1] }],
  ['sync_scene', { target_id: 2, source_ids: [1], conflicts: 'manual' }],
  [
    'sync_scene',
    {
      target_id: 2,
      source_ids: [1],
      fields: ['organized'],
      then_delete_sources: true,
      disable_protections: ['o_count', 'groups', 'performers', 'tags', 'date'],
    },
  ],
  ['delete_scene', { scene_ids: [1] }],
  ['delete_scene', { scene_ids: [1], keeper_id: 2, delete_files: true }],
  ['purge_files', { scene_ids: [2] }],
  ['dismiss_duplicates', { scene_ids: [1, 2] }],
  [
    'update_entities',
    { type: 'scene', ids: [1], set: { title: null, rating100: null, tags: [], o_history: [], studio: null } },
  ],
  ['create_entities', { type: 'marker', items: [{ scene: 1, seconds: 9, primary_tag: 1 }] }],
  ['delete_entities', { type: 'performer', ids: [1] }],
  ['delete_entities', { type: 'studio', ids: [1] }],
  ['delete_entities', { type: 'gallery', ids: [1] }],
  ['delete_entities', { type: 'marker', ids: [1] }],
  ['merge_entities', { type: 'tag', source_ids: [1], target_id: 2 }],
  ['merge_entities', { type: 'group', source_ids: [1], target_id: 2 }],
  ['move_files', { scene_ids: [1], template: 'sorted/{id}' }],
  ['import_data', { type: 'scene', content: 'id,title,date\n1,New,2020' }],
  ['identify_scenes', { filter: LISTED, source: 'box', overwrite: true }],
  ['run_task', { task: 'generate', scene_ids: [1] }],
  ['compare_libraries', { remote: 'nas' }],
  ['sync_libraries', { remote: 'nas', direction: 'both' }],
  ['sync_libraries', { remote: 'nas', direction: 'both', conflicts: 'remote_wins' }],
  ['get_status'],
];

async function setUp(hide_fields: string[]) {
  const listings = [{ id: 'r1', title: 'Listed', fingerprints: [{ algorithm: 'OSHASH', hash: 'f1', duration: 1800 }] }];
  const library = [scene(1, 1), scene(2, 2), scene(3, 1), scene(4, 2)];
  const stash = await startStash({ library, sources: [{ name: 'Box', kind: 'stash_box', listings }] });
  const nas = await startStash({ library: [scene(1, 2, ' there')], sandbox: true });
  return connect(stash, {
    settings: { privacy: { hide_fields, allow_images: true }, remotes: { nas: { url: nas.url } } },
  });
}

/** Every tool's result. Then a resolve and a deletion are applied and undone, with all that is said of them. */
async function allResults(hide_fields: string[]) {
  const client = await setUp(hide_fields);
  const results: { tool: string; shown: string }[] = [];
  async function call(tool: string, args: object = {}) {
    const { data, error, text } = await client.call(tool, args);
    expect([error?.code, text], tool).not.toContainEqual(expect.stringMatching(/^internal$|\.njk|\bNaN\b/));
    // Ids, times and sizes of our own could hold any digits.
    const shown = JSON.stringify([data, error, text]).replace(
      /\b(plan|change|new|job)-\w+|127\.0\.0\.1:\d+|"bytes":\d+|"cursor\w*"/g,
      '',
    );
    results.push({ tool, shown });
    return data;
  }
  for (const [tool, args] of CALLS) await call(tool, args);
  for (const [tool, args] of [
    ['smart_resolve', { accept: [1, 3] }],
    ['delete_entities', { type: 'performer', ids: [1] }],
  ] as const) {
    const { plan_id } = await call(tool, args);
    const { change_id } = await call('apply_plan', { plan_id });
    for (const asked of [{}, { plan_id }, { change_id }, { scene_id: 1 }]) await call('list_changes', asked);
    await call('apply_plan', { plan_id: (await call('undo')).plan_id });
  }
  const { tools } = await client.mcp.listTools();
  expect(tools.map(({ name }) => name).filter((name) => !results.some(({ tool }) => tool === name))).toEqual([]);
  return results;
}

test('with nothing hidden, every canary shows', { tags: ['slow'] }, async () => {
  const shown = (await allResults([])).map((result) => result.shown).join();
  expect(Object.keys(CANARIES).filter((field) => !CANARIES[field].test(shown))).toEqual([]);
});

// In two halves, so that a field that is shown cannot carry one that is hidden.
test.each([0, 1])('no result of any tool holds a hidden value (half %d)', async (half) => {
  const hidden = Object.keys(CANARIES).filter((_, index) => index % 2 === half);
  const leaks = (await allResults(hidden)).flatMap(({ tool, shown }) =>
    hidden.flatMap((field) => {
      const at = shown.search(CANARIES[field]);
      return at < 0 ? [] : `${tool}, ${field}: ${shown.slice(Math.max(at - 90, 0), at + 40)}`;
    }),
  );
  expect(leaks).toEqual([]);
});

test('with performers hidden, deleting one tells neither its scenes nor their number', async () => {
  const library = [4711, 4712, 4713].map((id) => ({ id, title: 'Harbour', performers: [1] }));
  const client = await connect(await startStash({ library }), {
    settings: { privacy: { hide_fields: ['performers'] } },
  });
  const preview = await client.call('delete_entities', { type: 'performer', ids: [1] });
  const { change_id } = await client.ok('apply_plan', { plan_id: preview.data.plan_id });
  const results = [preview, await client.call('list_changes', { change_id }), await client.call('undo')];
  expect(JSON.stringify(results)).not.toMatch(/\b471[123]\b|Harbour/);
  expect(preview.data.preview.total_changes).toBe(2);
});
