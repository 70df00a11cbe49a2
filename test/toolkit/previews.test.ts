import { expect, test } from 'vitest';
import { byteSize } from '../../src/common/json.js';
import { count, hiding, open } from '../library/support.js';

const films = (length: number, more = (_id: number) => ({})) =>
  count(length).map((id) => ({ title: `Film ${id}`, files: [{ path: `films/film ${id}.mp4` }], ...more(id) }));
const sizeOf = ({ data, text }) => byteSize({ data, text });

test('one tag on 200 scenes is said once, and the whole plan is one call away', async () => {
  const { client } = await open({
    scenes: films(200, (id) => ({ tags: [1 + (id % 7)] })),
    tags: [{ id: 9, name: 'Sea' }],
  });
  const result = await client.call('update_entities', { type: 'scene', ids: count(200), add: { tags: ['Sea'] } });
  expect(sizeOf(result)).toBeLessThan(4000);
  expect(result.text).toMatch(/In all: change 200 scenes \(tags\)\.\n.*\n\n- 200 scenes, tags: gains \["Sea" #9\]/);
  expect(result.data.next).toContain(`list_changes with plan_id ${result.data.plan_id}`);
  const { preview } = (await client.call('list_changes', { plan_id: result.data.plan_id })).data;
  expect(preview.changes[1]).toMatchObject({ id: '2', before: [{ id: '3' }], after: [{ id: '3' }, { id: '9' }] });
});

test('a value that takes the place of others says so, and a short plan names every entity', async () => {
  const { client } = await open(films(12, (id) => ({ rating: id <= 5 ? 20 : null })));
  const { text } = await client.call('update_entities', { type: 'scene', ids: count(12), set: { rating100: 80 } });
  expect(text).toContain('12 scenes, rating100: set to 80, in place of another value on 5');
  for (const id of count(12)) expect(text).toContain(`"Film ${id}" #${id}`);
});

test("seven merges are all shown, in the preview and in the person's question", async () => {
  const scenes = films(70, (id) => ({ tags: [1 + (id % 7), 1 + ((id + 1) % 7)] }));
  const { client } = await open({ scenes, tags: count(14).map((id) => ({ id })) }, { elicit: 'decline' });
  const merges = count(7).map((id) => ({ source_ids: [id], target_id: id + 7 }));
  const { data, text } = await client.call('merge_entities', { type: 'tag', merges });
  await client.call('apply_plan', { plan_id: data.plan_id });
  expect(text).toContain('20 scenes, tags: loses ["tags 7" #7] gains ["tags 14" #14]');
  for (const shown of [text, client.questions[0]]) {
    expect(shown).toContain('merge away 7 tags');
    for (const id of count(7)) expect(shown).toContain(`Merge tag #${id} "tags ${id}" into #${id + 7}`);
  }
});

test('17 deletions have a total, and a line each', async () => {
  const curated = () => ({ details: 'A long day by the sea. '.repeat(20), tags: [1, 2, 3], date: '2020-01-02' });
  const { client } = await open(films(17, curated));
  const result = await client.call('delete_scene', { scene_ids: count(17), delete_files: true });
  expect(result.text).toMatch(/In all: delete 17 files \(\d+.*B\); delete 17 scenes\./);
  for (const id of count(17)) expect(result.text).toContain(`films/film ${id}.mp4`);
  expect(result.text.length).toBeLessThan(4500);
});

test('what is skipped comes after the changes', async () => {
  const { client } = await open(films(34, (id) => ({ date: id > 31 ? '2020-01-02' : null })));
  const { text } = await client.call('move_files', { scene_ids: count(34), template: '{year}/{title}' });
  expect(text.indexOf('3 to move')).toBeLessThan(text.indexOf('- Move'));
  expect(text.lastIndexOf('- Move')).toBeLessThan(text.indexOf('Skipped'));
});

test('many changes to each entity share its line', async () => {
  const { client } = await open(films(20));
  const items = count(20).map((id) => ({ id, title: `Pier ${id}`, date: `2020-01-${id + 10}`, code: `C${id}` }));
  const { text, data } = await client.call('update_entities', { type: 'scene', items });
  expect([data.preview.outline.length, data.preview.not_in_outline]).toEqual([20, 0]);
  expect(text).toContain(
    '#20 "Film 20": set {title: "Pier 20", date: "2020-01-30", code: "C20"}, in place of {title: "Film 20"}',
  );
});

test('an outline tells nothing of hidden fields', async () => {
  const library = { scenes: films(60, () => ({ performers: [1] })), performers: [{ id: 1, name: 'Canary' }] };
  const { client } = await open(library, hiding('performers', 'title'));
  const deletion = await client.call('delete_entities', { type: 'performer', ids: [1] });
  expect(JSON.stringify([deletion.data, deletion.text])).not.toMatch(/Canary|Film|\b60\b/);
  const edit = await client.call('update_entities', { type: 'scene', ids: count(60), set: { organized: true } });
  expect(JSON.stringify([edit.data, edit.text])).not.toContain('Film');
});
