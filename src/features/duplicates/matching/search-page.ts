import { z } from 'zod';
import { sum } from '../../../common/lists.js';
import type { RecordOf } from '../../../library/record-types.js';
import { readRecords } from '../../../library/records.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { type Cursor, fitting, pageFrom } from '../../../toolkit/paging.js';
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
export const PAIRS = z
  .array(
    z.object({
      scene_id: z.string(),
      other_id: z.string(),
      offset_seconds: z.number().describe('Second t of scene_id is second t + offset_seconds of other_id'),
      overlap: z.number().describe('The share of the shorter file that the other shows too'),
      mirrored: z.boolean(),
    }),
  )
  .optional();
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
  from_memory: z.boolean().describe('The fingerprints are those that an earlier search read'),
  age_seconds: z.int().describe('Since the fingerprints were read'),
  groups: z.array(GROUP),
  next_cursor: z.string().nullable(),
});

export const MOST_IDS = 1000;
const MOST_PAIRS = 50;
export const MOST_DETAILED = 8;
export const DETAIL_BYTES = 6000;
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
    ...(group.pairs && { pairs: group.pairs.slice(0, MOST_PAIRS) }),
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
  const { groups, criteria, coverage, dismissed_pairs, from_memory } = search;
  const shown = groups.slice(at.offset, at.offset + Math.min(limit, MOST_GROUPS));
  const ids = shown.flatMap(({ scene_ids }) => scene_ids.slice(0, MOST_DETAILED));
  const records = await readRecords(context.stash, 'scene', ids, ['title', 'files'], context.signal);
  const described = shown.map((group) => describe(group, records));
  const { items, next_cursor } = pageFrom(described, at, groups.length);
  return {
    total_groups: groups.length,
    single_scene_groups: groups.filter(({ scene_ids }) => scene_ids.length === 1).length,
    reclaimable_bytes: sum(groups.map(({ reclaimable_bytes }) => reclaimable_bytes)),
    criteria,
    coverage,
    warnings: renderNotes(context, search.warnings),
    dismissed_pairs,
    ...(search.unconfirmed && { unconfirmed: at.offset === 0 ? search.unconfirmed.slice(0, MOST_PAIRS) : [] }),
    from_memory,
    age_seconds: Math.max(Math.floor((Date.now() - Date.parse(search.read_at)) / 1000), 0),
    groups: items,
    next_cursor,
  };
}
