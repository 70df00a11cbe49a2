import fc from 'fast-check';
import { expect, test } from 'vitest';
import { image, original } from '../features/duplicates/pictures/photos.js';
import { playable } from '../features/history/playable.js';
import { connect } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';
import { withVisibleDisk } from '../support/visible-disk.js';
import { copies } from './library.js';
import { bodiesOf, cardsIn, openReview, play, sceneIds, textOf } from './support.js';

// A copy goes by the first folder of its path, which outlasts every merge and undo.
const FAMILY = ['copy-a', 'copy-b', 'copy-c', 'copy-d'];
const IMAGES = ['one', 'two'];
const COPIES = ['old', 'new', ...FAMILY, ...IMAGES];
const copiesIn = (text: string) => COPIES.filter((name) => text.includes(`/${name}/`));
const pairsOf = (names: string[]) => names.flatMap((a) => names.filter((b) => b !== a).map((b) => `${a} ${b}`));

const [TAB, PLAN] = [fc.nat(1), fc.nat(3)];
const PART = fc.subarray(FAMILY, { minLength: 2, maxLength: 3 });
const ACT = fc.constantFrom('merge', 'leave', 'dismiss', 'dismiss', 'keep first', 'keep last', 'forget');
const STEP = fc.oneof(
  { weight: 3, arbitrary: fc.record({ decide: ACT, tab: TAB, group: fc.nat(1) }) },
  { weight: 2, arbitrary: fc.record({ decide: ACT, part: PART }) },
  {
    weight: 3,
    arbitrary: fc.record({
      resolve: fc.oneof(PART, fc.constantFrom({}, { prefer_paths: ['old'] })),
      now: fc.boolean(),
    }),
  },
  { weight: 2, arbitrary: fc.record({ purge: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ applyPlan: PLAN }) },
  { weight: 2, arbitrary: fc.record({ undo: fc.constantFrom('person', 'assistant') }) },
  fc.record({ decide: ACT, images: fc.constant(true) }),
  fc.record({ decline: PLAN }),
  fc.record({ restore: fc.constantFrom('old', ...FAMILY) }),
  fc.record({ preview: TAB }),
  fc.record({ applyPreview: TAB }),
  fc.record({ restart: TAB }),
  fc.record({ play: fc.constantFrom('old', 'new', ...FAMILY) }),
);

const resolveNow = (resolve) => ({ resolve, now: true });
/** Ways round a decision that take more steps in the right order than chance would find. */
const DETOURS = [
  [{ resolve: {}, now: false }, { decline: 0 }, resolveNow({})],
  [
    { decide: 'dismiss', tab: 0, group: 0 },
    { applyPreview: 0 },
    { restore: 'old' },
    { restore: 'copy-a' },
    resolveNow({}),
  ],
  [resolveNow({}), { purge: true }, { undo: 'person' }],
  [
    { decide: 'dismiss', part: ['copy-b', 'copy-c'] },
    resolveNow(['copy-a', 'copy-b']),
    { purge: true },
    resolveNow({}),
  ],
  [
    { decide: 'dismiss', part: ['copy-a', 'copy-b'] },
    { decide: 'leave', part: ['copy-c', 'copy-d'] },
    { decide: 'keep first', part: FAMILY },
    resolveNow(['copy-a', 'copy-b']),
  ],
  [{ decide: 'leave', images: true }],
];

/** What the person has last said, as far as every reading of it agrees. Each pair is listed in both orders. */
class Wishes {
  /** `different` outlasts a file. `left` lapses with one. */
  apart = new Map<string, 'different' | 'left'>();
  /** The first is kept rather than the second, by a pick in that group. */
  preferred = new Map<string, string>();
  accepted = new Set<string>();
  kept = new Set<string>();

  /** `all` is the copies on show and those that are in one scene with them. */
  decide(act: string, shown: string[], all: string[]) {
    const [group, keeper] = [shown.join(), { 'keep first': shown[0], 'keep last': shown.at(-1) }[act]];
    for (const pair of pairsOf(all)) {
      if (act === 'merge' || act === 'forget') this.apart.delete(pair);
      if (act === 'leave' && this.apart.has(pair)) this.apart.set(pair, 'left');
      if (keeper || act === 'forget' || this.preferred.get(pair) !== group) this.preferred.delete(pair);
      if (keeper || act === 'merge') this.accepted.add(pair);
    }
    for (const pair of pairsOf(shown)) {
      if (act === 'leave' || act === 'dismiss') this.apart.set(pair, act === 'leave' ? 'left' : 'different');
      if (pair.startsWith(`${keeper} `)) this.preferred.set(pair, group);
    }
  }

  leave(pairs: string[]) {
    for (const pair of pairs) if (!this.apart.has(pair)) this.apart.set(pair, 'left');
  }

  end(word: string) {
    for (const [pair, said] of this.apart) if (said === word) this.apart.delete(pair);
  }
}

/** Each tab acts on what it last loaded, as a real one does. Gives the number of copies that were given up. */
async function runSteps(steps) {
  const library = {
    scenes: playable([...pairs(1), ...copies(4)]),
    images: IMAGES.map((name) => image(`${name}/quay.jpg`, original(1))),
  };
  const stash = await withVisibleDisk(await startStash({ library }));
  const { settings } = stash;
  const agent = await connect(stash, { mode: 'full_access', settings });
  const open = async (planId?: string) => {
    const page = await openReview(stash, { dataFolder: agent.dataFolder, settings, planId });
    return { page, cards: cardsIn(await page.get()), preview: undefined };
  };
  const tabs = [await open(), await open()];
  const wishes = new Wishes();
  /** Newest first, each with the groups that it merges or the copies that it deletes. */
  const plans: { plan_id: string; groups?: string[][]; deletes?: string[] }[] = [];
  const heirs = new Map<string, string>();

  /** For each copy that is there, its record, its file, and the copy that is primary there. */
  async function read() {
    const query =
      '{findScenes{scenes{id files{id path}}} findImages{images{id files:visual_files{...on ImageFile{id path}}}}}';
    const { findScenes, findImages } = await stash.gql(query);
    const entries = [...findScenes.scenes, ...findImages.images].flatMap(({ id, files }) =>
      files.map((file) => [copiesIn(file.path)[0], { id, file_id: file.id, primary: copiesIn(files[0].path)[0] }]),
    );
    return new Map<string, { id: string; file_id: string; primary: string }>(entries);
  }
  let now = await read();
  const homeOf = (name: string, state = now) => state.get(name)?.primary ?? homeOf(heirs.get(name), state);
  const joinedIn = (state) =>
    pairsOf(COPIES).filter((pair) => new Set(pair.split(' ').map((name) => homeOf(name, state))).size === 1);
  const idsOf = (names: string[]) => [...new Set(names.flatMap((name) => now.get(name)?.id ?? []))];

  async function decideOn({ page }, card, act) {
    const shown = copiesIn(card?.text ?? '');
    if (shown.length < 2 || !shown.every((name) => now.has(name))) return;
    const keeper = { 'keep first': shown[0], 'keep last': shown.at(-1) }[act];
    const [action, body] = keeper
      ? ['pick', { file_id: now.get(keeper).file_id }]
      : act === 'forget'
        ? [act, {}]
        : ['choose', { choice: act }];
    const { error, isRefused, parts } = await page.post(action, { group: card.group, seen: card.seen, ...body });
    if (error) return;
    Object.assign(card, cardsIn(parts[0])[0]);
    const homes = shown.map((name) => homeOf(name));
    if (!isRefused)
      wishes.decide(
        act,
        shown,
        COPIES.filter((name) => homes.includes(homeOf(name))),
      );
  }

  const ofImages = (await agent.ok('smart_resolve', { type: 'image' })).plan_id;
  async function decideOnImages(act) {
    const keeper = { 'keep first': '7', 'keep last': '8' }[act];
    const { page } = tabs[0];
    const [{ group }] = bodiesOf(await page.get(`plan?id=${ofImages}`), 'decide_pictures');
    const wanted = keeper ? { keeper } : act === 'forget' ? {} : { choice: act };
    expect((await page.post('decide_pictures', { plan_id: ofImages, group, ...wanted })).error).toBeUndefined();
    wishes.decide(act, IMAGES, IMAGES);
  }

  async function undoAsPerson() {
    const { page } = tabs[0];
    const [body] = bodiesOf(await page.get('history'), 'undo');
    const { go } = body ? await page.post('undo', body) : { go: undefined };
    const preview = go ? await page.get(go) : '';
    const [apply] = bodiesOf(preview, 'apply');
    if (!apply) return;
    if (/<h2 id="plan-1">Redo/.test(preview)) wishes.end('left');
    else if (textOf(preview).includes('Not duplicates')) wishes.end('different');
    await page.post('apply', apply);
    const after = await read();
    const stillJoined = joinedIn(after);
    wishes.leave(joinedIn(now).filter((pair) => !stillJoined.includes(pair)));
    for (const name of after.keys()) if (!now.has(name)) wishes.kept.add(name);
  }

  async function take(step) {
    if (step.images) return decideOnImages(step.decide);
    if (step.part) {
      const { data } = await agent.call('smart_resolve', { scene_ids: idsOf(step.part) });
      const tab = data?.groups?.length > 0 && (await open(data.review_id));
      return tab && decideOn(tab, tab.cards[0], step.decide);
    }
    if (step.decide) return decideOn(tabs[step.tab], tabs[step.tab].cards[step.group], step.decide);
    if (step.resolve) {
      const args = Array.isArray(step.resolve) ? { scene_ids: idsOf(step.resolve) } : step.resolve;
      const { data } = await agent.call('smart_resolve', args);
      if (!data?.plan_id) return;
      const primaries = (ids) =>
        [...now]
          .filter(([name, { id, primary }]) => name === primary && !IMAGES.includes(name) && ids.includes(id))
          .map(([name]) => name);
      plans.unshift({
        plan_id: data.plan_id,
        groups: data.groups.filter(({ in_plan }) => in_plan).map(({ scene_ids }) => primaries(scene_ids)),
      });
      return step.now && take({ applyPlan: 0 });
    }
    if ('purge' in step) {
      const { data } = await agent.call('purge_files', { scene_ids: await sceneIds(stash), dry_run: true });
      if (!data?.plan_id) return;
      const held = copiesIn(JSON.stringify(data.skipped.map(({ path }) => path)));
      plans.unshift({
        plan_id: data.plan_id,
        deletes: [...now]
          .filter(([name, { primary }]) => name !== primary && !held.includes(name))
          .map(([name]) => name),
      });
      return step.purge && take({ applyPlan: 0 });
    }
    const { plan_id, groups = [], deletes = [] } = plans[(step.applyPlan ?? step.decline ?? 0) % plans.length] ?? {};
    if ('applyPlan' in step) return plan_id && agent.call('apply_plan', { plan_id });
    if ('decline' in step) {
      if (!plan_id) return;
      await tabs[0].page.follow('decline', { plan_id });
      for (const own of groups.map(pairsOf)) if (!own.some((pair) => wishes.accepted.has(pair))) wishes.leave(own);
      for (const name of deletes) if (now.has(name)) wishes.kept.add(name);
      return;
    }
    if (step.undo) return step.undo === 'person' ? undoAsPerson() : agent.call('undo');
    if (step.restore)
      return agent.call('dismiss_duplicates', { scene_ids: idsOf([homeOf(step.restore)]), restore: true });
    if (step.play) return play(stash, now.get(homeOf(step.play)).id);
    if (step.freeImages) {
      const { data } = await agent.call('apply_plan', { plan_id: ofImages });
      return data?.change_id && agent.call('purge_files', { change_id: data.change_id });
    }
    const at = step.restart ?? step.preview ?? step.applyPreview;
    const tab = tabs[at];
    if ('restart' in step) return tab.page.stop().then(async () => tabs.splice(at, 1, await open()));
    if ('preview' in step || !tab.preview) [tab.preview] = bodiesOf(await tab.page.follow('preview'), 'apply');
    if ('applyPreview' in step && tab.preview) await tab.page.post('apply', tab.preview);
  }

  let givenUp = 0;
  for (const step of [{ resolve: {}, now: false }, ...steps, { applyPlan: 3 }, { purge: true }, { freeImages: true }]) {
    await take(step);
    const [before, wasJoined] = [now, joinedIn(now)];
    now = await read();
    const deleted = [...before.keys()].filter((name) => !now.has(name));
    for (const name of deleted)
      heirs.set(name, IMAGES.includes(name) ? IMAGES.find((other) => other !== name) : before.get(name).primary);
    const demoted = [...now].filter(([name, { primary }]) => name !== primary && before.get(name)?.primary === name);
    const lost = [...deleted, ...(step.undo ? [] : demoted.map(([name]) => name))].map(
      (name) => `${name} ${homeOf(name)}`,
    );
    const joined = joinedIn(now).filter((pair) => !wasJoined.includes(pair));
    const against = [
      ...[...joined, ...lost].filter((pair) => wishes.apart.has(pair)),
      ...lost.filter((pair) => wishes.preferred.has(pair)),
      ...deleted.filter((name) => wishes.kept.has(name)),
    ];
    expect(against, JSON.stringify(step)).toEqual([]);
    for (const [pair, word] of wishes.apart)
      if (word === 'left' && pair.split(' ').some((name) => !now.has(name))) wishes.apart.delete(pair);
    givenUp += lost.length;
  }
  return givenUp;
}

for (const [examples, random] of [
  [[], 1],
  [DETOURS, 14],
] as const) {
  const numRuns = examples.length + random;
  test(`no merge or deletion goes against the latest decision, in ${numRuns} of the possible histories`, {
    tags: ['slow'],
    timeout: 900_000,
  }, async () => {
    let givenUp = 0;
    const property = fc.asyncProperty(fc.array<object>(STEP, { minLength: 10, maxLength: 16 }), async (steps) => {
      givenUp += await runSteps(steps);
    });
    await fc.assert(property, {
      numRuns,
      seed: numRuns,
      endOnFailure: true,
      examples: examples.map((steps) => [steps]),
    });
    expect(givenUp).toBeGreaterThan(0);
  });
}
