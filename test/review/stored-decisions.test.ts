import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { pair, pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { everyKindOfGroup, threeGroups } from './library.js';
import { cardsIn, choices, openReview, sceneIds, textOf } from './support.js';

test('decisions outlive the command, and are applied by the next one', async () => {
  const stash = await startStash({ library: threeGroups() });
  const first = await openReview(stash);
  await first.decide('1-2', { file_id: '1' });
  await first.decide('3-4', { choice: 'merge' });
  await first.decide('5-6', { choice: 'dismiss' });
  await first.stop();

  const second = await openReview(stash, { dataFolder: first.dataFolder });
  expect(choices(await second.get())).toEqual({ '1-2': 'merge', '3-4': 'merge', '5-6': 'dismiss' });
  await second.apply();
  expect(await sceneIds(stash)).toEqual(['1', '4', '5', '6']);
});

test('a decision lapses when its group has other files, and the card says what it was', async () => {
  const stash = await startStash({
    library: [...pairs(1), { files: [{ ...pair(1)[0].files[0], path: 'longer.mp4', size: 3100, duration: 1805 }] }],
  });
  const first = await openReview(stash);
  await first.decide('1-2', { choice: 'merge' });

  const second = await openReview(stash, {
    dataFolder: first.dataFolder,
    settings: { resolve: { duration_diff: 10 } },
  });
  expect(cardsIn(await second.get('groups?show=changed'))).toMatchObject([
    {
      group: '1-2-3',
      choice: 'leave',
      text: expect.stringContaining('You accepted the merge, but since then its files have changed'),
    },
  ]);
  expect((await second.post('preview')).go).toBe('groups?show=changed');
});

test('remembers a search for trimmed copies, and lists a decided group that the search no longer finds', {
  tags: ['slow'],
}, async () => {
  const film = (path, seed, duration, start) => ({ files: [{ path, duration, footage: { seed, start } }] });
  const library = [67, 68].flatMap((seed) => [
    film(`${seed}.mp4`, seed, 264, 0),
    film(`${seed} cut.mp4`, seed, 200, 14),
  ]);
  const stash = await startStash({ library });
  const first = await openReview(stash);
  await first.follow('search', { frames: true });
  await first.decide('1-2', { choice: 'dismiss' });

  const second = await openReview(stash, first);
  expect(choices(await second.get())).toEqual({ '1-2': 'dismiss', '3-4': 'leave' });
  expect(choices(await second.follow('search', { frames: false }))).toEqual({ '1-2': 'dismiss' });
});

test('the decisions that release 0.2.0 stored carry over', async () => {
  const stash = await startStash({ library: everyKindOfGroup() });
  const page = await openReview(stash);
  const folder = join(page.services.workspace.stateFolder, 'review');
  mkdirSync(folder, { recursive: true });
  copyFileSync(join(import.meta.dirname, 'released', 'decisions-format-1.txt'), join(folder, 'decisions.json'));
  const decided = { '1-2': 'merge', '3-4': 'merge', '5-6': 'dismiss', '7-8': 'leave', '9-10-11': 'merge', 12: 'leave' };
  expect(choices(await page.get('groups?state=decided'))).toEqual(decided);
  await page.decide('7-8', { choice: 'leave' });
  await page.apply();
  expect(await sceneIds(stash)).toEqual(['1', '4', '5', '6', '7', '8', '9', '10', '12']);
  expect((await stash.scene(12)).files.map(({ height }) => height)).toEqual([900, 1080]);
});

test("two pages share their decisions, and a person's skip overrules an agent's plan", { tags: ['slow'] }, async () => {
  const stash = await startStash({ library: threeGroups() });
  const one = await openReview(stash);
  const { plan_id } = await (await connect(stash, one)).ok('smart_resolve');
  const other = await openReview(stash, { dataFolder: one.dataFolder, planId: plan_id });
  await Promise.all([one.decide('1-2', { choice: 'leave' }), other.decide('3-4', { choice: 'merge' })]);
  for (const page of [one, other])
    expect(choices(await page.get())).toEqual({ '1-2': 'leave', '3-4': 'merge', '5-6': 'merge' });
  await other.apply();
  expect(await sceneIds(stash)).toEqual(['1', '2', '4', '6']);
});

test('a damaged file of decisions is named, and left as it is', async () => {
  const page = await openReview(await startStash({ library: threeGroups() }));
  await page.decide('1-2', { choice: 'leave' });
  const [{ group, seen }] = cardsIn(await page.get());
  writeFileSync(join(page.services.workspace.stateFolder, 'review', 'decisions.json'), '{"format":1,');
  expect((await page.post('choose', { group, seen, choice: 'leave' })).error.code).toBe('state_damaged');
  expect(textOf(await (await fetch(page.link)).text())).toMatch(/decisions\.json is damaged.*move it out/);
});
