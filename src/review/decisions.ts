import { createHash } from 'node:crypto';
import type { Item, Plan } from '../changes/plan.js';
import { AppError } from '../common/errors.js';
import {
  type GroupReport,
  planResolve,
  type ResolveDetails,
  type ResolveDraft,
  type ResolveOptions,
  type ResolveRequest,
} from '../features/duplicates/index.js';
import { readRecords } from '../library/records.js';
import type { ToolContext } from '../toolkit/context.js';

export const CHOICES = ['merge', 'leave', 'dismiss'] as const;

/** One group, and what the person wants done with it. */
export interface Entry {
  key: string;
  /** As the search judged it. This fixes its place in the list, and the order of its copies. */
  found: GroupReport;
  /** As the page shows it. */
  report: GroupReport;
  choice: (typeof CHOICES)[number];
  /** The scene that somebody has picked as the keeper. */
  keep?: string;
  /** Why a choice was taken back. */
  notice?: 'changed' | 'gone';
}

type ResolveArguments = Omit<ResolveRequest, 'groups' | 'keep_files'> & { scene_ids?: string[] };

export function keyOf({ scene_ids }: GroupReport): string {
  return scene_ids.join('-');
}

/** Equal for two reports that look the same on the page. */
export function digestOf({ in_plan: _inPlan, ...shown }: GroupReport): string {
  return createHash('sha256').update(JSON.stringify(shown)).digest('hex').slice(0, 16);
}

/** The merges of a draft, each under the digest of the report that describes it. */
export function mergesIn({ items, details }: ResolveDraft): Map<string, Item | undefined> {
  return new Map(details.groups.filter(({ in_plan }) => in_plan).map((report, at) => [digestOf(report), items[at]]));
}

export async function existingScenes({ stash, signal }: ToolContext, ids: readonly string[]): Promise<Set<string>> {
  return new Set((await readRecords(stash, 'scene', ids, ['title'], signal)).keys());
}

export function withdraw(entry: Entry, notice: Entry['notice']): void {
  entry.choice = 'leave';
  entry.notice = notice;
}

function firstChoice({ in_plan }: GroupReport): Entry['choice'] {
  return in_plan ? 'merge' : 'leave';
}

/** A decision outlives a new search, unless it was made about something that has changed since. */
function entryFor(found: GroupReport, earlier: readonly Entry[]): Entry {
  const same = earlier.find((entry) => digestOf(entry.found) === digestOf(found));
  if (same) return same;
  const fresh: Entry = { key: keyOf(found), found, report: found, choice: firstChoice(found) };
  const wasUsual = earlier.every(({ choice, keep, notice }) => choice === fresh.choice && !keep && !notice);
  return wasUsual ? fresh : { ...fresh, choice: 'leave', notice: 'changed' };
}

/** The groups under review. Nothing here writes: decisions become plans in drafting.ts. */
export class GroupDecisions {
  /** Largest saving first. */
  entries: Entry[] = [];
  /** Absent until there has been a search. */
  details?: ResolveDetails;
  /** The stored plan that is on show, until the next search. */
  plan?: Plan;
  /** Those that the last search has drafted. */
  merges = new Map<string, Item | undefined>();
  readonly arguments: ResolveArguments;

  /** `source` is a plan of smart_resolve, whose arguments then hold for every search. */
  constructor(source?: Plan) {
    const { keep: _keep, accept: _accept, ...lasting } = source?.arguments ?? {};
    this.arguments = lasting as ResolveArguments;
  }

  get options(): ResolveOptions {
    const { filter: _filter, scene_ids: _ids, ...options } = this.arguments;
    return options;
  }

  show(plan: Plan): void {
    this.plan = plan;
    this.#fill(plan.details as ResolveDetails);
    const kept = new Set(plan.arguments.keep as string[] | undefined);
    for (const entry of this.entries) entry.keep = entry.found.scene_ids.find((id) => kept.has(id));
  }

  async search(context: ToolContext): Promise<void> {
    const { scene_ids, ...request } = this.arguments;
    const groups = scene_ids && [[...(await existingScenes(context, scene_ids))]];
    const draft = await planResolve(context, { ...request, groups });
    this.#fill(draft.details);
    this.merges = mergesIn(draft);
    this.plan = undefined;
  }

  find(key: string): Entry {
    const entry = this.entries.find((each) => each.key === key);
    if (entry) return entry;
    throw new AppError('unknown_group', 'That group is no longer in the list.', 'Reload the page.');
  }

  /** Judges the group afresh around this keeper. A doubt that this raises must be accepted anew. */
  async pick(context: ToolContext, entry: Entry, sceneId: string): Promise<void> {
    const { found } = entry;
    const keep = sceneId === found.keeper_id && found.decided_by !== 'keep' ? undefined : sceneId;
    const request = { ...this.options, groups: [found.scene_ids], keep: keep ? [keep] : [] };
    const [report] = (await planResolve(context, request)).details.groups;
    if (report) Object.assign(entry, { report, keep, choice: firstChoice(report), notice: undefined });
    else withdraw(entry, 'gone');
  }

  #fill(details: ResolveDetails): void {
    const byScene = new Map(this.entries.flatMap((entry) => entry.found.scene_ids.map((id) => [id, entry] as const)));
    this.entries = details.groups.map((found) =>
      entryFor(
        found,
        found.scene_ids.flatMap((id) => byScene.get(id) ?? []),
      ),
    );
    this.details = details;
  }
}
