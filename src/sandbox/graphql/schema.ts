import { buildSchema, type GraphQLObjectType, type GraphQLSchema } from 'graphql';
import { filterTypes } from '../filters/types.js';
import type { Version } from '../model/entities.js';
import { LATER_TYPES, type LaterFields } from '../model/later-fields.js';
import type { State } from '../model/state.js';
import { CRUD_MUTATIONS } from '../mutations/crud.js';
import { FILE_MUTATIONS } from '../mutations/files.js';
import { mergeMutations } from '../mutations/merges.js';
import { SCENE_MUTATIONS } from '../mutations/scenes.js';
import { TASK_MUTATIONS } from '../mutations/tasks.js';
import { inputTypes } from './inputs.js';
import { BASE_FILE, objectTypes } from './objects.js';
import { fireHooks, PLUGIN_QUERIES, PLUGIN_TYPES } from './plugins.js';
import { QUERIES, RESULT_TYPES, SUBSCRIPTIONS } from './queries.js';
import { SAVED_FILTER_MUTATIONS, SAVED_FILTER_QUERIES, SAVED_FILTER_TYPES } from './saved-filters.js';
import { SCRAPER_TYPES } from './scrapers.js';
import { fieldName } from './table.js';

const PLAIN_TYPES = `
  scalar Time scalar Timestamp scalar Int64 scalar Map scalar Any
  union VisualFile = VideoFile | ImageFile
  enum GenderEnum { MALE FEMALE TRANSGENDER_MALE TRANSGENDER_FEMALE INTERSEX NON_BINARY }
  enum CircumcisedEnum { CUT UNCUT }
  type StashID { endpoint: String!, stash_id: String!, updated_at: Time! }
  type Fingerprint { type: String!, value: String! }
  type VideoCaption { language_code: String!, caption_type: String! }
  type SceneGroup { group: Group!, scene_index: Int }
  type GroupDescription { group: Group!, description: String }
  type ScenePathsType { screenshot: String, stream: String, preview: String, funscript: String }
  type GalleryPathsType { cover: String!, preview: String! }
  type ImagePathsType { thumbnail: String, image: String }
  type HistoryMutationResult { count: Int!, history: [Time!]! }
  type FindFilesResultType { count: Int!, files: [BaseFile!]! }
  type StatsResultType {
    scene_count: Int!, performer_count: Int!, studio_count: Int!, tag_count: Int!, group_count: Int!
    gallery_count: Int!, image_count: Int!, scenes_size: Float!, scenes_duration: Float!
  }
  type Directory { path: String!, directories: [String!]! }
  type Version { version: String, hash: String!, build_time: String! }
  enum SystemStatusEnum { SETUP NEEDS_MIGRATION OK }
  type SystemStatus { status: SystemStatusEnum!, os: String!, appSchema: Int!, databaseSchema: Int, databasePath: String }
  type StashConfig { path: String!, excludeVideo: Boolean!, excludeImage: Boolean! }
  type ConfigGeneralResult {
    databasePath: String!, deleteTrashPath: String!, generatedPath: String!, excludes: [String!]!
    stashes: [StashConfig!]!, stashBoxes: [StashBox!]!
  }
  type ConfigResult { general: ConfigGeneralResult!, ui: Map! }
  enum LogLevel { Trace Debug Info Progress Warning Error }
  type LogEntry { time: Time!, level: LogLevel!, message: String! }
  enum JobStatus { READY RUNNING FINISHED STOPPING CANCELLED FAILED }
  type Job {
    id: ID!, status: JobStatus!, description: String!, subTasks: [String!], progress: Float, error: String
    addTime: Time!, startTime: Time, endTime: Time
  }
  enum JobStatusUpdateType { ADD REMOVE UPDATE }
  type JobStatusUpdate { type: JobStatusUpdateType!, job: Job! }`;

/**
 * The schema of one Stash version, with its resolvers. A `lenient` one has only nullable mutations,
 * so that graphql-js goes on to later fields after a failure, as Stash does.
 */
function build(version: Version, lenient: boolean, later?: LaterFields): GraphQLSchema {
  const objects = objectTypes(version, later);
  const queries = { ...QUERIES, ...PLUGIN_QUERIES, ...SAVED_FILTER_QUERIES };
  const mutations = {
    ...CRUD_MUTATIONS,
    ...SCENE_MUTATIONS,
    ...FILE_MUTATIONS,
    ...TASK_MUTATIONS,
    ...SAVED_FILTER_MUTATIONS,
    ...mergeMutations(version),
  };
  const body = (table: object): string => `{ ${Object.keys(table).join('\n')} }`;
  const text = [
    PLAIN_TYPES,
    RESULT_TYPES,
    SCRAPER_TYPES,
    PLUGIN_TYPES,
    SAVED_FILTER_TYPES,
    later ? LATER_TYPES : '',
    inputTypes(version, later),
    filterTypes(version),
    `interface BaseFile ${body(BASE_FILE)}`,
    ...Object.entries(objects).map(
      ([type, fields]) => `type ${type} ${type.endsWith('File') ? 'implements BaseFile' : ''} ${body(fields)}`,
    ),
    `type Query ${body(queries)}`,
    `type Subscription ${body(SUBSCRIPTIONS)}`,
    `type Mutation ${lenient ? body(mutations).replace(/!(?=\n| }$)/g, '') : body(mutations)}`,
  ].join('\n');
  const schema = buildSchema(version === '0.30' ? text.replaceAll('CircumcisedEnum', 'CircumisedEnum') : text, {
    assumeValidSDL: true,
  });

  const attach = <T>(type: string, table: Record<string, T>, resolvers: (entry: T) => Partial<SchemaField>): void => {
    const fields = (schema.getType(type) as GraphQLObjectType).getFields();
    for (const [signature, entry] of Object.entries(table))
      Object.assign(fields[fieldName(signature)] ?? {}, resolvers(entry));
  };
  for (const [type, fields] of Object.entries(objects)) attach(type, fields, (resolve) => ({ resolve }));
  attach('Query', queries, (run) => ({ resolve: (_, args, state) => run(state, args) }));
  attach('Mutation', mutations, (run) => ({
    resolve: (_, args, state, { fieldName: mutation, schema }) => {
      const result = state.db.transaction(() => run(state, args));
      fireHooks(state, schema, mutation, [result, args.input, args]);
      return result;
    },
  }));
  attach('Subscription', SUBSCRIPTIONS, (run) => ({
    subscribe: (_, args, state) => run(state, args),
    resolve: (event: unknown[]) => event[0],
  }));
  return schema;
}

type SchemaField = ReturnType<GraphQLObjectType<never, State>['getFields']>[string];

const built = new Map<string, GraphQLSchema>();

export function schemaFor(version: Version, lenient = false, later?: LaterFields): GraphQLSchema {
  const key = JSON.stringify([version, lenient, later]);
  const schema = built.get(key) ?? build(version, lenient, later);
  built.set(key, schema);
  return schema;
}
