import { listPlanIds, loadPlan } from '../../changes/plan-store.js';
import { followLibraryIfUp } from '../../features/history/index.js';
import { ENTITY_TYPES, type EntityType } from '../../library/entities.js';
import { cursorFor, pageOf } from '../../toolkit/paging.js';
import type { Completable } from './completions.js';
import type { Reader } from './reader.js';

const PAGE = 100;
const PLANS_PER_PAGE = 20;

export interface Resource {
  /** What follows stash://. With `id`, a slash and the id follow that. */
  path: string;
  id?: Completable;
  description: string;
  /** The tool that it reads through. Where that is blocked, so is the resource. */
  tool: string;
  read(reader: Reader, id: string, cursor?: string): Promise<object>;
}

function through(tool: string, args: (id: string) => object): Pick<Resource, 'tool' | 'read'> {
  return { tool, read: (reader, id, cursor) => reader.data(tool, { ...args(id), cursor }) };
}

function entity(type: EntityType): Resource {
  return {
    path: type,
    id: type,
    description: `One ${type}, by id or name`,
    tool: 'get_entities',
    async read(reader, given): Promise<object> {
      const ids = [await reader.idOf(type, given)];
      const { items, notice } = await reader.data('get_entities', {
        type,
        ids,
        refresh: true,
      });
      return { type, ...(Array.isArray(items) ? items[0] : {}), notice };
    },
  };
}

function listAndStatistics(type: EntityType): Resource[] {
  return [
    {
      path: `${type}s`,
      description: `All ${type}s, those with most scenes first`,
      ...through('search_library', () => ({ type, sort: '-scene_count', limit: PAGE })),
    },
    {
      path: `${type}s/stats`,
      description: `Scenes, size, duration, plays and ratings by ${type}`,
      ...through('library_stats', () => ({ group_by: type, limit: PAGE })),
    },
  ];
}

async function plans({ services }: Reader, _id: string, cursor?: string): Promise<object> {
  const { workspace } = services;
  await followLibraryIfUp(services);
  const ids = listPlanIds(workspace.stateFolder);
  const { items, next_cursor } = pageOf(ids, cursorFor('plans', cursor), PLANS_PER_PAGE);
  const loaded = items.map((id) => loadPlan(workspace, id));
  const shown = loaded.map(({ id, tool, created_at, items }) => ({
    plan_id: id,
    tool,
    created_at,
    items: items.length,
  }));
  return { total: ids.length, plans: shown, next_cursor };
}

export const RESOURCES: readonly Resource[] = [
  { path: 'stats', description: 'The size of the library', ...through('library_stats', () => ({})) },
  ...(['performer', 'studio', 'tag'] as const).flatMap(listAndStatistics),
  { path: 'plans', description: 'Stored plans, newest first', tool: 'list_changes', read: plans },
  { path: 'changes', description: 'The undo stack, newest first', ...through('list_changes', () => ({})) },
  ...ENTITY_TYPES.map(entity),
  {
    path: 'plan',
    id: 'plan',
    description: 'Each value that a plan changes',
    ...through('list_changes', (plan_id) => ({ plan_id })),
  },
  {
    path: 'change',
    id: 'change',
    description: 'How one change went',
    ...through('list_changes', (change_id) => ({ change_id })),
  },
];

export function uriOf({ path, id }: Resource): string {
  return `stash://${path}${id ? '/{id}' : ''}`;
}
