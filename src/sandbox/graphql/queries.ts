import { on } from 'node:events';
import { posix } from 'node:path';
import { search } from '../filters/search.js';
import { ENTITIES, type EntityKind, type Kind } from '../model/entities.js';
import { type Row, related, sum } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { like } from '../model/text.js';
import { list } from '../mutations/values.js';
import { SCRAPER_QUERIES, stashBoxes } from './scrapers.js';
import type { Operations } from './table.js';

const RELEASES = {
  '0.30': { version: 'v0.30.1', schema: 75 },
  '0.31': { version: 'v0.31.1', schema: 85 },
  '0.32': { version: 'v0.32.0', schema: 87 },
};

/** Given ids override every filter, and one that is missing or repeated fails the query. An empty list is ignored. */
function find(state: State, kind: Kind, args: Input, filterName: string): { all: Row[]; page: Row[] } {
  const ids = list<string>(args.ids);
  if (ids.length === 0) return search(state, kind, args[filterName] as Input | null, args.filter as Input | null);
  const repeated = new Set(ids).size < ids.length && ids.find((id, index) => ids.indexOf(id) !== index);
  if (repeated) throw new Error(`validating ids: duplicate id found: ${repeated}`);
  const rows = ids.map((id) => state.db.get(kind, id));
  return { all: rows, page: rows };
}

const total = (rows: Row[], field: string): number =>
  sum(rows, (row) => sum(related(row, 'files'), (file) => file[field]));

const pascal = (name: string): string => name.replace(/(?:^|_)(\w)/g, (_, letter: string) => letter.toUpperCase());

const LISTED: EntityKind[] = ['scene', 'performer', 'studio', 'tag', 'group', 'gallery', 'image', 'marker'];
const TOTALS: Partial<Record<Kind, string>> = {
  scene: 'duration: Float!, filesize: Float!',
  image: 'filesize: Float!',
};

export const RESULT_TYPES = LISTED.map((kind) => {
  const { type, plural } = ENTITIES[kind];
  return `type Find${pascal(plural)}ResultType { count: Int!, ${plural}: [${type}!]! ${TOTALS[kind] ?? ''} }`;
}).join('\n');

function finders(kind: EntityKind): Operations {
  const { type, plural } = ENTITIES[kind];
  const filterName = kind === 'marker' ? 'scene_marker_filter' : `${kind}_filter`;
  const parameters = `${filterName}: ${type}FilterType, filter: FindFilterType, ids: [ID!]`;
  const many: Operations = {
    [`find${pascal(plural)}(${parameters}): Find${pascal(plural)}ResultType!`]: (state, args) => {
      const { all, page } = find(state, kind, args, filterName);
      return {
        count: all.length,
        [plural]: page,
        duration: (): number => total(all, 'duration'),
        filesize: (): number => total(all, 'size'),
      };
    },
  };
  if (kind === 'marker') return many;
  const id = kind === 'scene' || kind === 'image' ? 'ID' : 'ID!';
  return { ...many, [`find${type}(id: ${id}): ${type}`]: ({ db }, args) => db.find(kind, args.id) };
}

export const QUERIES: Operations = {
  ...Object.assign({}, ...LISTED.map(finders)),
  ...SCRAPER_QUERIES,
  'findFile(id: ID, path: String): BaseFile!': ({ db }, { id, path }) => {
    if (id && !db.find('file', id)) throw new Error(`getting file by id ${id}: sql: no rows in result set`);
    if (id) return db.get('file', id);
    const matches = like(String(path).replaceAll('*', '%'));
    const file = db
      .all('file')
      .find((each) => (/[*%]/.test(String(path)) ? matches(String(each.path)) : each.path === path));
    if (!file) throw new Error('file not found');
    return file;
  },
  'findFiles(file_filter: FileFilterType, filter: FindFilterType, ids: [ID!]): FindFilesResultType!': (state, args) => {
    const { all, page } = find(state, 'file', args, 'file_filter');
    return { count: all.length, files: page };
  },
  'findFolder(id: ID, path: String): Folder!': ({ db }, { id, path }) => {
    const folder = id ? db.find('folder', id) : db.all('folder').find((each) => each.path === path);
    if (!folder) throw new Error('folder not found');
    return folder;
  },
  // For anything but a folder, Stash lists the folder above it.
  'directory(path: String): Directory!': ({ disk, trashPath }, { path }) => {
    const above = posix.dirname(String(path));
    if (trashPath) disk.folders.add(trashPath);
    const isTrashed = posix.dirname(above) === trashPath && disk.trash.has(posix.basename(above));
    if (disk.exists(above) || isTrashed) throw new Error(`open ${above}: not a directory`);
    if (!disk.hasFolder(String(path)) && !disk.hasFolder(above))
      throw new Error(`open ${above}: no such file or directory`);
    const parent = posix.normalize(`${path}/`);
    return { path, directories: [...disk.folders].filter((folder) => `${posix.dirname(folder)}/` === parent) };
  },
  'stats: StatsResultType!': ({ db }) => {
    const scenes = db.all('scene');
    return {
      ...Object.fromEntries(LISTED.map((kind) => [`${kind}_count`, db.all(kind).length])),
      scenes_size: total(scenes, 'size'),
      scenes_duration: total(scenes, 'duration'),
    };
  },
  'version: Version!': ({ version }) => ({ version: RELEASES[version].version, hash: 'sandbox', build_time: '' }),
  'systemStatus: SystemStatus!': ({ version, databasePath }) => {
    const { schema } = RELEASES[version];
    return { status: 'OK', os: 'linux', appSchema: schema, databaseSchema: schema, databasePath };
  },
  'configuration: ConfigResult!': ({ db, trashPath, databasePath, sources }) => ({
    ui: db.interfaceSettings,
    general: {
      databasePath,
      deleteTrashPath: trashPath,
      generatedPath: '/generated',
      excludes: [],
      stashBoxes: stashBoxes(sources),
      stashes: [{ path: db.root, excludeVideo: false, excludeImage: false }],
    },
  }),
  'logs: [LogEntry!]!': ({ jobs }) => jobs.recentLog,
  'jobQueue: [Job!]': ({ jobs }) => (jobs.queue.length > 0 ? jobs.queue : null),
  'findJob(input: FindJobInput!): Job': ({ jobs }, { input }) => jobs.find(Number(input.id)),
};

/** Each gives a stream of one-element lists, as `events.on` makes them. */
export const SUBSCRIPTIONS: Operations = {
  'jobsSubscribe: JobStatusUpdate!': ({ jobs }) => on(jobs, 'job'),
  'loggingSubscribe: [LogEntry!]!': ({ jobs }) => on(jobs, 'log'),
  'scanCompleteSubscribe: Boolean!': ({ jobs }) => on(jobs, 'scan'),
};
