import { destroy, expect, item, merge, pictureOf, update } from '../../changes/build.js';
import type { Draft, Item, Note } from '../../changes/plan.js';
import { invalidArgument } from '../../common/errors.js';
import { sum, unique } from '../../common/lists.js';
import { type Court, type Judgement, judge, VERDICTS, type Verdict } from '../../duplicates/judge.js';
import { arrangeRules } from '../../duplicates/keeper-rules.js';
import { fieldsWithoutRule } from '../../duplicates/merged-values.js';
import { type ResolveOptions, withStanding } from '../../duplicates/options.js';
import { isUnder } from '../../duplicates/paths.js';
import { type GroupReport, groupReport } from '../../duplicates/report.js';
import { canBeMerged, isDeliberate, type Resolution, resolutionOf } from '../../duplicates/resolution.js';
import { judgeSpares } from '../../duplicates/spares.js';
import type { Scene } from '../../library/scene.js';
import { capabilitiesOf } from '../../stash/capabilities.js';
import type { ToolContext } from '../context.js';
import { withStudioNames } from './explain.js';
import type { Memory } from './memory.js';
import { readEvidence, readMarkers, readScenes, requireScenes, withSoundPhashes } from './reading.js';
import { keeperRules, standingRules } from './rules.js';
import { type SearchArguments, searchDuplicates } from './search.js';

export interface ResolveRequest extends ResolveOptions {
  filter?: SearchArguments['filter'];
  /** Groups of scene ids to judge, in place of a search. No scene may be in two. */
  groups?: readonly (readonly string[])[];
  keep?: readonly string[];
  accept?: readonly string[];
}

/** What a plan of smart_resolve stores. */
export type ResolveDetails = {
  /** Largest saving first. */
  groups: GroupReport[];
  counts: Record<Verdict, number>;
  /** Of the groups in the plan. */
  reclaimable_bytes: number;
  /** Scenes that hold a spare copy, and whose primary file is the right one. Those with most to free come first. */
  to_purge: { scene_id: string; bytes: number }[];
  coverage: { files: number; with_phash: number } | null;
  warnings: Note[];
};

export type ResolveDraft = Draft & { details: ResolveDetails };

type Found = Pick<ResolveDetails, 'coverage' | 'warnings'> & { groups: Scene[][] };

function inGroups(groups: readonly (readonly string[])[], scenes: readonly Scene[]): Scene[][] {
  const byId = new Map(scenes.map((scene) => [scene.id, scene]));
  return groups.map((ids) => ids.flatMap((id) => byId.get(id) ?? [])).filter((group) => group.length > 0);
}

async function findGroups(context: ToolContext, request: ResolveRequest, options: ResolveOptions): Promise<Found> {
  if (request.groups) {
    const ids = request.groups.flat();
    if (unique(ids).length < ids.length) throw invalidArgument('A scene is in two groups.', 'Name each scene once.');
    return { groups: inGroups(request.groups, await requireScenes(context, ids)), coverage: null, warnings: [] };
  }
  const { distance, duration_diff, match } = options;
  const search = await searchDuplicates(context, { distance, duration_diff, match, filter: request.filter });
  const groups = search.groups.map(({ scene_ids }) => scene_ids);
  const { files, with_phash } = search.coverage;
  const scenes = await readScenes(context, groups.flat());
  // The search has vouched for the phashes that it linked by, and for no others.
  const isVouched = search.groups.every(({ matched_by }) => matched_by.every((kind) => kind.endsWith('hash')));
  return {
    groups: inGroups(groups, isVouched ? scenes : await withSoundPhashes(context, scenes)),
    coverage: { files, with_phash },
    warnings: search.warnings,
  };
}

function requireInGroups(request: ResolveRequest, scenes: readonly Scene[]): void {
  const known = new Set(scenes.map(({ id }) => id));
  for (const name of ['keep', 'accept'] as const) {
    const strays = request[name]?.filter((id) => !known.has(id)) ?? [];
    if (strays.length === 0) continue;
    throw invalidArgument(
      `${name} names scene ${strays.slice(0, 20).join(', ')}, which is in none of the groups.`,
      `Take it out of ${name}, or use the same distance, match and filter as the call that listed it.`,
    );
  }
}

/** A plan must not quietly have another keeper than the one that was asked for. */
function requireKept({ scenes, keeper }: Judgement, keep: ReadonlySet<string>): void {
  const picked = scenes.map(({ id }) => id).filter((id) => keep.has(id));
  if (picked.length > 1) {
    throw invalidArgument(
      `keep names scenes ${picked.join(', ')}, which are in one group, and a group has one keeper.`,
      'Name one of them. If both are to stay, call dismiss_duplicates.',
    );
  }
  if (picked.length === 1 && picked[0] !== keeper.scene.id) {
    throw invalidArgument(
      `Scene ${picked[0]} cannot be the keeper: Stash cannot serve its file, or it has none.`,
      'Bring the file back, or take the scene out of keep. With survivor "oldest", the oldest record takes the best file.',
    );
  }
}

function itemFor(
  { scenes, survivor, primary }: Judgement,
  resolution: Resolution,
  memory: Memory,
  isChoice: boolean,
): Item {
  const { sources, values, coverFrom, doubledMarkers, spares } = resolution;
  const label = `${sources.length > 0 ? 'scenes' : 'scene'} ${scenes.map(({ id }) => id).join(', ')}`;
  const spareIds = spares.map(({ id }) => id);
  const choice = isChoice ? memory.noteChoice(primary.id, spareIds) : undefined;
  if (sources.length === 0) {
    const swap = update('scene', survivor, { primary_file: primary.id });
    return item(label, expect('scene', survivor, ['files']), [swap, choice]);
  }
  const cover = coverFrom === undefined ? undefined : { cover: pictureOf('scene', coverFrom, 'cover') };
  // What a source shares with scenes outside the group, the survivor will share with them.
  const lineages = sources.map(({ id }) => memory.noteSync(survivor.id, id, memory.syncedFields(id)));
  return item(
    label,
    [merge(survivor, sources, { ...values, ...cover }), choice, ...lineages],
    [
      ...doubledMarkers.map((marker) => ({
        ...destroy('marker', { ...marker, scene: survivor.id }),
        merged: true as const,
      })),
    ],
  );
}

/** A folder that no copy lies under may be a slip of the keyboard, and would protect nothing. */
function idleFolders(request: ResolveRequest, scenes: readonly Scene[]): Note[] {
  const isUsed = (folder: string): boolean =>
    scenes.some(({ files }) => files.some(({ path }) => isUnder(path, folder)));
  return (['prefer_paths', 'disposable_paths', 'protect_paths'] as const).flatMap((argument) => {
    const paths = scenes.length > 0 ? (request[argument]?.filter((folder) => !isUsed(folder)) ?? []) : [];
    return paths.length > 0 ? [{ note: 'idle_folders', argument, paths }] : [];
  });
}

function toPurge(settled: readonly Judgement[], court: Court): ResolveDetails['to_purge'] {
  return settled
    .filter(({ matched, survivor }) => (matched.get(survivor)?.length ?? 0) > 1)
    .map(({ survivor }) => ({
      scene_id: survivor.id,
      bytes: sum(judgeSpares(survivor, court).map(({ file, reasons }) => (reasons.length === 0 ? file.size : 0))),
    }))
    .sort((a, b) => b.bytes - a.bytes);
}

/** Judges every group, and drafts the merges of those that are safe, need only a sync, or are accepted. */
export async function planResolve(context: ToolContext, request: ResolveRequest): Promise<ResolveDraft> {
  const { filter: _filter, groups: named, keep, accept, ...given } = request;
  const { resolve: standingOptions } = context.settings;
  const options = withStanding(standingOptions, given);
  const usualRules = standingRules(context);
  const rules = arrangeRules(context.use(keeperRules).list(), options);

  const found = await findGroups(context, request, options);
  const scenes = found.groups.flat();
  requireInGroups(request, scenes);
  const evidence = await readEvidence(context, scenes);
  const synced = scenes.filter(({ id }) => evidence.syncedFields(id).includes('markers'));
  const markers = await readMarkers(context, synced);
  const standing: Court = { options: standingOptions, rules: usualRules, evidence };
  const [picked, accepted] = [new Set(keep), new Set(accept)];
  // To name a scene is to ask for its files to be judged afresh.
  const afresh = named && { chosenOver: (): string[] => [] };
  const court: Court = { options, rules, keep: picked, evidence: { ...evidence, ...afresh } };

  const judgements = found.groups.map((group) => judge(group, court));
  for (const judgement of judgements) requireKept(judgement, picked);
  const work = judgements
    .filter(({ losers }) => losers.length > 0)
    .map((judgement) => {
      const resolution = resolutionOf(judgement, court, markers);
      const isAccepted = judgement.scenes.some(({ id }) => accepted.has(id)) && canBeMerged(judgement);
      return { judgement, resolution, inPlan: judgement.verdict !== 'review' || isAccepted };
    })
    .sort((a, b) => b.resolution.reclaimableBytes - a.resolution.reclaimableBytes);
  const planned = work.filter(({ inPlan }) => inPlan);
  const groups = work.map(({ judgement, resolution, inPlan }) => groupReport(judgement, resolution, inPlan));

  const unruled = fieldsWithoutRule((await capabilitiesOf(context.stash)).fieldsOf('Scene'));
  const newFields: Note[] = unruled.length > 0 ? [{ note: 'unknown_fields', names: unruled }] : [];
  const bytes = sum(planned.map(({ resolution }) => resolution.reclaimableBytes));
  const counts = VERDICTS.map((verdict) => [verdict, groups.filter((group) => group.verdict === verdict).length]);
  const settled = judgements.filter(({ losers }) => losers.length === 0);
  return {
    items: planned.map(({ judgement, resolution }) =>
      itemFor(judgement, resolution, evidence, isDeliberate(judgement, resolution.spares, standing)),
    ),
    notes: [...newFields, { note: 'spares_stay', bytes }],
    details: {
      groups: await withStudioNames(context, groups),
      counts: Object.fromEntries(counts),
      reclaimable_bytes: bytes,
      to_purge: toPurge(settled, standing),
      coverage: found.coverage,
      warnings: [...newFields, ...idleFolders(request, scenes), ...found.warnings],
    },
  };
}
