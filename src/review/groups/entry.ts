// One group as the page shows it: what the search found, with the person's decision laid over that. No I/O.
import { sha256 } from '../../common/digest.js';
import {
  acceptsAll,
  type Choice,
  type CopyReport,
  type DecidedCopy,
  type Decision,
  type Decisions,
  type GroupReport,
  type Holder,
  type Match,
} from '../../features/duplicates/index.js';

export interface Picks {
  /** The id of the file that is to stay. */
  keeper?: string;
  /** They have picked that file, and not only accepted a merge that showed it. */
  is_picked?: boolean;
  /** The ids of the scenes that are not the same as the rest. */
  taken_out: string[];
}

/** `part` has the file ids of the copies that it was about, unless it was about them all. */
type Earlier = { choice?: Choice; part?: string[]; keeper?: string; taken_out: string[] };

export interface Entry extends Picks {
  key: string;
  /** As the search judged it. This fixes its place in the list, and the order of its copies. */
  found: GroupReport;
  /** As judged with the picks. */
  report: GroupReport;
  /** What applying would do with it, whether the person has said so or not. */
  choice: Choice;
  is_decided: boolean;
  /** The person's own, if it is about these very files. */
  decision?: Decision;
  /** Why they should look again. `changed`: it has other files. `warned`: it has a warning that they have not seen. */
  notice?: 'changed' | 'warned' | 'gone';
  /** What they had said before that, newest first. */
  earlier: Earlier[];
}

export function keyOf({ scene_ids }: Pick<GroupReport, 'scene_ids'>): string {
  return scene_ids.join('-');
}

export function shortDigest(value: unknown): string {
  return sha256(JSON.stringify(value), 16);
}

export function holdersIn({ copies }: GroupReport): Holder[] {
  return copies.map(({ scene_id, file_id, size }) => ({ id: scene_id, files: file_id ? [{ id: file_id, size }] : [] }));
}

/** The holds of a group, and the protections that no merge can answer. */
export function warningsOf({ holds, exceptions }: GroupReport): string[] {
  return [...holds, ...exceptions.filter((code) => code === 'o_count' || code === 'ignore_tag')];
}

export function keeperOf({ copies }: GroupReport): string | undefined {
  return copies[0]?.file_id || undefined;
}

/** All that a decision rests on. A play, a rating or a tag changes none of it. */
export function filesOf({ copies }: GroupReport): string {
  return copies
    .map(({ scene_id, file_id, size }) => `${scene_id}:${file_id}:${size}`)
    .sort()
    .join();
}

/** All that an acceptance rests on as well. */
export function termsOf(report: GroupReport): string {
  return [keeperOf(report), ...warningsOf(report)].join();
}

export function isMergedByDefault({ in_plan, verdict }: GroupReport): boolean {
  return in_plan && verdict !== 'review';
}

export function isPossible({ report, notice }: Entry, choice: Choice): boolean {
  return { merge: report.acceptable && notice !== 'gone', leave: true, dismiss: report.scene_ids.length > 1 }[choice];
}

function picksIn({ copies }: GroupReport, decided: readonly (DecidedCopy | undefined)[]): Picks {
  const withRole = (role: DecidedCopy['role']): CopyReport[] => copies.filter((_, at) => decided[at]?.role === role);
  const [picked] = withRole('keeper');
  const keeper = (picked ?? withRole('accepted_keeper')[0])?.file_id;
  return { keeper, is_picked: picked !== undefined, taken_out: withRole('taken_out').map(({ scene_id }) => scene_id) };
}

function earlierIn(found: GroupReport, { decision, copies }: Match): Earlier {
  const part = found.copies.filter((_, at) => copies[at]).map(({ file_id }) => file_id);
  return { choice: decision.choice, ...picksIn(found, copies), ...(part.length < copies.length && { part }) };
}

function hasPairApart(holders: readonly Holder[], decisions: Decisions): boolean {
  return holders.some((one, at) => holders.slice(0, at).some((other) => decisions.againstJoining(one, other)));
}

/** What the person has said about a group. `suggested` is what an assistant's plan was told to keep or accept. */
export function readingOf(
  found: GroupReport,
  decisions: Decisions,
  suggested: Decisions,
): Picks & { decision?: Decision; suggestion?: Decision; lapsed?: Earlier[] } {
  const holders = holdersIn(found);
  const touching = decisions.touching(holders);
  const own = touching.length > 0 ? decisions.on(holders) : undefined;
  const match = own ?? touching[0];
  if (!match) {
    const suggestion = suggested.on(holders);
    return { ...picksIn(found, suggestion?.copies ?? []), is_picked: false, suggestion: suggestion?.decision };
  }
  const picks = picksIn(found, match.copies);
  const { choice, is_relayed, copies } = match.decision;
  const isMerged = found.scene_ids.length === 1 && copies.some(({ id }) => id !== copies[0]?.id);
  // The merge has been made, and says nothing about which of its files is primary unless they have picked one.
  if (isMerged && (is_relayed || (choice === 'merge' && !picks.is_picked))) return { taken_out: [] };
  const rest = holders.filter(({ id }) => !picks.taken_out.includes(id));
  // These were all taken out of a larger group, and nothing was said about them as a group of their own.
  if (rest.length === 0) return { taken_out: [] };
  if (own && rest.length === 1) return { taken_out: [], decision: { copies, choice: 'dismiss' } };
  const others = touching.filter(({ decision }) => decision !== own?.decision);
  // A pick leaves what was said of a part of the group as it is.
  const isOpen = !own || (!choice && others.length > 0 && hasPairApart(rest, decisions));
  return {
    ...(rest.length === 1 ? { taken_out: [] } : picks),
    decision: own?.decision,
    lapsed: isOpen ? others.map((each) => earlierIn(found, each)) : undefined,
  };
}

/** `report` is the group as judged with the reading's picks. */
export function entryFor(found: GroupReport, report: GroupReport, reading: ReturnType<typeof readingOf>): Entry {
  const { decision, suggestion, lapsed, ...picks } = reading;
  const open: Entry = {
    key: keyOf(found),
    found,
    report,
    ...picks,
    decision,
    choice: 'leave',
    is_decided: false,
    earlier: [],
  };
  const isAccepted = (by: Decision): boolean =>
    acceptsAll(by, warningsOf(report)) && (!picks.keeper || picks.keeper === keeperOf(report));
  if (lapsed) return { ...open, notice: 'changed', earlier: lapsed };
  if (decision?.choice === 'merge') {
    if (!isAccepted(decision)) return { ...open, notice: 'warned', earlier: [{ choice: 'merge', taken_out: [] }] };
    return report.acceptable ? { ...open, choice: 'merge', is_decided: true } : open;
  }
  if (decision?.choice) return { ...open, choice: decision.choice, is_decided: true };
  const merges = isMergedByDefault(report) || (suggestion && report.acceptable && isAccepted(suggestion));
  return merges ? { ...open, choice: 'merge' } : open;
}

/** To accept a merge is to choose the keeper on show, and to overrule the warnings on show. */
export function decisionFor(entry: Pick<Entry, 'found' | 'report' | keyof Picks>, choice?: Choice): Decision {
  const { found, report, taken_out } = entry;
  const keeper = choice === 'merge' ? keeperOf(report) : entry.keeper;
  const copies = found.copies.map(({ scene_id, file_id, size }): DecidedCopy => {
    const copy = { id: scene_id, ...(file_id && { file: { id: file_id, size } }) };
    if (taken_out.includes(scene_id)) return { ...copy, role: 'taken_out' };
    if (file_id !== keeper) return copy;
    return { ...copy, role: entry.is_picked && keeper === entry.keeper ? 'keeper' : 'accepted_keeper' };
  });
  return { copies, choice, ...(choice === 'merge' && { accepted: warningsOf(report) }) };
}
