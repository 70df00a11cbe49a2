import { z } from 'zod';
import { invalidArgument } from '../../../common/errors.js';
import { subtract, unique } from '../../../common/lists.js';
import { DUPLICATE_TYPES, type DuplicateType } from '../copies/picture-sets.js';
import { PROTECTION_CODES } from './protections.js';

export const TYPE = z.enum(DUPLICATE_TYPES).optional().describe('Default: scene');

/** `scene_ids` is for scenes, and `ids` for any type. */
export function idsOfType(args: { type?: DuplicateType; ids?: string[]; scene_ids?: string[] }): string[] | undefined {
  const { type = 'scene', ids, scene_ids } = args;
  if (!scene_ids || (!ids && type === 'scene')) return ids ?? scene_ids;
  throw invalidArgument(
    ids ? 'Give ids or scene_ids, not both.' : `scene_ids names scenes, and type is ${type}.`,
    `Put the ids of each ${type} in ids.`,
  );
}

/** How files are matched. Nothing here has a default in the schema, so that a user's configured values can fill in. */
export const MATCH_OPTIONS = {
  distance: z.int().min(0).max(16).optional().describe('Most phash bits that may differ (4)'),
  duration_diff: z.number().optional().describe('Most seconds that lengths may differ (1); negative: any'),
  match: z
    .array(z.enum(['phash', 'oshash', 'stash_id', 'url', 'frames']))
    .min(1)
    .optional()
    .describe(
      'Default: phash, oshash. frames: also trims, edits, mirrors and the films in a compilation; slow at first',
    ),
};

const MOST_NAMES = 100;

/** A refinement, since every keyword costs bytes in tools/list. */
export const NAMES = z
  .array(z.string())
  .refine((names) => names.length <= MOST_NAMES, `must have at most ${MOST_NAMES} entries`)
  .refine((names) => names.every((name) => name.trim() !== ''), 'must have no empty entry')
  .optional();

/** A name that no schema can list, in the form of our codes: "Stash ID" is stash_id. */
export function asCode(name: string): string {
  return name
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_');
}

export const DISABLE_PROTECTIONS = z
  .array(z.enum(PROTECTION_CODES))
  .optional()
  .describe('Protections that the user waives');

export const ALLOW_SOFTER = z.boolean().optional().describe('A slightly softer transcode may be the keeper');

/** The arguments of smart_resolve that the config's `resolve` may hold too. */
export const RESOLVE_OPTIONS = {
  ...MATCH_OPTIONS,
  rule_order: NAMES.describe(
    'Rules to run first. Usual order: resolution, framerate, codec, upgrade, duration, size (smallest), date, groups, stash_id, performers, markers, tags, file_count, metadata, plain_name, scene_id. Only if named: bit_rate, largest',
  ),
  disable_rules: NAMES.describe('Keeper rules to leave out'),
  codec_order: NAMES.describe('Best first (av1, hevc, h264)'),
  disable_protections: DISABLE_PROTECTIONS,
  prefer_paths: NAMES.describe('Folders whose copy wins, best first'),
  disposable_paths: NAMES.describe('Folders whose copy loses'),
  protect_paths: NAMES.describe('Folders whose copies are never given up'),
  allow_softer: ALLOW_SOFTER,
  compare_minutes: z.number().min(0).max(1440).optional().describe('Time for comparing (10)'),
  survivor: z.enum(['keeper', 'oldest']).optional().describe('oldest: the oldest scene takes the best file'),
};

export type ResolveOptions = z.output<z.ZodObject<typeof RESOLVE_OPTIONS>>;

/** As much of a server as holds the config. */
export type Configured = { settings: { resolve: unknown } };

/** The config's `resolve`, which was checked at the start. */
export function configuredOptions({ settings }: Configured): ResolveOptions {
  return z.object(RESOLVE_OPTIONS).parse(settings.resolve);
}

/** A call's values replace the configured ones, but it can only add to the protected paths. */
export function withConfigured(services: Configured, given: ResolveOptions): ResolveOptions {
  const configured = configuredOptions(services);
  const present = Object.entries(given).filter(([, value]) => value !== undefined);
  const protect_paths = [...(configured.protect_paths ?? []), ...(given.protect_paths ?? [])];
  return { ...configured, ...Object.fromEntries(present), protect_paths };
}

export const COMPARE_MINUTES = 10;

/** `acceptable` are the ids of the spares whose reasons a caller may overrule. */
export function requireAcceptable(accepted: readonly string[], acceptable: readonly string[]): void {
  const refused = subtract(unique(accepted), acceptable);
  if (refused.length === 0) return;
  throw invalidArgument(
    `accept_files cannot take file ${refused.slice(0, 20).join(', ')}: it is none of these spares, or nothing overrules the reason why it stays.`,
    'Call purge_files without accept_files, and name only ids from its list `acceptable`.',
  );
}
