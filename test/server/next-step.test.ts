import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../src/common/package.js';
import { TOOLS } from '../../src/features/index.js';
import { connect, tempFolder } from '../support/client.js';
import { startStash } from '../support/stash.js';

const copy = (id: number) => ({ id, title: 'Heron', files: [{ path: `heron-${id}.mp4`, phash: 'a5c3965a3c69a55a' }] });
const twoCopies = () => startStash({ library: { scenes: [copy(1), copy(2)] } });

function promptsWith(name: string, source: string) {
  const prompts_dir = tempFolder();
  mkdirSync(join(prompts_dir, 'tools'));
  writeFileSync(join(prompts_dir, 'tools', `${name}.njk`), source);
  return { settings: { prompts_dir } };
}

test('data.next alone leads from the search to the freed space', async () => {
  const { call, ok } = await connect(await twoCopies());
  expect((await ok('find_duplicates')).next).toContain('smart_resolve');
  const { plan_id, next } = await ok('smart_resolve');
  expect(next).toContain(`apply_plan with plan_id ${plan_id}`);
  const applied = await ok('apply_plan', { plan_id });
  expect(applied.next).toContain('purge_files');
  const purge = (await call('purge_files', { change_id: applied.change_id })).data;
  expect(purge.next).toContain(`apply_plan with plan_id ${purge.plan_id}`);
  const waiting = await call('apply_plan', { plan_id: purge.plan_id });
  expect(waiting.data.next).toContain(waiting.data.approve_with);
  expect(waiting.text).toContain(waiting.data.approve_with);
});

test('it gives the cursor of a next page, and is absent where nothing is left to do', async () => {
  const { ok } = await connect(await twoCopies());
  const first = await ok('search_library', { limit: 1 });
  expect(first.next).toContain(first.next_cursor);
  expect(await ok('search_library', { limit: 1, cursor: first.next_cursor })).not.toHaveProperty('next');
});

test("it has the advice of a plan's summary, and none of the library's text", async () => {
  const { ok } = await connect(await twoCopies());
  const nothing = await ok('update_entities', { type: 'scene', filter: { title: 'Kelp' }, set: { rating100: 20 } });
  expect(nothing.next).toContain('search_library');
  expect((await ok('search_library', { filter: { path: 'heron-1.mp4' } })).next).toMatch(
    /^[^.]*call again.*suggested_filter\.$/,
  );
  expect((await ok('smart_resolve')).next).not.toMatch(/heron/i);
});

test("a user's template that marks no step keeps ours, and one that marks its own replaces it", async () => {
  const stash = await twoCopies();
  const unmarked = await connect(stash, promptsWith('find_duplicates', '{{ total_groups }} found.'));
  expect(await unmarked.call('find_duplicates')).toMatchObject({
    text: '1 found.',
    data: { next: expect.stringContaining('smart_resolve') },
  });
  const marked = await connect(stash, promptsWith('find_duplicates', '{% filter next %}Ask me first.{% endfilter %}'));
  expect(await marked.call('find_duplicates')).toMatchObject({
    text: 'Ask me first.',
    data: { next: 'Ask me first.' },
  });
});

test('every template marks the sentences that tell the model what to call', () => {
  const tool = TOOLS.map(({ name }) => name).join('|');
  const instruction = new RegExp(`\\bcall (again|with|${tool})\\b|^Next:`, 'im');
  const unmarked = ['tools', 'plans', 'notes'].flatMap((folder) =>
    readdirSync(join(packageRoot(), 'prompts', folder)).flatMap((file) =>
      readFileSync(join(packageRoot(), 'prompts', folder, file), 'utf8')
        .replace(/\{%-? filter next -?%\}.*?\{%-? endfilter -?%\}/gs, '')
        .split('\n')
        .filter((line) => instruction.test(line))
        .map((line) => `${folder}/${file}: ${line}`),
    ),
  );
  expect(unmarked, 'put each inside {% filter next %}').toEqual([]);
});
