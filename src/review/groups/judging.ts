// The review's questions to the judge. It lays the person's decisions over the answers itself, so these ignore them.
import type { Plan } from '../../changes/plan.js';
import type { JsonObject } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import {
  type Decision,
  dismissedPairs,
  type GroupReport,
  holdersOf,
  planResolve,
  type ResolveDraft,
  type ResolveOptions,
  type ResolveRequest,
} from '../../features/duplicates/index.js';
import { readRecords } from '../../library/records.js';
import type { ToolContext } from '../../toolkit/context.js';

export interface Question {
  scene_ids: string[];
  /** The file that must stay. */
  keeper?: string;
  is_accepted?: boolean;
}

/** A plan's arguments, less those that are about its own groups and need not fit those of a later search. */
export function lastingArguments(plan?: Plan): JsonObject {
  const { keep: _keep, accept: _accept, ...lasting } = plan?.arguments ?? {};
  return lasting;
}

export function resolve(context: ToolContext, request: ResolveRequest): Promise<ResolveDraft> {
  return planResolve(context, { ...request, ignore_decisions: true });
}

export async function existingScenes({ stash, signal }: ToolContext, ids: readonly string[]): Promise<Set<string>> {
  return new Set((await readRecords(stash, 'scene', ids, ['title'], signal)).keys());
}

/** Groups that have lost a scene are left out of the answer. */
export async function judgeGroups(
  context: ToolContext,
  options: ResolveOptions,
  questions: readonly Question[],
): Promise<ResolveDraft> {
  const existing = await existingScenes(
    context,
    questions.flatMap(({ scene_ids }) => scene_ids),
  );
  const whole = questions.filter(({ scene_ids }) => scene_ids.every((id) => existing.has(id)));
  return resolve(context, {
    ...options,
    groups: whole.map(({ scene_ids }) => scene_ids),
    keep_files: whole.flatMap(({ keeper }) => keeper ?? []),
    accept: whole.flatMap(({ scene_ids, is_accepted }) => (is_accepted ? scene_ids.slice(0, 1) : [])),
  });
}

/** Scenes whose primary file is the best already, as groups in which another file can be picked. */
export async function judgeOwnFiles(
  context: ToolContext,
  options: ResolveOptions,
  ids: string[],
): Promise<GroupReport[]> {
  if (ids.length === 0) return [];
  const scenes = [...(await readRecords(context.stash, 'scene', ids, ['primary_file'], context.signal)).values()];
  const questions = scenes.map(({ id, primary_file }) => ({ scene_ids: [id], keeper: primary_file ?? undefined }));
  const { groups } = (await judgeGroups(context, options, questions)).details;
  return groups.map((report) => ({ ...report, in_plan: false, acceptable: false }));
}

/** The groups that the person has decided on and that a search has not listed, such as those of a wider search. */
export async function judgeUnlisted(
  context: ToolContext,
  options: ResolveOptions,
  decisions: readonly Decision[],
  listed: readonly GroupReport[],
): Promise<GroupReport[]> {
  const taken = new Set(listed.flatMap(({ scene_ids }) => scene_ids));
  const dismissed = new Set(
    dismissedPairs(context, decisions.flatMap(holdersOf)).flatMap(([a, b]) => [`${a},${b}`, `${b},${a}`]),
  );
  const unlisted = decisions
    .map(({ copies, choice }) =>
      copies.filter(
        ({ id, role }) =>
          (choice !== 'dismiss' && role !== 'taken_out') || !copies.some((other) => dismissed.has(`${id},${other.id}`)),
      ),
    )
    .filter((copies) => copies.length > 1 && !copies.some(({ id }) => taken.has(id)));
  if (unlisted.length === 0) return [];
  const wanted = unlisted.flat().map(({ id }) => id);
  const scenes = await readRecords(context.stash, 'scene', wanted, ['primary_file'], context.signal);

  const [together, alone]: [Question[], string[]] = [[], []];
  for (const copies of unlisted.reverse()) {
    const scene_ids = unique(copies.map(({ id }) => id));
    const keeper = copies.find(({ role }) => role === 'keeper');
    const isPickOpen = keeper?.file && scenes.get(keeper.id)?.primary_file !== keeper.file.id;
    if (scene_ids.some((id) => taken.has(id) || !scenes.has(id)) || (scene_ids.length === 1 && !isPickOpen)) continue;
    for (const id of scene_ids) taken.add(id);
    if (scene_ids.length > 1) together.push({ scene_ids });
    else alone.push(...scene_ids);
  }
  const groups = together.length > 0 ? (await judgeGroups(context, options, together)).details.groups : [];
  return [
    ...groups.filter(({ holds }) => !holds.includes('dismissed')),
    ...(await judgeOwnFiles(context, options, alone)),
  ];
}
