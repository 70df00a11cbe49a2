import type { Note } from '../../../changes/plan.js';
import { FingerprintReader, type Reading } from '../../../library/fingerprints/reader.js';
import { type FileOwner, phashAt } from '../../../library/fingerprints/table.js';
import { type Filter, prepareSearch, runSearch, type Search } from '../../../library/search.js';
import type { Services, ToolContext } from '../../../toolkit/context.js';
import { slowReadNote } from '../../../toolkit/slow-reads.js';
import { configuredOptions } from '../judge/options.js';
import { dismissedInTable } from '../memory/dismissals.js';
import { type Coverage, coverageOf, firstScenes } from './coverage.js';
import { type FrameMatches, matchFrames, type SharedPair, type UnconfirmedPair } from './frames.js';
import { findDegeneratePhashes, type Matches, matchFingerprints } from './match.js';
import { type Criteria, DEFAULT_CRITERIA, type DuplicateGroup } from './types.js';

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
  /** Of a search that compares frames. */
  unconfirmed?: UnconfirmedPair[];
  shared?: SharedPair[];
  read_at: string;
  from_memory: boolean;
}

const SCENES_NAMED = 10;

/** For `context.use`. */
export function fingerprintReaders({ stash, workspace }: Services): Record<FileOwner, FingerprintReader> {
  const readers = { scene: new FingerprintReader(stash, 'scene'), image: new FingerprintReader(stash, 'image') };
  workspace.listeners.add(({ items }) => {
    const steps = items.flatMap(({ phases, remote }) => (remote === undefined ? phases.flat() : []));
    if (steps.some(({ kind }) => kind !== 'remember')) for (const reader of Object.values(readers)) reader.forget();
  });
  return readers;
}

export function criteriaOf(context: ToolContext, args: SearchArguments): Criteria {
  const configured = configuredOptions(context);
  return {
    distance: args.distance ?? configured.distance ?? DEFAULT_CRITERIA.distance,
    duration_diff: args.duration_diff ?? configured.duration_diff ?? DEFAULT_CRITERIA.duration_diff,
    match: [...new Set(args.match ?? configured.match ?? DEFAULT_CRITERIA.match)],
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

function frameWarnings({ unusable, unconfirmed, hasFfmpeg }: FrameMatches): Note[] {
  const notes: Note[] = [
    { note: 'unusable_sheets', count: unusable.length, scene_ids: unusable.slice(0, SCENES_NAMED) },
    { note: 'unconfirmed_frames', count: unconfirmed.length, has_ffmpeg: hasFfmpeg },
  ];
  return notes.filter(({ count }) => count);
}

export async function idsPassing(filter: Search, among?: string[]): Promise<Set<string>> {
  const passing = new Set<string>();
  for await (const records of runSearch(filter, [], among)) for (const { id } of records) passing.add(id);
  return passing;
}

/** Searches the whole library. What the arguments leave open comes from the config's `resolve`. */
export async function searchDuplicates(context: ToolContext, args: SearchArguments): Promise<DuplicateSearch> {
  const criteria = criteriaOf(context, args);
  // First, so that a mistake in the filter is refused at once.
  const filter = args.filter && (await prepareSearch(context.stash, 'scene', args.filter, context));
  const keyKinds = criteria.match.filter((kind) => kind === 'stash_id' || kind === 'url');
  const reading = await context.use(fingerprintReaders).scene.read(keyKinds, args.refresh ?? false, context);
  const dismissed = dismissedInTable(context, reading.files);
  const byFrames = criteria.match.includes('frames');
  // Frames are slow to compare, so there the filter runs first. Otherwise it runs on the few scenes that have matched.
  const wanted = filter && byFrames ? await idsPassing(filter) : undefined;
  const frames = byFrames ? await matchFrames(context, reading.files, dismissed, wanted) : undefined;
  const matches = await matchFingerprints({ ...reading, givenLinks: frames?.links }, criteria, dismissed, context);
  const passing =
    wanted ??
    (filter &&
      (await idsPassing(
        filter,
        matches.groups.flatMap(({ scene_ids }) => scene_ids),
      )));
  const groups = passing
    ? matches.groups.filter(({ scene_ids }) => scene_ids.some((id) => passing.has(id)))
    : matches.groups;
  return {
    groups: frames ? groups.map((group) => ({ ...group, pairs: frames.pairsAmong(group.scene_ids) })) : groups,
    criteria,
    coverage: { ...coverageOf(reading.files), ...(frames && { with_frames: frames.filesWithFrames }) },
    warnings: [...warningsOf(context, reading, matches), ...(frames ? frameWarnings(frames) : [])],
    unconfirmed: frames?.unconfirmed,
    shared: frames?.shared,
    dismissed_pairs: matches.keptApart,
    read_at: reading.readAt.toISOString(),
    from_memory: reading.fromMemory,
  };
}

/** The library's phashes that link nothing, including those that look ordinary but are on many films. Reads them all. */
export async function degeneratePhashes(context: ToolContext): Promise<Set<string>> {
  const { files } = await context.use(fingerprintReaders).scene.read([], false, context);
  return findDegeneratePhashes(files, context);
}
