import { sum } from '../../common/lists.js';
import { criteriaOf } from '../../features/duplicates/index.js';
import { MOST_IDS } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { renderNotes } from '../../toolkit/plans/preview.js';
import type { Entry, GroupDecisions } from '../decisions.js';
import type { View } from '../html.js';
import { inList, LISTS, listDigest, narrow, narrowingIn, narrowingOptions } from '../narrowing.js';
import type { ReviewSession } from '../session.js';
import { cardOf } from './card.js';
import { onPage, pagerFor } from './pager.js';

const GROUPS_ON_A_PAGE = 25;

function amountOf(entries: readonly Entry[]): { count: number; bytes: number } {
  return { count: entries.length, bytes: sum(entries.map(({ report }) => report.reclaimable_bytes)) };
}

function tallyOf({ entries }: GroupDecisions): object {
  const of = (wanted: Entry['choice']): object => amountOf(entries.filter(({ choice }) => choice === wanted));
  const taken_out = sum(entries.map((entry) => (entry.notice ? 0 : (entry.taken_out?.length ?? 0))));
  return { merge: of('merge'), leave: of('leave'), dismiss: of('dismiss'), taken_out };
}

/** Scenes that need only a purge. A purge by scene would not know of the folders that a plan was told to protect. */
function sparesOf({ details, options }: GroupDecisions): object | undefined {
  const scenes = details?.to_purge.filter(({ bytes }) => bytes > 0).slice(0, MOST_IDS) ?? [];
  if (scenes.length === 0 || options.protect_paths?.length) return undefined;
  return { scene_ids: scenes.map(({ scene_id }) => scene_id), bytes: sum(scenes.map(({ bytes }) => bytes)) };
}

export function groupsView(
  { decisions, searchFault, opening }: ReviewSession,
  query: URLSearchParams,
  context: ToolContext,
): object {
  decisions.refresh();
  const narrowing = narrowingIn(query);
  const { show, ...terms } = narrowing;
  const narrowed = narrow(decisions.entries, narrowing);
  const listed = inList(narrowed, show);
  // A link from the app in a chat names one group, on whichever page that is.
  const place = listed.findIndex(({ key }) => key === query.get('play'));
  const turned = new URLSearchParams([...query].filter(([name]) => name !== 'play'));
  if (place >= 0) turned.set('page', String(Math.floor(place / GROUPS_ON_A_PAGE) + 1));
  const pager = pagerFor(turned, listed.length, GROUPS_ON_A_PAGE);
  return {
    // What the person has typed is no library text, and must not be masked as a folder.
    narrowing: { ...narrowing, in_folder: narrowing.folder },
    terms: new URLSearchParams(Object.entries(terms).filter(([, value]) => value)).toString(),
    options: narrowingOptions(decisions.entries),
    shown: { query: pager.query, seen: listDigest(listed) },
    pager,
    cards: onPage(listed, pager).map(cardOf),
    group_count: decisions.entries.length,
    totals: Object.fromEntries([...LISTS.keys()].map((name) => [name, amountOf(inList(narrowed, name))])),
    can_add_frames: !decisions.arguments.scene_ids && !criteriaOf(context, decisions.options).match.includes('frames'),
    has_unlisted: decisions.unlistedScenes().length > 0,
    should_search: decisions.details === undefined && opening === undefined,
    tally: tallyOf(decisions),
    spares: sparesOf(decisions),
    is_searched: decisions.details !== undefined,
    coverage: decisions.details?.coverage && {
      total: decisions.details.coverage.files,
      with_phash: decisions.details.coverage.with_phash,
    },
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
