// The person's decisions about groups. Each is on the disk, and binds every plan, before its answer is sent.
import { z } from 'zod';
import { AppError, invalidArgument } from '../../common/errors.js';
import {
  acceptsAll,
  CHOICES,
  type Choice,
  changeDecisions,
  type Decision,
  type GroupReport,
  withAdded,
  withBatch,
  withForgotten,
  withoutBatch,
} from '../../features/duplicates/index.js';
import { newId } from '../../storage/folder.js';
import type { ToolContext } from '../../toolkit/context.js';
import {
  decisionFor,
  type Entry,
  holdersIn,
  isMergedByDefault,
  isPossible,
  keeperOf,
  type Picks,
  warningsOf,
} from '../groups/entry.js';
import { existingScenes } from '../groups/judging.js';
import { listDigest, narrow, narrowingIn, openToAll } from '../groups/narrowing.js';
import { hasChangedSinceSearch, type ReviewSession, requireAbility } from '../session.js';
import { seenIn } from '../views/card.js';
import { decisionViews } from '../views/groups.js';
import { type Action, type Next, task } from './action.js';

/** That of the list on show. */
export const QUERY = z.object({ query: z.string().default('') });
const GROUP = QUERY.extend({ group: z.string(), seen: z.string() });

function impossible(): AppError {
  return invalidArgument('That cannot be done with this group.', 'Its card says why.');
}

function requireAbilityFor(context: ToolContext, choice: Choice): void {
  requireAbility(context, choice === 'leave' ? 'apply' : choice);
}

/** The assistant may have merged the group a moment ago. The decision then still keeps its files. */
async function checkIsThere(session: ReviewSession, context: ToolContext, entry: Entry): Promise<void> {
  if (!hasChangedSinceSearch(session)) return;
  const { scene_ids } = entry.found;
  const existing = await existingScenes(context, scene_ids).catch(() => new Set(scene_ids));
  if (existing.size < scene_ids.length) session.groups.learn([{ entry }]);
}

/**
 * Stores what `change` gives, or with nothing forgets the group's decision. A tab that shows other files gets the
 * present ones and decides nothing, as does one that would accept another keeper or fewer warnings.
 */
async function decide(
  session: ReviewSession,
  context: ToolContext,
  { group, seen, query, choice }: z.output<typeof GROUP> & { choice?: Choice },
  change: (entry: Entry) => Promise<Decision | undefined> | Decision | undefined,
): Promise<Next> {
  const { groups } = session;
  await groups.refresh(context);
  const entry = groups.find(group);
  const [files, terms] = seenIn(entry);
  if (choice === 'merge' ? seen !== files + terms : !seen.startsWith(files))
    return { parts: decisionViews(session, query, entry, true), isRefused: true };
  const decision = await change(entry);
  await changeDecisions(context.workspace.stateFolder, context, (stored) =>
    decision ? withAdded(stored, [decision]) : withForgotten(stored, holdersIn(entry.found)),
  );
  await checkIsThere(session, context, entry);
  await groups.refresh(context);
  return { parts: decisionViews(session, query, groups.find(group)) };
}

/**
 * A pick leaves "Skip" and "Not a duplicate" as they are, and a warning that it raises must be accepted anew.
 * To choose the keeper of a group that needs no look is to accept it. To take a copy out says nothing of the rest.
 * What was said of the parts of a group that has grown stays beside the pick.
 */
function choiceAfterPick(entry: Entry, picks: Picks, report: GroupReport): Choice | undefined {
  const { decision, choice, notice, earlier } = entry;
  if (notice === 'changed') return earlier.find(({ part, choice }) => !part && choice !== 'merge')?.choice;
  if (decision?.choice && decision.choice !== 'merge') return choice;
  const isStillAccepted = decision && report.acceptable && acceptsAll(decision, warningsOf(report));
  return picks.keeper && (isStillAccepted || (picks.is_picked && isMergedByDefault(report))) ? 'merge' : undefined;
}

async function withPicks(
  { groups }: ReviewSession,
  context: ToolContext,
  entry: Entry,
  picks: Picks,
): Promise<Decision> {
  const report = await groups.judged(context, entry, picks);
  if (!report) throw invalidArgument('These copies are no longer in Stash as shown here.', 'Search again.');
  if (picks.keeper && picks.keeper !== keeperOf(report))
    throw invalidArgument(
      'That copy cannot be kept: its file is missing, damaged or in a trash folder.',
      'Pick another.',
    );
  return decisionFor({ found: entry.found, report, ...picks }, choiceAfterPick(entry, picks, report));
}

/** Takes a scene out of its group, or puts it back. Two scenes must stay. */
function picksWithout({ found, keeper, is_picked, taken_out }: Entry, sceneId: string, isOut: boolean): Picks {
  const out = found.scene_ids.filter((id) => (id === sceneId ? isOut : taken_out.includes(id)));
  if (!found.scene_ids.includes(sceneId) || found.scene_ids.length - out.length < 2) throw impossible();
  const isKeeperOut = found.copies.some(({ file_id, scene_id }) => file_id === keeper && out.includes(scene_id));
  return { keeper: isKeeperOut ? undefined : keeper, is_picked, taken_out: out };
}

async function chooseAll(
  { groups }: ReviewSession,
  { query, seen, choice }: { query: string; seen: string; choice: Choice },
  context: ToolContext,
): Promise<Next> {
  requireAbilityFor(context, choice);
  await groups.refresh(context);
  const given = new URLSearchParams(query);
  const narrowing = narrowingIn(given);
  if (seen !== listDigest(groups.entries, narrowing))
    throw new AppError('stale_plan', 'The list has changed since it was shown.', 'Reload the page, and look again.');
  const added = openToAll(narrow(groups.entries, narrowing))
    .filter((entry) => isPossible(entry, choice))
    .map((entry) => decisionFor(entry, choice));
  await changeDecisions(context.workspace.stateFolder, context, (stored) => withBatch(stored, newId('batch'), added));
  return { go: `groups?${given}` };
}

export const DECIDING: Record<string, Action> = {
  choose: task(GROUP.extend({ choice: z.enum(CHOICES) }), (session, body, context) => {
    requireAbilityFor(context, body.choice);
    return decide(session, context, body, (entry) => {
      if (!isPossible(entry, body.choice)) throw impossible();
      return decisionFor(entry, body.choice);
    });
  }),
  forget: task(GROUP, (session, body, context) => {
    requireAbility(context, 'apply');
    return decide(session, context, body, () => undefined);
  }),
  pick: task(GROUP.extend({ file_id: z.string().min(1) }), (session, body, context) => {
    requireAbility(context, 'merge');
    return decide(session, context, body, (entry) => {
      if (!entry.report.copies.some(({ file_id }) => file_id === body.file_id)) throw impossible();
      return withPicks(session, context, entry, { keeper: body.file_id, is_picked: true, taken_out: entry.taken_out });
    });
  }),
  take_out: task(GROUP.extend({ scene_id: z.string(), out: z.boolean() }), (session, body, context) => {
    requireAbility(context, 'dismiss');
    return decide(session, context, body, (entry) =>
      withPicks(session, context, entry, picksWithout(entry, body.scene_id, body.out)),
    );
  }),
  choose_all: task(QUERY.extend({ seen: z.string(), choice: z.enum(['merge', 'leave']) }), chooseAll),
  take_back_all: task(QUERY.extend({ batch: z.string() }), async (_session, { batch, query }, context) => {
    requireAbility(context, 'apply');
    await changeDecisions(context.workspace.stateFolder, context, ({ all }) => withoutBatch(all, batch));
    return { go: `groups?${new URLSearchParams(query)}` };
  }),
};
