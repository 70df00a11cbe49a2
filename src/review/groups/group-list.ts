import type { Plan } from '../../changes/plan.js';
import { AppError } from '../../common/errors.js';
import type { JsonObject } from '../../common/json.js';
import { compareIds, unique } from '../../common/lists.js';
import {
  criteriaOf,
  Decisions,
  type GroupReport,
  pictureDetailsOf,
  type ResolveDetails,
  type ResolveOptions,
  type ResolveRequest,
  readDecisions,
} from '../../features/duplicates/index.js';
import { MOST_IDS } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import {
  decisionFor,
  type Entry,
  entryFor,
  isMergedByDefault,
  keeperOf,
  keyOf,
  type Picks,
  readingOf,
} from './entry.js';
import {
  existingScenes,
  judgeGroups,
  judgeOwnFiles,
  judgeUnlisted,
  lastingArguments,
  type Question,
  resolve,
} from './judging.js';
import { readSavedSearch, saveSearch } from './saved-search.js';

type ResolveArguments = Omit<ResolveRequest, 'groups' | 'keep_files'> & { scene_ids?: string[] };

export interface SearchWishes {
  /** Whether this and all later searches compare frames too. */
  frames?: boolean;
  /** It compares no films that have not been compared yet, which could take minutes. */
  isQuick?: boolean;
}

export function resolveDetailsOf({ tool, details }: Plan): ResolveDetails | undefined {
  // A stored plan's details are those of the tool that made it.
  return tool === 'smart_resolve' && !pictureDetailsOf({ details })
    ? (details as ResolveDetails | undefined)
    : undefined;
}

/** What a plan was told to keep or accept. It is the default for those groups, and no decision of the person's. */
function suggestionsIn(groups: readonly GroupReport[]): Decisions {
  const told = groups.filter(
    ({ decided, decided_by, in_plan, verdict }) =>
      !decided && (decided_by === 'keep' || (in_plan && verdict === 'review')),
  );
  return new Decisions(
    told.map((found) =>
      decisionFor(
        { found, report: found, keeper: keeperOf(found), taken_out: [] },
        found.in_plan ? 'merge' : undefined,
      ),
    ),
  );
}

/** How to judge a group with these picks. Nothing, if the search has judged it so already. */
function questionFor(found: GroupReport, { keeper, taken_out }: Picks): Question | undefined {
  if (taken_out.length === 0 && (!keeper || keeper === keeperOf(found))) return undefined;
  return { scene_ids: found.scene_ids.filter((id) => !taken_out.includes(id)), keeper };
}

/** The groups under review. The decisions about them are stored below the page, and read afresh for each view. */
export class GroupList {
  /** Largest saving first. */
  entries: readonly Entry[] = [];
  /** Those that `entries` shows. */
  decisions = new Decisions();
  /** Absent until there has been a search. */
  details?: ResolveDetails;
  /** The stored plan that is on show, until the next search. */
  plan?: Plan;
  /** Those of the plan that the review began with. They hold for every search. */
  readonly arguments: JsonObject;
  #groups: readonly GroupReport[];
  readonly #suggested: Decisions;
  /** By question, a group as judged with picks, or null if it is gone. */
  readonly #answers = new Map<string, GroupReport | null>();
  /** By key, what has come to light about a group since the search. */
  readonly #notices = new Map<string, 'warned' | 'gone'>();

  constructor(plan?: Plan) {
    this.details = plan && resolveDetailsOf(plan);
    this.plan = this.details && plan;
    this.arguments = lastingArguments(this.plan);
    this.#groups = this.details?.groups ?? [];
    this.#suggested = suggestionsIn(this.#groups);
  }

  get options(): ResolveOptions {
    const { filter: _filter, scene_ids: _ids, ...options }: ResolveArguments = this.arguments;
    return options;
  }

  /** An assistant may have asked about a part of the library only. */
  get isPartial(): boolean {
    return Boolean(this.arguments.filter ?? this.arguments.scene_ids);
  }

  /** Another page, or the app in a chat, may have decided something meanwhile. */
  async refresh(context: ToolContext): Promise<void> {
    if (this.#groups.some(({ decided }) => decided)) await this.#judgeUndecided(context);
    for (let open = this.#combine(context); open.length > 0; open = this.#combine(context))
      await this.#ask(context, open);
  }

  async search(context: ToolContext, { frames, isQuick }: SearchWishes = {}): Promise<void> {
    const { stateFolder } = context.workspace;
    const { scene_ids, ...request }: ResolveArguments = this.arguments;
    if (frames ?? readSavedSearch(stateFolder).frames)
      request.match = unique([...criteriaOf(context, this.options).match, 'frames' as const]);
    const named = scene_ids && [[...(await existingScenes(context, scene_ids))]];
    const { details } = await resolve(context, { ...request, groups: named, ...(isQuick && { compare_minutes: 0 }) });
    if (frames !== undefined) saveSearch(stateFolder, { frames });
    const { all } = readDecisions(stateFolder);
    const unlisted = this.isPartial ? [] : await judgeUnlisted(context, this.options, all, details.groups);

    this.#groups = [...details.groups, ...unlisted];
    this.details = details;
    this.plan = undefined;
    this.#answers.clear();
    this.#notices.clear();
    await this.refresh(context);
  }

  /** The scenes that hold a spare copy, need no merge, and are not in the list. */
  unlistedScenes(): string[] {
    const listed = new Set(this.#groups.map(keyOf));
    return (this.details?.to_purge ?? []).map(({ scene_id }) => scene_id).filter((id) => !listed.has(id));
  }

  async listScenes(context: ToolContext): Promise<void> {
    const added = await judgeOwnFiles(context, this.options, this.unlistedScenes().slice(0, MOST_IDS));
    this.#groups = [...this.#groups, ...added];
  }

  find(key: string): Entry {
    const entry = this.entries.find((each) => each.key === key);
    if (entry) return entry;
    throw new AppError('unknown_group', 'That group is no longer in the list.', 'Reload the page.');
  }

  /** The group as it would be judged with these picks, unless it is gone. */
  async judged(context: ToolContext, { found }: Entry, picks: Picks): Promise<GroupReport | undefined> {
    const question = questionFor(found, picks);
    if (!question) return found;
    await this.#ask(context, [question]);
    return this.#answers.get(JSON.stringify(question)) ?? undefined;
  }

  /** Takes in how a group has just been judged again, with the entry's picks. Without `report`, it is gone. */
  learn(news: readonly { entry: Entry; report?: GroupReport }[]): void {
    const replaced = new Map<GroupReport, GroupReport>();
    for (const { entry, report } of news) {
      const question = questionFor(entry.found, entry);
      if (!report) this.#notices.set(entry.key, 'gone');
      else if (question) this.#answers.set(JSON.stringify(question), report);
      else replaced.set(entry.found, report);
      if (report && isMergedByDefault(entry.report) && !isMergedByDefault(report))
        this.#notices.set(entry.key, 'warned');
    }
    this.#groups = this.#groups.map((group) => replaced.get(group) ?? group);
  }

  /** An assistant's plan has followed the decisions of then. The page needs its groups as they are without any. */
  async #judgeUndecided(context: ToolContext): Promise<void> {
    const wholeOf = ({ scene_ids, decided }: GroupReport): Question => ({
      scene_ids: [...scene_ids, ...(decided?.taken_out ?? [])].sort(compareIds),
    });
    const { groups } = (
      await judgeGroups(context, this.options, this.#groups.filter(({ decided }) => decided).map(wholeOf))
    ).details;
    const byKey = new Map(groups.map((report) => [keyOf(report), report]));
    this.#groups = this.#groups.flatMap((group) => (group.decided ? (byKey.get(keyOf(wholeOf(group))) ?? []) : group));
  }

  async #ask(context: ToolContext, questions: readonly Question[]): Promise<void> {
    const { groups } = (await judgeGroups(context, this.options, questions)).details;
    const byKey = new Map(groups.map((report) => [keyOf(report), report]));
    for (const question of questions) this.#answers.set(JSON.stringify(question), byKey.get(keyOf(question)) ?? null);
  }

  /** Gives the questions that must be answered before the entries are right. */
  #combine({ workspace }: ToolContext): Question[] {
    const decisions = readDecisions(workspace.stateFolder);
    const open: Question[] = [];
    const entries = this.#groups.map((found): Entry => {
      const reading = readingOf(found, decisions, this.#suggested);
      const question = questionFor(found, reading);
      const report = question ? this.#answers.get(JSON.stringify(question)) : found;
      if (question && report === undefined) open.push(question);
      const entry = entryFor(found, report ?? found, reading);
      const notice = report === null ? 'gone' : this.#notices.get(entry.key);
      if (notice === 'gone') return { ...entry, notice, choice: entry.choice === 'merge' ? 'leave' : entry.choice };
      return entry.decision || entry.notice ? entry : { ...entry, notice };
    });
    if (open.length === 0) [this.entries, this.decisions] = [entries, decisions];
    return open;
  }
}
