import type { Item, Note } from '../../../changes/plan.js';
import type { Workspace } from '../../../changes/workspace.js';
import type { JsonObject } from '../../../common/json.js';
import type { Work } from '../../../common/work.js';
import { RELATED_TYPES } from '../matching/entities.js';
import { mergeScenes } from '../merging/merge.js';
import type { Report } from '../reports/report.js';
import { ambiguousEntityRows, ambiguousSceneRow, conflictRow } from '../reports/rows.js';
import { Unsupported } from '../reports/unsupported.js';
import { narrow } from '../selection.js';
import { both, otherSide, SIDES, type Side } from '../sides.js';
import { SettledPairs } from '../state/settled.js';
import { withoutUndoneValues } from '../state/undone-values.js';
import { type Remote, readPairs, surveyLibraries } from '../survey.js';
import { Counterparts } from './counterparts.js';
import { rulesFor, WINNERS, WRITABLE } from './rules.js';
import { sceneItems, type Writing } from './scene-items.js';

const MOST_NAMED = 20;

export interface Sync {
  remote: Remote;
  direction: keyof typeof WRITABLE;
  /** A list holds the ids of the local scenes that are selected. */
  scope: 'full' | 'incremental' | string[];
  conflicts: keyof typeof WINNERS;
  choices?: Record<string, Side>;
  isDryRun: boolean;
}

/** Reads both libraries and gives the items that bring them into step. It writes to neither. */
export async function planSync(
  workspace: Workspace,
  sync: Sync,
  work: Work,
): Promise<{ items: Item[]; report: Report; notes: Note[] }> {
  const { remote, direction, scope } = sync;
  const survey = await surveyLibraries(workspace, remote, work, scope === 'incremental' ? 'incremental_sync' : 'sync');
  const { state } = survey;
  const scenes = Array.isArray(scope)
    ? narrow(survey.scenes, { local: new Set(scope), remote: new Set() })
    : survey.scenes;
  const settled = new SettledPairs(workspace.stateFolder, survey);
  const due = scope === 'incremental' ? scenes.pairs.filter((pair) => !settled.stillHolds(pair)) : scenes.pairs;

  const unsupported = new Unsupported(survey);
  const counterparts = new Counterparts(survey, unsupported);
  const writing: Writing = { survey, counterparts, writable: WRITABLE[direction] };
  const settlement = { winner: WINNERS[sync.conflicts], choices: new Map(Object.entries(sync.choices ?? {})) };
  const corrected = withoutUndoneValues(workspace.stateFolder, survey);
  const updates: Item[] = [];
  const conflicts: JsonObject[] = [];
  const otherCuts: string[] = [];
  const removals = both(() => 0);
  let [pending, unsteady] = [0, 0];
  for await (const pair of readPairs(survey, due, work)) {
    if (!pair) {
      unsteady++;
      continue;
    }
    const cards = both((side) => pair[side].card);
    const old = state.baselines.baseOf(
      cards,
      both((side) => pair[side].played),
    );
    const rules = rulesFor(writing, settlement, pair);
    const merge = mergeScenes(pair, old && corrected(pair, old), rules);
    const hasTimes = (side: Side): boolean =>
      [...pair[side].entries.values()].some(({ field }) => rules.apart.includes(field));
    if (SIDES.some(hasTimes)) otherCuts.push(cards.local.id);
    const items = sceneItems(writing, pair, merge);
    if (items.length === 0) state.baselines.observeBase(cards, merge.base, old);
    updates.push(...items);
    conflicts.push(...merge.conflicts.map((conflict) => conflictRow(survey, pair, conflict)));
    const coverWaits = (side: Side): boolean =>
      !writing.writable.includes(side) && !cards[side].cover && cards[otherSide(side)].cover;
    pending += merge.pending + SIDES.filter(coverWaits).length;
    for (const side of SIDES) {
      removals[side] += [...merge.takes[side]].filter((token) => !pair[otherSide(side)].entries.has(token)).length;
      if ((merge.played[side] ?? Infinity) < pair[side].played) removals[side]++;
    }
    unsupported.countIn(pair);
    settled.look(pair);
  }
  const creations = await counterparts.items(work.signal);

  // A dry run's plan can still be applied, and its baselines rest on these links.
  if (!sync.isDryRun || updates.length > 0) {
    for (const type of RELATED_TYPES) state.links.observe(type, survey.links[type]);
    await state.log.saveObservations(work);
    settled.save(!Array.isArray(scope));
  }

  const stage = creations.reduce((last, creation) => Math.max(last, (creation.stage ?? 0) + 1), 0);
  const lists = {
    open_conflicts: conflicts,
    ambiguous: [...scenes.ambiguous.map(ambiguousSceneRow), ...ambiguousEntityRows(survey)],
    left_out: counterparts.leftOut(),
  };
  const onEachSide = (items: Item[]): JsonObject =>
    both((side) => items.filter((each) => (each.remote === undefined) === (side === 'local')).length);
  const counts = {
    matched: scenes.pairs.length,
    examined: due.length - unsteady,
    unsteady,
    only_here: scenes.alone.local.length,
    only_there: Array.isArray(scope) ? null : scenes.alone.remote.length,
    updates: onEachSide(updates),
    creations: onEachSide(creations),
    removals,
    pending,
    ...Object.fromEntries(Object.entries(lists).map(([name, rows]) => [name, rows.length])),
  };
  const head = {
    remote: remote.name,
    direction,
    scope: Array.isArray(scope) ? 'selected' : scope,
    counts,
    unsupported: unsupported.rows(),
    unused_choices: [...settlement.choices.keys()].slice(0, MOST_NAMED),
  };
  const notes: Note[] = state.baselines
    .restoredSides(due)
    .map((side) => ({ note: 'library_went_back', side, remote_name: remote.name }));
  if (otherCuts.length > 0)
    notes.push({ note: 'other_cuts', count: otherCuts.length, scene_ids: otherCuts.slice(0, MOST_NAMED) });
  return { items: [...creations, ...updates.map((update) => ({ ...update, stage }))], report: { head, lists }, notes };
}
