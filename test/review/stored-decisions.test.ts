import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { startStash } from '../support/stash.js';
import { threeGroups } from './library.js';
import { cardsIn, choices, openReview, retitle, sceneIds, textOf } from './support.js';

test('decisions outlive the command, and are applied by the next one', async () => {
  const stash = await startStash({ library: threeGroups() });
  const first = await openReview(stash);
  await first.decide('1-2', { scene_id: '1' });
  await first.decide('3-4', { choice: 'merge' });
  await first.decide('5-6', { choice: 'dismiss' });
  await first.stop();

  const second = await openReview(stash, { dataFolder: first.dataFolder });
  expect(choices(await second.get())).toEqual({ '1-2': 'merge', '3-4': 'merge', '5-6': 'dismiss' });
  await second.press(await second.follow('preview'), 'apply');
  expect(await sceneIds(stash)).toEqual(['1', '4', '5', '6']);

  // A decision that has been applied is spent, so a dismissal that is taken back does not return by itself.
  await (await connect(stash, { dataFolder: first.dataFolder })).apply('dismiss_duplicates', {
    scene_ids: ['5', '6'],
    restore: true,
  });
  expect(choices(await second.follow('search'))).toEqual({ '5-6': 'merge' });
});

test('a decision lapses when its group changes while no page is open', async () => {
  const stash = await startStash({ library: threeGroups() });
  const first = await openReview(stash);
  await first.decide('1-2', { choice: 'leave' });
  await first.decide('3-4', { choice: 'merge' });
  await first.decide('5-6', { scene_id: '5' });
  await first.stop();
  for (const id of [1, 3, 5]) await retitle(stash, id, 'Another film');

  const second = await openReview(stash, { dataFolder: first.dataFolder });
  expect(choices(await second.get('groups?show=changed'))).toEqual({ '1-2': 'leave', '3-4': 'leave', '5-6': 'leave' });
  expect((await second.post('preview')).go).toBe('groups?show=changed');
});

test("two pages share their decisions, and a person's skip overrules an agent's plan", async () => {
  const stash = await startStash({ library: threeGroups() });
  const one = await openReview(stash);
  const { plan_id } = await (await connect(stash, one)).ok('smart_resolve');
  const other = await openReview(stash, { dataFolder: one.dataFolder, planId: plan_id });
  await Promise.all([one.decide('1-2', { choice: 'leave' }), other.decide('3-4', { choice: 'merge' })]);
  for (const page of [one, other])
    expect(choices(await page.get())).toEqual({ '1-2': 'leave', '3-4': 'merge', '5-6': 'merge' });
  await other.press(await other.follow('preview'), 'apply');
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
