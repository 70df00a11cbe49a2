import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { connect, tempFolder } from '../support/client.js';
import { startStash } from '../support/stash.js';

const copy = (id: number, path: string) => ({ id, files: [{ path, phash: 'a5c3965a3c69a55a' }] });

async function withTemplate(name: string, source: string) {
  const prompts_dir = tempFolder();
  mkdirSync(dirname(join(prompts_dir, name)));
  writeFileSync(join(prompts_dir, name), source);
  const stash = await startStash({ library: [copy(1, 'Tides Part 1.mp4'), copy(2, 'Tides Part 2.mp4')] });
  return connect(stash, { settings: { prompts_dir } });
}

test("a user's template that fails on a new hold gives way to ours, and is named", async () => {
  const own = '{% set why = {weak_match: "?"} %}{% for file in skipped %}{{ why[file.reasons[0]] }}{% endfor %}';
  const client = await withTemplate('tools/purge_files.njk', own);
  await client.apply('smart_resolve', { accept: [1] });
  const { summary } = await client.ok('purge_files', { scene_ids: [1] });
  expect(summary).toMatch(/another part, disc or episode.*tools\/purge_files cannot be rendered/s);
});
