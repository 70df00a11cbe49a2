import { expect, item } from '../../../../changes/build.js';
import type { Draft, Item, Note } from '../../../../changes/plan.js';
import { invalidArgument } from '../../../../common/errors.js';
import { chunks, compareIds, sum, unique } from '../../../../common/lists.js';
import { ENTITIES } from '../../../../library/entities.js';
import { requireRecords } from '../../../../library/records.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { acceptsAll } from '../../copies/decisions.js';
import { fileIdsOf, heirsOf, holderOf, type PictureSet, type PictureType } from '../../copies/picture-sets.js';
import { forbids } from '../../judge/holds.js';
import { COMPARE_MINUTES, type ResolveOptions, withConfigured } from '../../judge/options.js';
import type { KeeperContext } from '../../judge/pictures/keeper.js';
import type { ResolveRequest } from '../../matching/find-groups.js';
import { withStudioNames } from '../../merging/studio-names.js';
import { Comparer } from '../evidence/comparer.js';
import { gatherPictureEvidence } from '../evidence/gather.js';
import { GROUPS_AT_ONCE, readSets } from '../evidence/read-sets.js';
import type { PictureCoverage } from '../matching/image-search.js';
import { searchPictures } from '../matching/search.js';
import { type Carrying, carry } from './carry.js';
import { plannedLosses } from './planned-losses.js';
import { type PictureReport, pictureReport } from './report.js';
import { giveAllTo, type Settlement, settleGroup } from './settle-group.js';

/** What a plan of smart_resolve stores for images or galleries. */
export type PictureDetails = {
  type: PictureType;
  /** Largest saving first. */
  pictures: PictureReport[];
  /** Groups that the time did not last for. */
  not_reached: number;
  coverage: PictureCoverage | null;
  warnings: Note[];
};

const FOR_FILMS = ['rule_order', 'disable_rules', 'codec_order', 'survivor'] as const;

type Found = Pick<PictureDetails, 'coverage' | 'warnings'> & { groups: readonly (readonly string[])[] };

async function findGroups(context: ToolContext, type: PictureType, request: ResolveRequest): Promise<Found> {
  const unfit = FOR_FILMS.filter((name) => request[name] !== undefined);
  if (unfit.length > 0)
    throw invalidArgument(
      `Only scenes take ${unfit.join(', ')}.`,
      'Choose among pictures with keep, prefer_paths or disposable_paths.',
    );
  let found: Found;
  if (request.groups) {
    await requireRecords(context.stash, type, request.groups.flat(), [], context.signal);
    found = { groups: request.groups, coverage: null, warnings: [] };
  } else {
    const { groups, coverage, warnings } = await searchPictures(context, type, request);
    found = { groups: groups.map(({ ids }) => ids), coverage, warnings };
  }
  const known = new Set(found.groups.flat());
  for (const name of ['keep', 'accept'] as const) {
    const strays = request[name]?.filter((id) => !known.has(id)) ?? [];
    if (strays.length === 0) continue;
    throw invalidArgument(
      `${name} names ${type} ${strays.slice(0, 20).join(', ')}, which is in none of the groups.`,
      `Take it out of ${name}, or use the same distance and filter as the call that listed it.`,
    );
  }
  return found;
}

/** Whatever `keep` names stays, so a plan never quietly gives it up. */
function requireKept({ losses }: Settlement, keep: ReadonlySet<string>): void {
  const lost = losses.find(({ goes, stays }) => keep.has(goes.record.id) && goes.record.id !== stays.record.id)?.goes;
  if (!lost) return;
  throw invalidArgument(
    `keep names ${lost.type} ${lost.record.id}, but its file is missing, broken or in a trash folder, or keep names another of its group too.`,
    'Name one intact copy of each group. If both are to stay, call dismiss_duplicates.',
  );
}

function itemFor(
  type: PictureType,
  planned: readonly Settlement[],
  carryings: readonly Carrying[],
  options: ResolveOptions,
): Item {
  const losses = planned.flatMap((each) => each.losses);
  const records = unique(losses.flatMap(({ goes, stays }) => [stays.record, goes.record]));
  const ids = records.map(({ id }) => id).sort(compareIds);
  const label = `${ids.length > 1 ? ENTITIES[type].list.key : type} ${ids.join(', ')}`;
  const checks = records.map((record) => expect(type, record, ['files']));
  return {
    ...item(
      label,
      checks,
      carryings.flatMap(({ steps }) => steps),
    ),
    losses: losses.flatMap((loss) => plannedLosses('merge', loss, options)),
  };
}

interface Judging extends KeeperContext {
  type: PictureType;
  comparer: Comparer;
  accept: ReadonlySet<string>;
  /** The call's own options. */
  given: ResolveOptions;
}

async function resolveGroup(sets: PictureSet[], judging: Judging): Promise<{ reports: PictureReport[]; item?: Item }> {
  const { type, comparer, accept, evidence, given, keep } = judging;
  let { settled, open } = await settleGroup(sets, comparer, judging);
  const isNamed = sets.some(({ record }) => accept.has(record.id));
  const rivals = open ? [open.keeper, ...open.losses.map(({ goes }) => goes)] : [];
  const decision = evidence.decisions[type].on(rivals.map(holderOf))?.decision;
  if (open && (isNamed || decision?.choice === 'merge')) {
    const all = await giveAllTo(open.keeper, sets, comparer, judging);
    const holds = all.losses.flatMap((loss) => loss.holds);
    const isAccepted =
      isNamed ||
      (decision &&
        acceptsAll(
          decision,
          holds.map(({ hold }) => hold),
        ));
    if (isAccepted && !holds.some((hold) => forbids(hold, 'merge'))) [settled, open] = [[all], undefined];
  }
  for (const settlement of settled) requireKept(settlement, keep);
  const carryingsOf = (settlements: readonly Settlement[]): Carrying[] => {
    const losses = settlements.flatMap((each) => each.losses);
    const going = fileIdsOf(losses.map(({ goes }) => goes));
    return carry(
      losses.flatMap((loss) => heirsOf(loss, going)),
      evidence,
    );
  };
  const reports = [...settled, ...(open ? [open] : [])].map((each) =>
    pictureReport(each, carryingsOf([each]), each !== open),
  );
  return { reports, item: settled.length > 0 ? itemFor(type, settled, carryingsOf(settled), given) : undefined };
}

/** Compares the copies of every group, largest saving first, and drafts the copying of values to each keeper. */
export async function planPictureResolve(
  context: ToolContext,
  type: PictureType,
  request: ResolveRequest,
): Promise<Draft & { details: PictureDetails }> {
  const { groups, coverage, warnings } = await findGroups(context, type, request);
  const { protect_paths, disable_protections } = request;
  const options = withConfigured(context, request);
  const deadline = Date.now() + (options.compare_minutes ?? COMPARE_MINUTES) * 60_000;
  const comparer = new Comparer(context, deadline);
  const [keep, accept] = [new Set(request.keep), new Set(request.accept)];
  const results: Awaited<ReturnType<typeof resolveGroup>>[] = [];
  let done = 0;
  for (const batch of chunks(groups, GROUPS_AT_ONCE[type])) {
    const sets = await readSets(context, type, batch.flat());
    const evidence = await gatherPictureEvidence(context, [...sets.values()].flat(), 'plan');
    const judging = { type, comparer, options, evidence, keep, accept, given: { protect_paths, disable_protections } };
    for (const ids of batch) {
      context.signal.throwIfAborted();
      context.progress(done++, groups.length, 'Comparing pictures');
      const result = await comparer.unlessOutOfTime(() =>
        resolveGroup(
          ids.flatMap((id) => sets.get(id) ?? []),
          judging,
        ),
      );
      if (result) results.push(result);
    }
  }
  const pictures = await withStudioNames(
    context,
    results.flatMap(({ reports }) => reports),
  );
  pictures.sort((a, b) => b.reclaimable_bytes - a.reclaimable_bytes);
  const bytes = sum(pictures.map((report) => (report.in_plan ? report.reclaimable_bytes : 0)));
  return {
    items: results.flatMap((result) => result.item ?? []),
    notes: [{ note: 'pictures_stay', bytes }],
    details: { type, pictures, not_reached: groups.length - results.length, coverage, warnings },
  };
}
