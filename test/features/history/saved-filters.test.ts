import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { pairs } from '../../support/pairs.js';
import { startStash } from '../../support/stash.js';

const tag = (id: number | string, label = `tags ${id}`) => ({ id: String(id), label });
const byTags = (items: object[], excluded: object[] = []) => ({
  tags: { modifier: 'INCLUDES_ALL', value: { items, excluded, depth: 0 } },
  rating100: { modifier: 'GREATER_THAN', value: { value: 1 } },
});
const SETTINGS = {
  name: 'Evenings',
  find_filter: { q: 'sea', page: 1, per_page: 40, sort: 'date', direction: 'DESC' },
  ui_options: { zoom_index: 2 },
};

async function withFilter(object_filter: object, mode = 'SCENES') {
  const stash = await startStash({ library: { scenes: pairs(1), tags: [{ id: 9 }] } });
  await stash.gql('mutation($input:SaveFilterInput!){saveFilter(input:$input){id}}', {
    input: { ...SETTINGS, mode, object_filter },
  });
  async function criteria() {
    const { findSavedFilters } = await stash.gql(
      '{findSavedFilters{name find_filter{q page per_page sort direction} ui_options object_filter}}',
    );
    expect(findSavedFilters).toMatchObject([SETTINGS]);
    return findSavedFilters[0].object_filter;
  }
  return { client: await connect(stash, { mode: 'full_access' }), criteria };
}

const mergeTags = { type: 'tag', source_ids: [2], target_id: 4 };
const newId = ({ created }) => created[0].id;

test('a filter follows a merged tag to the target, back on undo, and there again on redo', async () => {
  const { client, criteria } = await withFilter(byTags([tag(2), tag(1)]));
  const { data, text } = await client.call('merge_entities', { ...mergeTags, dry_run: true });
  expect(text).toContain('Evenings');
  await client.ok('apply_plan', { plan_id: data.plan_id });
  expect(await criteria()).toEqual(byTags([tag(4), tag(1)]));
  const undone = await client.ok('undo');
  expect(await criteria()).toEqual(byTags([tag(newId(undone), 'tags 2'), tag(1)]));
  await client.ok('undo', { change_id: undone.change_id });
  expect(await criteria()).toEqual(byTags([tag(4), tag(1)]));
});

test('a filter that names both sides of a merge names the target once, and both after the undo', async () => {
  const { client, criteria } = await withFilter(byTags([], [tag(2), tag(4)]));
  await client.ok('merge_entities', mergeTags);
  expect(await criteria()).toEqual(byTags([], [tag(4)]));
  const back = newId(await client.ok('undo'));
  expect(await criteria()).toEqual(byTags([], [tag(back, 'tags 2'), tag(4)]));
});

test.each([
  ['tag', 2, 'SCENES', (id) => byTags([tag(id, 'tags 2')])],
  ['tag', 2, 'TAGS', (id) => ({ parents: { modifier: 'INCLUDES', value: { items: [{ id, label: 'x' }] } } })],
  ['performer', 1, 'IMAGES', (id) => ({ OR: { performers: { modifier: 'INCLUDES', value: [id] } } })],
  ['group', 1, 'SCENES', (id) => ({ groups: { modifier: 'INCLUDES', value: [{ id, label: 'x' }] } })],
])(
  'a deleted %s stays in a filter, which the preview names, and is followed when it comes back',
  { tags: ['slow'] },
  async (type, id, mode, filter) => {
    const { client, criteria } = await withFilter(filter(String(id)), mode);
    const { data, text } = await client.call('delete_entities', { type, ids: [id], dry_run: true });
    expect(text).toContain('Evenings');
    await client.ok('apply_plan', { plan_id: data.plan_id });
    expect(await criteria()).toEqual(filter(String(id)));
    const back = newId(await client.ok('undo'));
    expect(await criteria()).toEqual(filter(back));
  },
);

test('a filter of markers follows a scene into its keeper and back', async () => {
  const ofScene = (id: string) => ({ scenes: { modifier: 'INCLUDES', value: [id] } });
  const { client, criteria } = await withFilter(ofScene('1'), 'SCENE_MARKERS');
  await client.apply('smart_resolve');
  expect(await criteria()).toEqual(ofScene('2'));
  const back = newId(await client.ok('undo'));
  expect(await criteria()).toEqual(ofScene(back));
});

test('a tag that only a saved filter names is not unused', async () => {
  const unused = async (filter: object) =>
    (await (await withFilter(filter)).client.ok('validate_library', { checks: ['unused_tags'] })).findings;
  expect(await unused(byTags([tag(1)]))).toMatchObject([{ ids: ['9'] }]);
  expect(await unused(byTags([], [tag(9)]))).toEqual([]);
});
