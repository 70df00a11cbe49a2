import type { Source } from '../../../src/sandbox/graphql/scrapers.js';
import { curatedLibrary, picture, type Random, seeded } from '../../support/library.js';
import type { TestStash } from '../../support/stash.js';

const NAMES = ['Sea', 'Fog', 'Gulls', 'Boats', 'Night'];
const TIMES = ['2023-01-01T10:00:00Z', '2025-03-03T03:03:03Z', '2025-04-04T04:04:04Z'];

/** Small, so that changes often meet. Every scene has a cover, since Stash 0.30 can remove none. */
export function smallLibrary(seed: number) {
  const library = curatedLibrary(seed, 2);
  const random = seeded(seed);
  return {
    ...library,
    scenes: library.scenes.map((scene) => ({
      ...scene,
      cover: picture(random.int(1, 3)),
      files: [{ ...scene.files?.[0], oshash: `f${scene.id}`, duration: 600 }],
    })),
    tags: [...(library.tags ?? []), { id: 4, name: 'Sea', image: picture(4) }, { id: 5, name: 'Fog' }, { id: 6 }],
    performers: [{ id: 1, tags: [4] }, { id: 2, aliases: ['Gulls'], country: 'NO' }, { id: 3 }],
    studios: [...(library.studios ?? []), { id: 3, tags: [5] }],
    groups: [{ id: 1, studio: 1 }, { id: 2 }],
  };
}

/** A scraper that knows every file of the small library. */
export const SOURCES: Source[] = [
  {
    name: 'Films',
    kind: 'FRAGMENT',
    listings: [...Array(16).keys()].map((index) => ({
      file: `film ${index >> 2}-${index & 3}.mp4`,
      title: NAMES[index % 5],
      studio: { name: 'Night' },
      tags: [{ name: NAMES[index % 4] }],
      image: picture(9),
    })),
  },
];

const LISTS = {
  scene: 'findScenes',
  tag: 'findTags',
  performer: 'findPerformers',
  studio: 'findStudios',
  group: 'findGroups',
  scene_marker: 'findSceneMarkers',
};

/** The ids that the library has now, by type. */
export async function idsIn(stash: TestStash) {
  const lists = Object.entries(LISTS).map(
    ([type, query]) => `${type}:${query}(filter:{per_page:-1}){rows:${type}s{id}}`,
  );
  const data = await stash.gql(`{${lists.join(' ')}}`);
  const ids = (type: string): string[] => data[type].rows.map(({ id }) => id).sort((a, b) => a - b);
  return { ...Object.fromEntries(Object.keys(LISTS).map((type) => [type, ids(type)])), marker: ids('scene_marker') };
}

interface Choices extends Random {
  /** The id of one entity of a type, of one or two, and of two different ones. */
  one(type: string): string;
  few(type: string): string[];
  two(type: string): string[];
}

export function choices(seed: number, ids: Record<string, string[]>): Choices {
  const random = seeded(seed);
  const one = (type: string) => random.pick(ids[type]);
  const two = (type: string) => {
    const first = one(type);
    return [first, random.pick(ids[type].filter((id) => id !== first))];
  };
  return { ...random, one, two, few: (type) => [...new Set([one(type), one(type)])] };
}

const edit = (type: string, ids: string[], changes: object): Call => ['update_entities', { type, ids, ...changes }];
const merge = (type: string, [source, target]: string[]): Call => [
  'merge_entities',
  { type, source_ids: [source], target_id: target, force: true },
];

type Call = [tool: string, args: object];

/** A new modify tool is one more entry. A call that the tool refuses is simply no change. */
export const CHANGES: Record<string, (choose: Choices) => Call> = {
  'resolve everything': ({ few, pick }) => [
    'smart_resolve',
    { accept: few('scene'), survivor: pick([undefined, 'oldest']) },
  ],
  'resolve two scenes': ({ two }) => {
    const ids = two('scene');
    return ['smart_resolve', { scene_ids: ids, accept: ids }];
  },
  'sync a scene': ({ two, chance, pick }) => {
    const [target_id, source] = two('scene');
    const conflicts = pick(['smart', 'source_wins']);
    return ['sync_scene', { target_id, source_ids: [source], conflicts, then_delete_sources: chance(0.3) }];
  },
  'delete scenes': ({ few }) => ['delete_scene', { scene_ids: few('scene') }],
  'dismiss a pair': ({ two }) => ['dismiss_duplicates', { scene_ids: two('scene') }],
  'set values': ({ few, pick, one }) =>
    edit('scene', few('scene'), {
      set: pick([
        { rating100: pick([null, 20, 80]) },
        { title: pick(NAMES), organized: true },
        { studio: pick([null, one('studio')]) },
        { tags: few('tag') },
        { cover: `data:image/png;base64,${picture(pick([1, 9]))}` },
        { o_history: [], resume_time: 7 },
      ]),
    }),
  'change lists': ({ few, pick, one }) =>
    edit('scene', few('scene'), {
      [pick(['add', 'remove'])]: pick([
        { tags: few('tag') },
        { performers: few('performer') },
        { groups: [one('group')] },
        { play_history: [pick(TIMES)] },
      ]),
    }),
  'add a tag by name': ({ few, pick }) =>
    edit('scene', few('scene'), { add: { tags: [pick(NAMES)] }, create_missing: true }),
  'link from the other side': ({ few, one, pick }) =>
    edit('tag', [one('tag')], { [pick(['add', 'remove'])]: { scenes: few('scene') } }),
  rename: ({ one, pick }) => {
    const type = pick(['tag', 'tag', 'performer', 'studio']);
    return edit(type, [one(type)], { set: pick([{ name: pick(NAMES) }, { aliases: [pick(NAMES)] }]) });
  },
  'change parents': ({ two, pick }) => {
    const [child, parent] = two('tag');
    return edit('tag', [child], { set: { parents: pick([[], [parent]]) } });
  },
  'edit a marker': ({ one, pick }) =>
    edit('marker', [one('marker')], {
      set: pick([{ title: pick(NAMES) }, { primary_tag: one('tag') }, { tags: [one('tag')] }, { scene: one('scene') }]),
    }),
  create: ({ one, pick }) => {
    const type = pick(['tag', 'performer', 'studio', 'marker']);
    const marker = { scene: one('scene'), seconds: 5, primary_tag: one('tag') };
    return ['create_entities', { type, items: [type === 'marker' ? marker : { name: pick(NAMES) }] }];
  },
  delete: ({ few, pick }) => {
    const type = pick(['tag', 'tag', 'performer', 'studio', 'group', 'marker']);
    return ['delete_entities', { type, ids: few(type) }];
  },
  'move files': ({ few, pick }) => [
    'move_files',
    { scene_ids: few('scene'), template: pick(['{title|Untitled}', 'all/one']) },
  ],
  'import rows': ({ two, pick }) => {
    const rows = two('scene').map((id) => `${id},${pick(['', ...NAMES])},${pick(['', 'Fog', 'Sea | Boats'])}`);
    return ['import_data', { content: ['id,title,tags', ...rows].join('\n'), create_missing: true }];
  },
  'identify scenes': ({ few, chance }) => [
    'identify_scenes',
    { scene_ids: few('scene'), source: 'Films', overwrite: chance(0.5), create_missing: true },
  ],
  'replace text': ({ few }) =>
    edit('scene', few('scene'), { replace: { title: { find: '[aeio]', with: 'u', regex: true } } }),
  'sync two libraries': ({ few, pick }) => [
    'sync_libraries',
    {
      remote: 'nas',
      ids: few('scene'),
      direction: pick(['push', 'pull', 'both']),
      conflicts: pick(['local_wins', 'remote_wins']),
    },
  ],
  'merge tags': ({ two }) => merge('tag', two('tag')),
  'merge others': ({ two, pick }) => {
    const type = pick(['performer', 'studio', 'group']);
    return merge(type, two(type));
  },
};
