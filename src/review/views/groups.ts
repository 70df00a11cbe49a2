import { sum } from '../../common/lists.js';
import { type Choice, criteriaOf } from '../../features/duplicates/index.js';
import type { ToolContext } from '../../toolkit/context.js';
import { renderNotes } from '../../toolkit/plans/preview.js';
import { pairsToDismiss } from '../groups/dismissing.js';
import { type Entry, isPossible } from '../groups/entry.js';
import type { GroupList } from '../groups/group-list.js';
import {
  foldersIn,
  LISTS,
  listDigest,
  menusFor,
  type Narrowing,
  narrow,
  narrowingIn,
  openToAll,
} from '../groups/narrowing.js';
import { readSavedSearch } from '../groups/saved-search.js';
import type { View } from '../html.js';
import { hasChangedSinceSearch, type ReviewSession } from '../session.js';
import { errorForPerson } from '../words.js';
import { cardOf } from './card.js';

const GROUPS_ON_A_PAGE = 25;

function amountOf(entries: readonly Entry[]): { count: number; bytes: number } {
  return { count: entries.length, bytes: sum(entries.map(({ report }) => report.reclaimable_bytes)) };
}

function queryOf(narrowing: Partial<Narrowing>): string {
  return new URLSearchParams(Object.entries(narrowing).filter(([, value]) => value)).toString();
}

function tallyOf({ entries }: GroupList): object {
  const toMerge = entries.filter(({ choice }) => choice === 'merge');
  const toDismiss = entries.filter((entry) => pairsToDismiss(entry).length > 0);
  return {
    merge: amountOf(toMerge),
    by_default: toMerge.filter(({ is_decided }) => !is_decided).length,
    dismiss: toDismiss.filter(({ choice }) => choice === 'dismiss').length,
    taken_out: sum(toDismiss.map(({ taken_out }) => taken_out.length)),
    leave: narrow(entries, { state: 'leave' }).length,
    undecided: narrow(entries, { state: 'undecided' }).length,
  };
}

/** The latest "Accept all" or "Skip all" that still holds for a group in the list. */
function lastBatch({ entries, decisions }: GroupList): object | undefined {
  const inEffect = new Set(entries.map(({ decision }) => decision));
  const last = decisions.all.findLast((decision) => decision.batch && inEffect.has(decision));
  const count = entries.filter(({ decision }) => decision?.batch?.id === last?.batch?.id).length;
  return last && { id: last.batch?.id, choice: last.because ?? last.choice, count };
}

/** What stands above the cards, and follows every decision and every letter that is typed. */
function controlsOf(list: GroupList, narrowing: Narrowing): object {
  const { entries } = list;
  const { show, ...terms } = narrowing;
  const narrowed = narrow(entries, terms);
  const listed = narrow(narrowed, { show });
  const countFor = (choice: Choice): number => openToAll(listed).filter((entry) => isPossible(entry, choice)).length;
  return {
    // What the person has typed is no library text, and must not be masked as a folder.
    narrowing: { ...narrowing, in_folder: narrowing.folder },
    terms: queryOf(terms),
    totals: Object.fromEntries([...LISTS.keys()].map((name) => [name, amountOf(narrow(narrowed, { show: name }))])),
    menus: menusFor(entries, narrowing),
    listed: listed.length,
    all: { seen: listDigest(entries, narrowing), merge: countFor('merge'), leave: countFor('leave') },
    batch: lastBatch(list),
  };
}

/** A page starts at a group, and not at a number: to decide takes groups out of the list of undecided ones. */
function pageOf(entries: readonly Entry[], narrowing: Narrowing, query: URLSearchParams): object {
  const listed = narrow(entries, narrowing);
  // A link from the app in a chat names the group to play.
  const from = entries.findIndex(({ key }) => key === (query.get('from') ?? query.get('play')));
  const before = new Set(entries.slice(0, Math.max(from, 0)));
  const passed = listed.filter((entry) => before.has(entry)).length;
  const start = passed < listed.length ? passed : Math.max(listed.length - GROUPS_ON_A_PAGE, 0);
  const shown = listed.slice(start, start + GROUPS_ON_A_PAGE);
  const addressAt = (entry?: Entry): string | undefined => entry && `${queryOf(narrowing)}&from=${entry.key}`;
  return {
    cards: shown.map(cardOf),
    query: start > 0 ? `${queryOf(narrowing)}&from=${shown[0]?.key}` : queryOf(narrowing),
    pager: {
      ...{ first: start + 1, last: start + shown.length, total: listed.length },
      previous: start > 0 ? addressAt(listed[Math.max(start - GROUPS_ON_A_PAGE, 0)]) : undefined,
      next: addressAt(listed[start + GROUPS_ON_A_PAGE]),
    },
  };
}

export async function groupsView(
  session: ReviewSession,
  query: URLSearchParams,
  context: ToolContext,
): Promise<object> {
  const { groups, searchFault, opening } = session;
  await groups.refresh(context);
  const { entries, details, plan } = groups;
  const narrowing = narrowingIn(query);
  const hasOwnFrames = criteriaOf(context, groups.options).match.includes('frames');
  const hasFrames = !plan && readSavedSearch(context.workspace.stateFolder).frames;
  return {
    ...controlsOf(groups, narrowing),
    ...pageOf(entries, narrowing, query),
    folders: foldersIn(entries),
    group_count: entries.length,
    tally: tallyOf(groups),
    can_switch_frames: !groups.arguments.scene_ids && !hasOwnFrames,
    has_frames: hasFrames,
    spare_scenes: details?.to_purge.length ?? 0,
    has_unlisted: groups.unlistedScenes().length > 0,
    should_search: details === undefined && opening === undefined,
    is_searched: details !== undefined,
    is_outdated: details !== undefined && hasChangedSinceSearch(session),
    is_partial: groups.isPartial,
    unmatched: details?.coverage ? details.coverage.files - details.coverage.with_phash : 0,
    warnings: renderNotes(
      context,
      details?.warnings.filter(({ note }) => !note.startsWith('person_')),
    ),
    fault: searchFault && errorForPerson(context, searchFault),
    planned_at: plan?.created_at,
    given: groups.options,
  };
}

/** The parts of the page that a decision changes. */
export function decisionViews({ groups }: ReviewSession, query: string, entry: Entry, isStale = false): View[] {
  return [
    { template: 'parts/card', variables: { card: cardOf(entry), is_stale: isStale } },
    { template: 'parts/tally', variables: { tally: tallyOf(groups) } },
    { template: 'parts/controls', variables: controlsOf(groups, narrowingIn(new URLSearchParams(query))) },
  ];
}
