import { z } from 'zod';
import { byteSize } from '../../../common/json.js';
import { sum } from '../../../common/lists.js';
import type { RecordOf } from '../../../library/record-types.js';
import { readRecords } from '../../../library/records.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { type Cursor, encodeCursor, fitting, PAGE_BYTES } from '../../../toolkit/paging.js';
import { renderNotes } from '../../../toolkit/plans/preview.js';
import type { DuplicateSearch } from './search.js';
import { type DuplicateGroup, MATCH_KINDS } from './types.js';

const FILE = z.object({
  id: z.string(),
  path: z.string(),
  size: z.number(),
  width: z.int(),
  height: z.int(),
  duration: z.number(),
  video_codec: z.string(),
});
const SCENE = z.object({ id: z.string(), title: z.string().nullable(), files: z.array(FILE) });
const PAIR = z.object({
  scene_id: z.string(),
  other_id: z.string(),
  offset_seconds: z.number().describe('Second t of scene_id is second t + offset_seconds of other_id, until an edit'),
  overlap: z.number().describe('The share of the shorter file that the other shows too'),
  mirrored: z.boolean(),
  turned: z.int().optional().describe('Degrees clockwise from scene_id to other_id'),
  reframed: z.literal(true).optional().describe("One shows only the middle of the other's picture"),
  segments: z
    .array(z.object({ from: z.number(), to: z.number(), other_from: z.number(), other_to: z.number() }))
    .describe('The seconds that both show. Unequal lengths mean another speed'),
});
export const PAIRS = z.array(PAIR).optional();
const GROUP = z.object({
  scene_ids: z.array(z.string()).describe('The first 1,000'),
  scene_count: z.int(),
  matched_by: z.array(z.enum(MATCH_KINDS)),
  reclaimable_bytes: z.number(),
  pairs: PAIRS.describe('Where frames were compared: each scene against the longest'),
  next: z.enum(['smart_resolve', 'purge_files']).describe('purge_files when one scene holds all the copies'),
  scenes: z.array(SCENE).describe('The first few that still exist, with the files that matched'),
});

export const SEARCH_PAGE = z.object({
  total_groups: z.int(),
  single_scene_groups: z.int(),
  reclaimable_bytes: z.number(),
  criteria: z.object({ distance: z.int(), duration_diff: z.number(), match: z.array(z.enum(MATCH_KINDS)) }),
  coverage: z.object({
    files: z.int(),
    with_phash: z.int(),
    with_frames: z.int().optional(),
    scenes_without_phash: z.array(z.string()),
  }),
  warnings: z.array(z.string()),
  dismissed_pairs: z.int().describe('Pairs that match, and are left out because they were dismissed'),
  unconfirmed: z
    .array(z.object({ scene_ids: z.array(z.string()) }))
    .optional()
    .describe('The likeliest pairs that share frames, and that only ffmpeg could settle'),
  total_shared: z.int().optional(),
  shared: z
    .array(PAIR.extend({ unmatched_seconds: z.number().describe('Of scene_id, found in no other film') }))
    .optional()
    .describe('Compilations and joined parts, each with a film that it holds stretches of'),
  from_memory: z.boolean().describe('The fingerprints are those that an earlier search read'),
  age_seconds: z.int().describe('Since the fingerprints were read'),
  groups: z.array(GROUP),
  next_cursor: z.string().nullable(),
});

export const MOST_IDS = 1000;
const MOST_PAIRS = 50;
export const MOST_DETAILED = 8;
export const DETAIL_BYTES = 6000;
const PAIR_BYTES = 9000;
/** So much of the first page goes to `shared`. The rest of that list follows the last group. */
const FIRST_SHARED_BYTES = 8000;
/** More groups than this never fit in a result, so their details are not worth reading. */
export const MOST_GROUPS = 60;

function describe(
  group: DuplicateGroup,
  records: ReadonlyMap<string, RecordOf<'scene', 'title' | 'files'>>,
): z.input<typeof GROUP> {
  const matched = new Set(group.file_ids);
  const scenes = group.scene_ids.slice(0, MOST_DETAILED).flatMap((id) => {
    const record = records.get(id);
    if (!record) return [];
    const files = record.files.filter((file) => matched.has(file.id)).slice(0, MOST_DETAILED);
    return { id, title: record.title, files: files.map((file) => FILE.parse(file)) };
  });
  return {
    scene_ids: group.scene_ids.slice(0, MOST_IDS),
    scene_count: group.scene_ids.length,
    matched_by: group.matched_by,
    reclaimable_bytes: group.reclaimable_bytes,
    ...(group.pairs && { pairs: fitting(group.pairs.slice(0, MOST_PAIRS), PAIR_BYTES) }),
    next: group.scene_ids.length > 1 ? 'smart_resolve' : 'purge_files',
    scenes: fitting(scenes, DETAIL_BYTES),
  };
}

/** Titles and files are read now, and only for the groups shown. */
export async function searchPage(
  context: ToolContext,
  search: DuplicateSearch,
  at: Cursor,
  limit: number,
): Promise<z.input<typeof SEARCH_PAGE>> {
  const { groups, shared = [], criteria, coverage, dismissed_pairs, from_memory } = search;
  const first = fitting(shared, groups.length > 0 ? FIRST_SHARED_BYTES : PAGE_BYTES);
  // A cursor counts the groups, or one place if there are none, and then the shared pairs that the first page left.
  const groupsEnd = Math.max(groups.length, 1);
  const later = at.offset < groupsEnd ? [] : fitting(shared.slice(first.length + at.offset - groupsEnd));
  const shown = groups.slice(at.offset, at.offset + Math.min(limit, MOST_GROUPS));
  const ids = shown.flatMap(({ scene_ids }) => scene_ids.slice(0, MOST_DETAILED));
  const records = await readRecords(context.stash, 'scene', ids, ['title', 'files'], context.signal);
  const described = shown.map((group) => describe(group, records));
  const items = fitting(described, PAGE_BYTES - (at.offset === 0 ? byteSize(first) : 0));
  const offset = at.offset + Math.max(items.length + later.length, 1);
  return {
    total_groups: groups.length,
    single_scene_groups: groups.filter(({ scene_ids }) => scene_ids.length === 1).length,
    reclaimable_bytes: sum(groups.map(({ reclaimable_bytes }) => reclaimable_bytes)),
    criteria,
    coverage,
    warnings: renderNotes(context, search.warnings),
    dismissed_pairs,
    ...(search.unconfirmed && { unconfirmed: at.offset === 0 ? search.unconfirmed.slice(0, MOST_PAIRS) : [] }),
    ...(search.shared && { total_shared: shared.length, shared: at.offset === 0 ? first : later }),
    from_memory,
    age_seconds: Math.max(Math.floor((Date.now() - Date.parse(search.read_at)) / 1000), 0),
    groups: items,
    next_cursor: offset < groupsEnd + shared.length - first.length ? encodeCursor({ ...at, offset }) : null,
  };
}
