import { sum } from '../../common/lists.js';
import { VERDICTS } from '../../features/duplicates/index.js';
import { MOST_IDS } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { renderNotes } from '../../toolkit/plans/preview.js';
import type { Entry, GroupDecisions } from '../decisions.js';
import type { View } from '../html.js';
import type { ReviewSession } from '../session.js';
import { cardOf } from './card.js';
import { onPage, pagerFor } from './pager.js';

const GROUPS_ON_A_PAGE = 25;

const FILTERS = ['all', ...VERDICTS, 'changed'];

/** By the search's verdict, so that picking a keeper moves no group to another page. */
function passes({ found, notice }: Entry, filter: string): boolean {
  return filter === 'all' || filter === found.verdict || (filter === 'changed' && notice !== undefined);
}

function amountOf(entries: readonly Entry[]): { count: number; bytes: number } {
  return { count: entries.length, bytes: sum(entries.map(({ report }) => report.reclaimable_bytes)) };
}

function tallyOf({ entries }: GroupDecisions): object {
  const of = (wanted: Entry['choice']): object => amountOf(entries.filter(({ choice }) => choice === wanted));
  return { merge: of('merge'), leave: of('leave'), dismiss: of('dismiss') };
}

/** Scenes that need only a purge. A purge by scene would not know of the folders that a plan was told to protect. */
function sparesOf({ details, options }: GroupDecisions): object | undefined {
  const scenes = details?.to_purge.filter(({ bytes }) => bytes > 0).slice(0, MOST_IDS) ?? [];
  if (scenes.length === 0 || options.protect_paths?.length) return undefined;
  return { scene_ids: scenes.map(({ scene_id }) => scene_id), bytes: sum(scenes.map(({ bytes }) => bytes)) };
}

export function groupsView(
  { decisions, searchFault }: ReviewSession,
  query: URLSearchParams,
  context: ToolContext,
): object {
  const lists = new Map(FILTERS.map((name) => [name, decisions.entries.filter((entry) => passes(entry, name))]));
  const asked = query.get('show') ?? '';
  const show = lists.has(asked) ? asked : 'all';
  const listed = lists.get(show) ?? [];
  const pager = pagerFor(query, listed.length, GROUPS_ON_A_PAGE);
  return {
    show,
    pager,
    cards: onPage(listed, pager).map(cardOf),
    totals: Object.fromEntries([...lists].map(([name, entries]) => [name, amountOf(entries)])),
    tally: tallyOf(decisions),
    spares: sparesOf(decisions),
    is_searched: decisions.details !== undefined,
    coverage: decisions.details?.coverage,
    warnings: renderNotes(context, decisions.details?.warnings),
    fault: searchFault,
    plan: decisions.plan && { id: decisions.plan.id, created_at: decisions.plan.created_at },
    given: decisions.plan?.arguments ?? decisions.arguments,
  };
}

/** The parts of the page that a decision changes. */
export function decisionViews({ decisions }: ReviewSession, entry: Entry): View[] {
  return [
    { template: 'parts/card', variables: { card: cardOf(entry) } },
    { template: 'parts/tally', variables: { tally: tallyOf(decisions) } },
  ];
}
