import type { Item, Plan } from '../changes/plan.js';
import { sha256 } from '../common/digest.js';
import { AppError } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import { unique } from '../common/lists.js';
import {
  criteriaOf,
  type GroupReport,
  planResolve,
  type ResolveDetails,
  type ResolveDraft,
  type ResolveOptions,
  type ResolveRequest,
} from '../features/duplicates/index.js';
import { readRecords } from '../library/records.js';
import { MOST_IDS } from '../toolkit/arguments.js';
import type { ToolContext } from '../toolkit/context.js';
import { type Decision, readDecisions, replaceDecisions, type StoredDecision } from './decision-store.js';

/** One group, and what the person wants done with it. */
export interface Entry extends Decision {
  key: string;
  /** As the search judged it. This fixes its place in the list, and the order of its copies. */
  found: GroupReport;
  /** As the page shows it. */
  report: GroupReport;
}

export type Picks = Pick<Decision, 'keep' | 'keep_file' | 'taken_out'>;

type ResolveArguments = Omit<ResolveRequest, 'groups' | 'keep_files'> & { scene_ids?: string[] };

export function keyOf({ scene_ids }: GroupReport): string {
  return scene_ids.join('-');
}

export function shortDigest(value: unknown): string {
  return sha256(JSON.stringify(value), 16);
}

const digests = new WeakMap<GroupReport, string>();

/** Equal for two reports that call for the same decision. A further check that has found nothing changes none. */
export function digestOf(report: GroupReport): string {
  const { in_plan: _inPlan, checked: _checked, pairs = [], ...shown } = report;
  const digest = digests.get(report) ?? shortDigest([shown, pairs.filter((pair) => pair.offset_seconds !== 0)]);
  digests.set(report, digest);
  return digest;
}

/** The merges of a draft, each under the digest of the report that describes it. */
export function mergesIn({ items, details }: ResolveDraft): Map<string, Item | undefined> {
  return new Map(details.groups.filter(({ in_plan }) => in_plan).map((report, at) => [digestOf(report), items[at]]));
}

export function resolveDetailsOf({ tool, details }: Plan): ResolveDetails | undefined {
  // A stored plan's details are those of the tool that made it.
  return tool === 'smart_resolve' ? (details as ResolveDetails | undefined) : undefined;
}

export async function existingScenes({ stash, signal }: ToolContext, ids: readonly string[]): Promise<Set<string>> {
  return new Set((await readRecords(stash, 'scene', ids, ['title'], signal)).keys());
}

export function withdrawn(entry: Entry, notice: Decision['notice']): Entry {
  return { ...entry, choice: 'leave', notice };
}

function defaultChoice({ in_plan }: GroupReport): Decision['choice'] {
  return in_plan ? 'merge' : 'leave';
}

function toStored({ key: _key, found, report, ...decision }: Entry): StoredDecision {
  const judgedAgain = report === found ? {} : { report };
  return { ...decision, scene_ids: found.scene_ids, found: digestOf(found), ...judgedAgain };
}

/** A decision holds for the group that it was made about. If the group has changed, it is skipped and marked. */
function entryFor(found: GroupReport, earlier: readonly StoredDecision[]): Entry {
  const fresh: Entry = { key: keyOf(found), found, report: found, choice: defaultChoice(found) };
  for (const { scene_ids: _ids, found: digest, report, ...decision } of earlier) {
    if (digest === digestOf(found)) return { ...fresh, ...decision, report: report ?? found };
    // The search now finds what the person had made of the group, such as the rest after a copy was taken out.
    if (report && digestOf(report) === digestOf(found)) return { ...fresh, ...decision, taken_out: undefined };
  }
  const wasDefault = earlier.every(
    ({ choice, keep, report, notice }) => choice === fresh.choice && !keep && !report && !notice,
  );
  return wasDefault ? fresh : withdrawn(fresh, 'changed');
}

/** Scenes whose primary file is the best already, as groups in which another file can be picked. */
async function judgeOwnFiles(context: ToolContext, options: ResolveOptions, ids: string[]): Promise<GroupReport[]> {
  if (ids.length === 0) return [];
  const scenes = [...(await readRecords(context.stash, 'scene', ids, ['primary_file'], context.signal)).values()];
  const request = {
    groups: scenes.map(({ id }) => [id]),
    keep_files: scenes.flatMap((scene) => scene.primary_file ?? []),
  };
  const { groups } = (await planResolve(context, { ...options, ...request })).details;
  return groups.map((report) => ({ ...report, in_plan: false, acceptable: false }));
}

/** The groups under review, with the stored decisions about them. plan-decisions.ts turns those into plans. */
export class GroupDecisions {
  /** Largest saving first. */
  entries: readonly Entry[] = [];
  /** Absent until there has been a search. */
  details?: ResolveDetails;
  /** The stored plan that is on show, until the next search. */
  plan?: Plan;
  /** Those that the last search has drafted. */
  merges = new Map<string, Item | undefined>();
  /** Those of the plan that the review began with. They hold for every search. */
  arguments: JsonObject;
  #groups: readonly GroupReport[] = [];
  /** What that plan was told to keep or accept. A stored decision overrules it. */
  #fromPlan: StoredDecision[] = [];

  constructor(
    private readonly stateFolder: string,
    plan?: Plan,
  ) {
    this.details = plan && resolveDetailsOf(plan);
    this.plan = this.details && plan;
    const { keep, accept: _accept, ...lasting } = this.plan?.arguments ?? {};
    this.arguments = lasting;
    this.#groups = this.details?.groups ?? [];
    for (const found of this.#groups) {
      const kept = found.scene_ids.find((id) => Array.isArray(keep) && keep.includes(id));
      const isAccepted = found.in_plan && found.verdict === 'review';
      if (kept || isAccepted) this.#fromPlan.push(toStored({ ...entryFor(found, []), keep: kept }));
    }
  }

  get options(): ResolveOptions {
    const { filter: _filter, scene_ids: _ids, ...options }: ResolveArguments = this.arguments;
    return options;
  }

  /** Another page, or the app in a chat, may have decided something meanwhile. */
  refresh(): void {
    this.#combine(readDecisions(this.stateFolder));
  }

  /** With `byFrames`, this and all later searches compare frames too. */
  async search(context: ToolContext, byFrames = false): Promise<void> {
    const match = unique([...criteriaOf(context, this.options).match, 'frames']);
    const given = byFrames ? { ...this.arguments, match } : this.arguments;
    const { scene_ids, ...request }: ResolveArguments = given;
    const groups = scene_ids && [[...(await existingScenes(context, scene_ids))]];
    const draft = await planResolve(context, { ...request, groups });
    this.arguments = given;
    const before = this.#groups;
    this.#groups = [...draft.details.groups, ...(await this.#withPickedFiles(context, draft.details))];
    this.details = draft.details;
    this.merges = mergesIn(draft);
    this.plan = undefined;

    const listed = new Set(this.#groups.flatMap((group) => group.scene_ids));
    const settled = before.filter((group) => !group.scene_ids.some((id) => listed.has(id)));
    if (settled.length > 0) await this.#replace(context, settled, []);
    else this.refresh();
  }

  /** The scenes that hold a spare copy, need no merge, and are not in the list. */
  unlistedScenes(): string[] {
    const listed = new Set(this.#groups.map(keyOf));
    return (this.details?.to_purge ?? []).map(({ scene_id }) => scene_id).filter((id) => !listed.has(id));
  }

  async listScenes(context: ToolContext): Promise<void> {
    const added = await judgeOwnFiles(context, this.options, this.unlistedScenes().slice(0, MOST_IDS));
    this.#groups = [...this.#groups, ...added];
    this.refresh();
  }

  find(key: string): Entry {
    const entry = this.entries.find((each) => each.key === key);
    if (entry) return entry;
    throw new AppError('unknown_group', 'That group is no longer in the list.', 'Reload the page.');
  }

  /** Returns once the decisions are on the disk. */
  async save(context: ToolContext, changed: readonly Entry[]): Promise<void> {
    const groups = changed.map(({ found }) => found);
    if (groups.length > 0) await this.#replace(context, groups, changed.map(toStored));
  }

  /** The group judged again with these picks. A hold that this raises must be accepted anew. */
  async judge(context: ToolContext, entry: Entry, picks: Picks): Promise<Entry> {
    const { key, found } = entry;
    const { keep, keep_file, taken_out = [] } = picks;
    const [report] = (
      await planResolve(context, {
        ...this.options,
        groups: [found.scene_ids.filter((id) => !taken_out.includes(id))],
        keep: keep ? [keep] : [],
        keep_files: keep_file ? [keep_file] : [],
      })
    ).details.groups;
    return report ? { key, found, report, ...picks, choice: defaultChoice(report) } : withdrawn(entry, 'gone');
  }

  /** The scenes of `to_purge` in which the person has picked another primary file, and has yet to apply that. */
  async #withPickedFiles(context: ToolContext, { to_purge }: ResolveDetails): Promise<GroupReport[]> {
    const picked = readDecisions(this.stateFolder).filter(({ keep_file }) => keep_file);
    const digestsByScene = new Map(picked.map(({ scene_ids, found }) => [scene_ids[0], found]));
    const ids = to_purge.map(({ scene_id }) => scene_id).filter((id) => digestsByScene.has(id));
    const reports = await judgeOwnFiles(context, this.options, ids);
    return reports.filter((report) => digestsByScene.get(report.keeper_id) === digestOf(report));
  }

  async #replace(context: ToolContext, groups: readonly GroupReport[], added: StoredDecision[]): Promise<void> {
    const sceneIds = groups.flatMap(({ scene_ids }) => scene_ids);
    this.#combine(await replaceDecisions(this.stateFolder, context, sceneIds, added));
  }

  #combine(stored: readonly StoredDecision[]): void {
    const byScene = new Map<string, StoredDecision>();
    for (const decision of [...this.#fromPlan, ...stored])
      for (const id of decision.scene_ids) byScene.set(id, decision);
    this.entries = this.#groups.map((found) =>
      entryFor(
        found,
        found.scene_ids.flatMap((id) => byScene.get(id) ?? []),
      ),
    );
  }
}
