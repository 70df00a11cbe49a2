import type { Note } from '../../../changes/plan.js';
import { invalidArgument } from '../../../common/errors.js';
import { unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { watchingReads } from '../../../toolkit/slow-reads.js';
import { isUnder } from '../copies/paths.js';
import type { ResolveOptions } from '../judge/options.js';
import type { FileCounts } from './coverage.js';
import { readFoundScenes, requireScenes, withTellingPhashes } from './read-scenes.js';
import { type SearchArguments, searchDuplicates } from './search.js';
import type { MatchKind } from './types.js';

export interface ResolveRequest extends ResolveOptions, Pick<SearchArguments, 'filter' | 'refresh'> {
  /** Groups of scene ids to judge, in place of a search. No scene may be in two. */
  groups?: readonly (readonly string[])[];
  keep?: readonly string[];
  /** Files that must stay. Only the review page sets it. */
  keep_files?: readonly string[];
  accept?: readonly string[];
  /** For the review, which lays the person's decisions over the groups itself. */
  ignore_decisions?: boolean;
}

interface Found {
  groups: Scene[][];
  coverage: FileCounts | null;
  warnings: Note[];
  /** By scene id, what has linked its group. Only a search knows. */
  matchedBy?: ReadonlyMap<string, MatchKind[]>;
}

function inGroups(groups: readonly (readonly string[])[], scenes: readonly Scene[]): Scene[][] {
  const byId = new Map(scenes.map((scene) => [scene.id, scene]));
  return groups.map((ids) => ids.flatMap((id) => byId.get(id) ?? [])).filter((group) => group.length > 0);
}

function requireInGroups(request: ResolveRequest, scenes: readonly Scene[]): void {
  const known = new Set(scenes.map(({ id }) => id));
  for (const name of ['keep', 'accept'] as const) {
    const strays = request[name]?.filter((id) => !known.has(id)) ?? [];
    if (strays.length === 0) continue;
    throw invalidArgument(
      `${name} names scene ${strays.slice(0, 20).join(', ')}, which is in none of the groups.`,
      `Take it out of ${name}, or use the same distance, match and filter as the call that listed it. If it has been merged since, call list_changes with its scene_id.`,
    );
  }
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

async function namedGroups(context: ToolContext, groups: readonly (readonly string[])[]): Promise<Found> {
  const ids = groups.flat();
  if (unique(ids).length < ids.length) throw invalidArgument('A scene is in two groups.', 'Name each scene once.');
  return { groups: inGroups(groups, await requireScenes(context, ids)), coverage: null, warnings: [] };
}

async function searchedGroups(context: ToolContext, args: SearchArguments): Promise<Found> {
  const { groups: matches, coverage, warnings, from_memory, read_at } = await searchDuplicates(context, args);
  const { scenes_without_phash: _listed, ...counts } = coverage;
  const seconds = Math.round((Date.now() - Date.parse(read_at)) / 1000);
  const groups = matches.map(({ scene_ids }) => scene_ids);
  const ids = groups.flat();
  // Scenes that are linked by their files have phashes that the search has vouched for.
  const isByFiles = matches.every(({ matched_by }) =>
    matched_by.every((kind) => kind === 'phash' || kind === 'oshash'),
  );
  const watched = watchingReads(context);
  const read = await readFoundScenes(watched, ids);
  // Where SQL fails, it has as a rule failed the search too.
  if (!warnings.some(({ note }) => note === 'sql_fallback')) warnings.push(...watched.slowReadNotes());
  const scenes = isByFiles ? read : await withTellingPhashes(context, read);
  return {
    groups: inGroups(groups, scenes),
    coverage: counts,
    matchedBy: new Map(matches.flatMap(({ scene_ids, matched_by }) => scene_ids.map((id) => [id, matched_by]))),
    warnings: from_memory ? [...warnings, { note: 'remembered_fingerprints', seconds }] : warnings,
  };
}

/** The groups that a request is about, read afresh. */
export async function findGroups(context: ToolContext, request: ResolveRequest): Promise<Found> {
  const { groups, distance, duration_diff, match, filter, refresh } = request;
  const found = await (groups
    ? namedGroups(context, groups)
    : searchedGroups(context, { distance, duration_diff, match, filter, refresh }));
  const scenes = found.groups.flat();
  requireInGroups(request, scenes);
  return { ...found, warnings: [...idleFolders(request, scenes), ...found.warnings] };
}
