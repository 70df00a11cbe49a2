import { z } from 'zod';
import { ENTITY_TYPES } from '../library/entities.js';
import { CATEGORIES, MODES } from './guard.js';

/** The settings that every tool may read, with their defaults. They hold no secret. */
export const COMMON_SETTINGS = z.strictObject({
  $schema: z.string().optional().describe('For your editor: where mcp.config.schema.json is'),
  stash: z
    .strictObject({
      url: z.string().default('http://localhost:9999').describe("Stash's address, with its sub-path if it has one"),
      max_requests_per_second: z
        .number()
        .positive()
        .default(20)
        .describe('GraphQL requests; media requests run 4 at a time'),
      timeout_seconds: z.number().positive().max(3600).default(60).describe('How long one request may take'),
      sql_reads: z
        .union([z.literal('auto'), z.boolean()])
        .default('auto')
        .describe('Read many records at once by SQL, which is much quicker; auto: yes, except in read_only'),
      path_map: z
        .record(z.string().trim().min(1), z.string().trim().min(1))
        .default({})
        .describe(
          'Folders as Stash names them, and where this machine has them; for its trash, zips and the files beside a video',
        ),
    })
    .prefault({}),
  safety: z
    .strictObject({
      mode: z.enum(MODES).default('cautious').describe('What may be changed, and who must agree'),
      require_confirmation_for: z
        .array(z.enum(CATEGORIES))
        .default(['modify'])
        .describe('Categories of tools that wait for apply_plan'),
      blocked_tools: z.array(z.string()).default([]).describe('Hidden and denied in every mode'),
      max_undo_stack: z
        .int()
        .min(1)
        .default(50)
        .describe('How many edits can be undone, and as many merges and deletions besides'),
      allow_permanent_delete: z.boolean().default(false).describe('Delete files even when Stash has no trash folder'),
    })
    .prefault({}),
  privacy: z
    .strictObject({
      hide_fields: z.array(z.string()).default([]).describe('Fields that never reach the model'),
      allow_images: z.boolean().default(false).describe('Let view_scenes show covers to the model'),
    })
    .prefault({}),
  cache: z
    .strictObject({
      ttl_minutes: z
        .partialRecord(z.enum(ENTITY_TYPES), z.number().min(0))
        .default({})
        .describe('How long get_entities may answer from memory, by type; 30 unless given'),
      max_entries: z.int().min(1).default(10_000).describe('How many entities are kept in memory'),
      max_megabytes: z.number().positive().default(500).describe('And how much room they may take'),
    })
    .prefault({}),
  server: z
    .strictObject({
      allowed_hosts: z
        .array(z.string())
        .default([])
        .describe('More names that may stand in a Host or Origin header, such as that of a reverse proxy'),
      max_message_bytes: z
        .int()
        .min(1024)
        .max(100_000_000)
        .default(4_194_304)
        .describe(
          'The longest message accepted. Past it: 413 on HTTP, close code 1009 on WebSocket, error -32600 on stdio',
        ),
      max_connections: z
        .int()
        .min(1)
        .default(128)
        .describe(
          'WebSockets, or HTTP sessions, at one time. Past it: 503, unless a session has been quiet for a minute. Sockets are capped at four times this, plus 16',
        ),
      max_calls_per_second: z
        .number()
        .min(1)
        .default(200)
        .describe(
          "For each network connection; it may save up 5 seconds' worth. Past it: 429 on HTTP, error -32000 on WebSocket",
        ),
      idle_seconds: z
        .number()
        .positive()
        .max(86_400)
        .default(1800)
        .describe(
          'A network connection that is silent for this long is closed. A ping or an open event stream counts as use',
        ),
    })
    .prefault({}),
  // Its keys belong to the duplicates feature, and server/settings/schema.ts fills them in.
  resolve: z.looseObject({}).prefault({}),
  toolsets: z
    .array(z.string())
    .default([])
    .describe(
      'Offer only these tools, for a small model: browse, duplicates, history, editing, tasks, sync, extensions. None means all',
    ),
  ffmpeg_path: z
    .union([z.string().trim().min(1), z.literal(false)])
    .optional()
    .describe('The ffmpeg program, by default the one on the PATH; false: use none'),
  export_dir: z.string().optional().describe('Where large exports go; by default "exports" in the data folder'),
  prompts_dir: z.string().optional().describe('Templates here add to or replace those in prompts/'),
  remotes: z
    .record(
      z.string(),
      z.strictObject({
        url: z.string().describe("That Stash's address"),
        api_key_env: z.string().optional().describe('The environment variable that holds its API key'),
        mappings: z
          .partialRecord(z.enum(['tag', 'performer', 'studio', 'group']), z.record(z.string(), z.string()))
          .optional()
          .describe('For each type, names here and what they are called there'),
      }),
    )
    .default({})
    .describe('Other Stash libraries, by name'),
  extensions: z.array(z.string()).default([]).describe('Folders that hold extensions'),
  extension_config: z
    .record(z.string(), z.unknown())
    .default({})
    .describe("Each extension's own settings, by its name"),
  extension_timeout_seconds: z
    .number()
    .positive()
    .max(3600)
    .default(30)
    .describe('How long an extension may take to load, or to activate'),
});

export type Settings = z.output<typeof COMMON_SETTINGS>;
