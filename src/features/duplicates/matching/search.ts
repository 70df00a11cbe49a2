import type { Note } from '../../../changes/plan.js';
import { FingerprintReader, type Reading } from '../../../library/fingerprints/reader.js';
import { phashAt } from '../../../library/fingerprints/table.js';
import { type Filter, prepareSearch, runSearch, type Search } from '../../../library/search.js';
import type { Services, ToolContext } from '../../../toolkit/context.js';
import { slowReadNote } from '../../../toolkit/slow-reads.js';
import { standingOptions } from '../options.js';
import { type Coverage, coverageOf, firstScenes } from './coverage.js';
import { dismissedInTable } from './dismissals.js';
import { findDegeneratePhashes, type Matches, matchFingerprints } from './match.js';
import type { Criteria, DuplicateGroup } from './types.js';

export interface SearchArguments extends Partial<Criteria> {
  filter?: Filter;
  refresh?: boolean;
}

export interface DuplicateSearch {
  /** Largest saving first. A group of one scene holds two copies itself. */
  groups: DuplicateGroup[];
  criteria: Criteria;
  coverage: Coverage;
  warnings: Note[];
  /** Pairs that match, and are left out because they were dismissed. */
  dismissed_pairs: number;
  read_at: string;
  from_memory: boolean;
}

const SCENES_NAMED = 10;

function fingerprintReader({ stash, workspace }: Services): FingerprintReader {
  const reader = new FingerprintReader(stash);
  workspace.listeners.add(({ items }) => {
    const steps = items.flatMap(({ phases, remote }) => (remote === undefined ? phases.flat() : []));
    if (steps.some(({ kind }) => kind !== 'remember')) reader.forget();
  });
  return reader;
}

function criteriaOf(context: ToolContext, args: SearchArguments): Criteria {
  const standing = standingOptions(context);
  return {
    distance: args.distance ?? standing.distance ?? 4,
    duration_diff: args.duration_diff ?? standing.duration_diff ?? 1,
    match: [...new Set<Criteria['match'][number]>(args.match ?? standing.match ?? ['phash', 'oshash'])],
  };
}

function warningsOf(context: ToolContext, { files, slowReason }: Reading, { degenerate, commonUrls }: Matches): Note[] {
  const [firstRow, firstUrl] = [degenerate[0], commonUrls[0]];
  const notes: (Note | undefined | false)[] = [
    slowReason && slowReadNote(context, slowReason),
    firstRow !== undefined && {
      note: 'degenerate_phash',
      count: degenerate.length,
      phash: phashAt(files, firstRow),
      scene_ids: firstScenes(files, degenerate, SCENES_NAMED),
    },
    firstUrl && {
      note: 'common_url',
      count: commonUrls.length,
      scene_count: firstUrl.length,
      scene_id: String(firstUrl[0]?.sceneId),
    },
  ];
  return notes.filter((note) => typeof note === 'object');
}

async function touching(groups: DuplicateGroup[], filter: Search): Promise<DuplicateGroup[]> {
  const passing = new Set<string>();
  const among = groups.flatMap(({ scene_ids }) => scene_ids);
  for await (const records of runSearch(filter, [], among)) for (const { id } of records) passing.add(id);
  return groups.filter(({ scene_ids }) => scene_ids.some((id) => passing.has(id)));
}

/** Searches the whole library. What the arguments leave open comes from the config's `resolve`. */
export async function searchDuplicates(context: ToolContext, args: SearchArguments): Promise<DuplicateSearch> {
  const criteria = criteriaOf(context, args);
  // First, so that a mistake in the filter is refused at once.
  const filter = args.filter && (await prepareSearch(context.stash, 'scene', args.filter, context));
  const keyKinds = criteria.match.filter((kind) => kind === 'stash_id' || kind === 'url');
  const reading = await context.use(fingerprintReader).read(keyKinds, args.refresh ?? false, context);
  const matches = await matchFingerprints(reading, criteria, dismissedInTable(context, reading.files), context);
  return {
    groups: filter ? await touching(matches.groups, filter) : matches.groups,
    criteria,
    coverage: coverageOf(reading.files),
    warnings: warningsOf(context, reading, matches),
    dismissed_pairs: matches.keptApart,
    read_at: reading.readAt.toISOString(),
    from_memory: reading.fromMemory,
  };
}

/** The library's phashes that link nothing, including those that look sound but are on many films. Reads them all. */
export async function degeneratePhashes(context: ToolContext): Promise<Set<string>> {
  const { files } = await context.use(fingerprintReader).read([], false, context);
  return findDegeneratePhashes(files, context);
}
