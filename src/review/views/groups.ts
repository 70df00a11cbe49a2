import { sum } from '../../common/lists.js';
import { VERDICTS } from '../../duplicates/judge.js';
import { MOST_IDS } from '../../tools/arguments.js';
import type { ToolContext } from '../../tools/context.js';
import { renderNotes } from '../../tools/planning/preview.js';
import type { Board, Entry } from '../board.js';
import type { Desk } from '../desk.js';
import type { View } from '../html.js';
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

function tallyOf({ entries }: Board): object {
  const of = (wanted: Entry['choice']): object => amountOf(entries.filter(({ choice }) => choice === wanted));
  return { merge: of('merge'), leave: of('leave'), dismiss: of('dismiss') };
}

/** Scenes that need only a purge. A purge by scene would not know of the folders that a plan was told to protect. */
function sparesOf({ details, options }: Board): object | undefined {
  const scenes = details?.to_purge.filter(({ bytes }) => bytes > 0).slice(0, MOST_IDS) ?? [];
  if (scenes.length === 0 || options.protect_paths?.length) return undefined;
  return { scene_ids: scenes.map(({ scene_id }) => scene_id), bytes: sum(scenes.map(({ bytes }) => bytes)) };
}

export function groupsView({ board, searchFault }: Desk, query: URLSearchParams, context: ToolContext): object {
  const lists = new Map(FILTERS.map((name) => [name, board.entries.filter((entry) => passes(entry, name))]));
  const asked = query.get('show') ?? '';
  const show = lists.has(asked) ? asked : 'all';
  const listed = lists.get(show) ?? [];
  const pager = pagerFor(query, listed.length, GROUPS_ON_A_PAGE);
  return {
    show,
    pager,
    cards: onPage(listed, pager).map(cardOf),
    totals: Object.fromEntries([...lists].map(([name, entries]) => [name, amountOf(entries)])),
    tally: tallyOf(board),
    spares: sparesOf(board),
    is_searched: board.details !== undefined,
    coverage: board.details?.coverage,
    warnings: renderNotes(context, board.details?.warnings),
    fault: searchFault,
    plan: board.plan && { id: board.plan.id, created_at: board.plan.created_at },
    given: board.plan?.arguments ?? board.arguments,
  };
}

/** The parts of the page that a decision changes. */
export function decisionViews({ board }: Desk, entry: Entry): View[] {
  return [
    { template: 'parts/card', variables: { card: cardOf(entry) } },
    { template: 'parts/tally', variables: { tally: tallyOf(board) } },
  ];
}
