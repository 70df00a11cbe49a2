import { setImmediate } from 'node:timers/promises';
import type { Draft, Item, Note } from '../../../changes/plan.js';
import { invalidArgument } from '../../../common/errors.js';
import { chunks, sum } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { EntityRecord } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { acceptsAll, Decisions } from '../copies/decisions.js';
import { isUnderAny } from '../copies/paths.js';
import { Gatherer, GROUPS_PER_BATCH } from '../evidence/gather.js';
import type { Groups } from '../evidence/reader.js';
import { type Judgement, judgeAsDecided, type ResolveContext, VERDICTS, type Verdict } from '../judge/judge.js';
import { mayGo, reasonsAgainst, sparesOf } from '../judge/losses.js';
import { configuredOptions, type ResolveOptions, withConfigured } from '../judge/options.js';
import { isAnsweredBySync } from '../judge/protections.js';
import { arrangeRules, configuredRules, keeperRules } from '../judge/rules.js';
import type { FileCounts } from '../matching/coverage.js';
import { findGroups, type ResolveRequest } from '../matching/find-groups.js';
import type { MatchKind } from '../matching/types.js';
import type { Memory } from '../memory/carried-history.js';
import { readMarkers } from '../merging/markers-and-covers.js';
import { canBeMerged, isDeliberate, resolutionOf } from '../merging/resolution.js';
import { mayBeShifted } from '../merging/shifted-times.js';
import { withStudioNames } from '../merging/studio-names.js';
import { type GroupReport, groupReport } from '../reports/group-report.js';
import { compareGroups, type OpenGroup, openPairsOf } from './compare-groups.js';
import { mergeItem } from './merge-item.js';

export type { ResolveRequest };

/** What a plan of smart_resolve stores. */
export type ResolveDetails = {
  /** Largest saving first. */
  groups: GroupReport[];
  counts: Record<Verdict, number>;
  /** Of the groups in the plan. */
  reclaimable_bytes: number;
  /** Scenes that hold a spare copy, and whose primary file is the right one. Those with most to free come first. */
  to_purge: { scene_id: string; bytes: number }[];
  coverage: FileCounts | null;
  /** By the keeper's id, what has linked its group, where frames were searched. */
  matched_by?: Record<string, MatchKind[]>;
  warnings: Note[];
};

export type ResolveDraft = Draft & { details: ResolveDetails };

/** A plan must not quietly have another keeper than the one that was asked for. */
function requireKept({ scenes, keeper }: Judgement, keep?: ReadonlySet<string>): void {
  const picked = scenes.map(({ id }) => id).filter((id) => keep?.has(id));
  if (picked.length > 1) {
    throw invalidArgument(
      `keep names scenes ${picked.join(', ')}, which are in one group, and a group has one keeper.`,
      'Name one of them. If both are to stay, call dismiss_duplicates.',
    );
  }
  if (picked.length === 1 && picked[0] !== keeper.scene.id) {
    throw invalidArgument(
      `Scene ${picked[0]} cannot be the keeper: its file is missing, broken or in a trash folder, or it has none.`,
      'Bring the file back, or take the scene out of keep. With survivor "oldest", the oldest record takes the best file.',
    );
  }
}

const NO_DECISIONS = new Decisions();

function withoutDecisions(context: ResolveContext): ResolveContext {
  return { ...context, evidence: { ...context.evidence, decisions: NO_DECISIONS } };
}

/** What an acceptance must have covered. */
function warningsIn({ holds, losers }: Judgement): string[] {
  const exceptions = losers.flatMap((loser) => loser.exceptions).filter((code) => !isAnsweredBySync(code));
  return [...holds.map(({ hold }) => hold), ...exceptions];
}

interface JudgingInput {
  resolveContext: ResolveContext;
  /** As the config alone would have it, which is how later calls will judge. */
  configured: ResolveContext;
  memory: Memory;
  given: ResolveOptions;
  accepted: ReadonlySet<string>;
  /** Takes a group that must have its films compared before it is judged. */
  putsOff?(judgement: Judgement, group: readonly Scene[]): boolean;
  /** The scenes that the call names in any way. */
  named: ReadonlySet<string>;
}

type JudgedGroups = Pick<ResolveDetails, 'to_purge'> & { work: { report: GroupReport; item?: Item }[] };

/** Adds a group to `judged`. Only its report is kept, since a judgement holds whole scenes. */
function judgeGroup(
  group: readonly Scene[],
  markers: ReadonlyMap<string, EntityRecord>,
  { resolveContext, configured, memory, given, accepted, named, putsOff }: JudgingInput,
  judged: JudgedGroups,
): void {
  const { scenes, decision, taken_out, judgement } = judgeAsDecided(group, resolveContext);
  const { losers, matched, survivor, verdict } = judgement;
  requireKept(judgement, resolveContext.keep);
  if (putsOff?.(judgement, group)) return;
  if (losers.length > 0) {
    const resolution = resolutionOf(judgement, memory, markers);
    const is_accepted = decision !== undefined && acceptsAll(decision, warningsIn(judgement));
    const is_undone = decision?.is_relayed === true && !group.some(({ id }) => named.has(id));
    const isAccepted = is_accepted || scenes.some(({ id }) => accepted.has(id));
    const inPlan = !is_undone && (verdict !== 'review' || (isAccepted && canBeMerged(judgement)));
    const isDecided = decision !== undefined || judgement.holds.some(({ hold }) => hold === 'decided');
    const isChoice = inPlan && isDeliberate(judgement, resolution.spares, withoutDecisions(configured));
    judged.work.push({
      report: {
        ...groupReport(judgement, resolution, inPlan),
        ...(isDecided && { decided: { is_accepted, is_undone, taken_out } }),
      },
      item: inPlan ? mergeItem(judgement, resolution, { memory, given, isChoice }) : undefined,
    });
  } else if ((matched.get(survivor)?.length ?? 0) > 1) {
    const spares = sparesOf(survivor);
    // A purge of this scene would not know what the call was told to protect.
    if (spares.some(({ goes }) => isUnderAny(goes.file.path, given.protect_paths))) return;
    const free = spares.filter((loss) => mayGo(reasonsAgainst([loss], configured)));
    judged.to_purge.push({ scene_id: survivor.id, bytes: sum(free.map(({ goes }) => goes.file.size)) });
  }
}

async function judgeAll(
  context: ToolContext,
  batches: AsyncIterable<Groups> | Iterable<Groups>,
  total: number,
  input: JudgingInput,
  judged: JudgedGroups = { work: [], to_purge: [] },
): Promise<JudgedGroups> {
  const markersMayChange = (group: readonly Scene[]): readonly Scene[] =>
    group.some(({ markers }) => markers.length > 0) && mayBeShifted(group, input.configured.evidence)
      ? group
      : group.filter(({ id }) => input.memory.syncedFields(id).includes('markers'));
  let done = 0;
  context.progress(done, total, 'Judging groups');
  for await (const batch of batches) {
    context.signal.throwIfAborted();
    const markers = await readMarkers(context, batch.flatMap(markersMayChange));
    for (const group of batch) {
      judgeGroup(group, markers, input, judged);
      // Stash would stand idle if its answers about the next batch had to wait.
      await setImmediate();
    }
    done += batch.length;
    context.progress(done, total, 'Judging groups');
  }
  judged.work.sort((a, b) => b.report.reclaimable_bytes - a.report.reclaimable_bytes);
  judged.to_purge.sort((a, b) => b.bytes - a.bytes);
  return judged;
}

/** Judges every group, and drafts the merges of those that are safe, need only a sync, or are accepted. */
export async function planResolve(context: ToolContext, request: ResolveRequest): Promise<ResolveDraft> {
  const {
    filter: _filter,
    refresh: _refresh,
    groups: named,
    keep,
    keep_files,
    accept,
    ignore_decisions,
    ...given
  } = request;
  const configured = { options: configuredOptions(context), rules: configuredRules(context) };
  const options = withConfigured(context, given);
  const rules = arrangeRules(context.use(keeperRules).list(), options);

  const { groups: found, coverage, warnings, matchedBy } = await findGroups(context, request);
  // A count within one batch would tell the user nothing.
  const gatherer = await Gatherer.open({ ...context, progress: (): void => {} }, found.flat(), 'verdict');
  const { evidence } = gatherer;
  // To name a scene is to ask for its files to be judged afresh.
  const afresh = named && { chosenOver: (): string[] => [] };
  const input: JudgingInput = {
    resolveContext: {
      options,
      rules,
      keep: new Set(keep),
      keepFiles: new Set(keep_files),
      evidence: { ...evidence, ...afresh, ...(ignore_decisions && { decisions: NO_DECISIONS }) },
    },
    configured: { ...configured, evidence },
    memory: evidence,
    given,
    accepted: new Set(accept),
    named: new Set([keep ?? [], accept ?? [], ...(named ?? [])].flat()),
  };
  const open: OpenGroup[] = [];
  const putsOff = (judgement: Judgement, group: readonly Scene[]): boolean => {
    const pairs = openPairsOf(judgement, gatherer);
    if (pairs.length > 0) open.push({ scenes: group, pairs });
    return pairs.length > 0;
  };
  const judged = await judgeAll(context, gatherer.readInBatches(found), found.length, { ...input, putsOff });
  await compareGroups(context, open, gatherer, input.resolveContext);
  const { work, to_purge } =
    open.length > 0
      ? await judgeAll(
          context,
          chunks(
            open.map(({ scenes }) => scenes),
            GROUPS_PER_BATCH,
          ),
          open.length,
          input,
          judged,
        )
      : judged;

  const groups = await withStudioNames(
    context,
    work.map(({ report }) => report),
  );
  const bytes = sum(groups.filter(({ in_plan }) => in_plan).map(({ reclaimable_bytes }) => reclaimable_bytes));
  const count = groups.filter(({ decided }) => decided && !decided.is_undone).length;
  if (count > 0) warnings.push({ note: 'person_decided', count });
  const declined = found.flat().flatMap(({ files }) => files.filter(evidence.isDeclined));
  if (declined.length > 0) warnings.push({ note: 'person_declined', count: declined.length });
  const counts = VERDICTS.map((verdict) => [verdict, groups.filter((group) => group.verdict === verdict).length]);
  return {
    items: work.flatMap((entry) => entry.item ?? []),
    notes: [{ note: 'spares_stay', bytes }],
    details: {
      groups,
      counts: Object.fromEntries(counts),
      reclaimable_bytes: bytes,
      to_purge,
      coverage,
      ...(options.match?.includes('frames') && {
        matched_by: Object.fromEntries(groups.map(({ keeper_id }) => [keeper_id, matchedBy?.get(keeper_id) ?? []])),
      }),
      warnings,
    },
  };
}
