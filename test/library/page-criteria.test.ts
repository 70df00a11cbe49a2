/** @module-tag slow */
import { expect, test } from 'vitest';
import { seeded } from '../support/library.js';
import { awkwardLibrary } from './plain-library.js';
import { open } from './support.js';

const ROUNDS = Number(process.env.FILTER_RUNS ?? 2);
const { pick, some, chance } = seeded(process.env.FILTER_SEED ?? 5);

const NULLS = ['IS_NULL', 'NOT_NULL'];
const ORDER = ['EQUALS', 'NOT_EQUALS', 'GREATER_THAN', 'LESS_THAN', 'BETWEEN', 'NOT_BETWEEN'];
const entries = (share: number) => some(['1', '2', '3'], share).map((id) => ({ id, label: 'x' }));
const of = (modifiers: string[], value: () => unknown) => () => ({ modifier: pick(modifiers), value: value() });
const between = (low: unknown[], high: unknown[]) => () => ({ value: pick(low), value2: pick(high) });

/** What a page stores for each kind of criterion. */
const KINDS = {
  text: of(['EQUALS', 'INCLUDES', 'INCLUDES', 'EXCLUDES', 'MATCHES_REGEX', 'NOT_MATCHES_REGEX', ...NULLS], () =>
    pick(['buck', '"big buck"', 'Big sea', 'a_b', 'e', '^[A-Z]', 'h264', 'Ärger']),
  ),
  flag: of(['EQUALS'], () => pick(['true', 'false'])),
  count: of(ORDER, between([0, 1, 2], [2, 3])),
  number: of([...ORDER, ...NULLS], between([20, 40, 60], [60, 600])),
  seconds: of(ORDER, between([0, 15, 600], [600, 2000])),
  date: of([...ORDER, ...NULLS], between(['2019-01-01', '2020-06-01'], ['2020-06-15', '2020-12-31'])),
  time: of(ORDER.slice(2), between(['2023-01-15 10:00', '2024-01-02'], ['2024-01-02 23:45'])),
  tags: of(['INCLUDES', 'INCLUDES_ALL', 'INCLUDES_ALL', ...NULLS], () => ({
    items: entries(0.4),
    excluded: entries(0.2),
    depth: pick([0, 0, -1, 1]),
  })),
  tree: of(['INCLUDES', 'INCLUDES', 'EXCLUDES', ...NULLS], () => ({
    items: entries(0.5),
    excluded: [],
    depth: pick([0, -1]),
  })),
  people: of(['INCLUDES', 'INCLUDES_ALL', 'EQUALS', ...NULLS], () => ({ items: entries(0.4), excluded: entries(0.2) })),
  list: of(['INCLUDES', 'EXCLUDES', ...NULLS], () => entries(0.6)),
  resolution: of(ORDER.slice(0, 4), () => pick(['480p', '720p', '1080p', '4k'])),
  orientation: of(['EQUALS'], () => [pick(['Portrait', 'Square', 'Landscape'])]),
  gender: of(['INCLUDES', 'EXCLUDES', ...NULLS], () => pick([['Female'], 'Male', ['Non-Binary', 'Male']])),
  circumcised: of(['INCLUDES', 'EXCLUDES', ...NULLS], () => ['Cut']),
  captions: of(['INCLUDES', 'EXCLUDES', ...NULLS], () => 'English'),
  stash_id: of(['EQUALS', ...NULLS], () => ({
    endpoint: pick(['', 'https://box.example/graphql']),
    stashID: 'film-1',
  })),
  phash: of(['EQUALS', 'NOT_EQUALS', ...NULLS], () => ({ value: 'f0f0f0f0f0f0f0f0', distance: pick([0, 30]) })),
  custom: () => [{ field: 'ring', modifier: pick(['EQUALS', 'IS_NULL']), value: ['A1'] }],
};

const MEDIA = {
  text: 'title code details path checksum url',
  flag: 'organized performer_favorite',
  count: 'tag_count performer_count performer_age file_count',
  number: 'rating100',
  date: 'date',
  tags: 'tags performer_tags',
  tree: 'studios',
  people: 'performers',
};
const NAMED = {
  text: 'name aliases',
  flag: 'ignore_auto_tag',
  count: 'scene_count image_count gallery_count',
  stash_id: 'stash_id_endpoint',
};

/** By type: the page's mode, what `is_missing` offers there, and its other criteria by kind. */
const PAGES: Record<string, [string, string, ...Record<string, string>[]]> = {
  scene: [
    'SCENES',
    'title cover details url date galleries studio group performers tags stash_id',
    MEDIA,
    {
      text: 'director oshash video_codec audio_codec',
      flag: 'has_markers interactive duplicated',
      count: 'o_counter play_count framerate bitrate interactive_speed',
      seconds: 'duration resume_time play_duration',
      time: 'last_played_at',
      tree: 'groups movies',
      list: 'galleries',
      resolution: 'resolution',
      orientation: 'orientation',
      captions: 'captions',
      stash_id: 'stash_id_endpoint',
      phash: 'phash_distance',
    },
  ],
  performer: [
    'PERFORMERS',
    'url country height weight aliases gender image details stash_id',
    NAMED,
    {
      text: 'url country disambiguation details ethnicity hair_color eye_color measurements fake_tits tattoos piercings',
      flag: 'filter_favorites',
      count: 'tag_count play_count o_counter',
      number: 'rating100 height_cm weight penis_length age birth_year death_year',
      date: 'birthdate death_date',
      tags: 'tags',
      tree: 'studios groups',
      gender: 'gender',
      circumcised: 'circumcised',
      custom: 'custom_fields',
    },
  ],
  studio: [
    'STUDIOS',
    'image stash_id details',
    NAMED,
    {
      text: 'details url',
      flag: 'favorite',
      count: 'tag_count child_count',
      number: 'rating100',
      tags: 'tags',
      list: 'parents',
    },
  ],
  tag: [
    'TAGS',
    'image',
    NAMED,
    {
      text: 'sort_name description',
      flag: 'favorite',
      count: 'performer_count studio_count group_count marker_count parent_count child_count',
      tags: 'parents children',
    },
  ],
  group: [
    'GROUPS',
    'front_image back_image scenes',
    {
      text: 'name url director synopsis',
      count: 'o_counter containing_group_count sub_group_count tag_count',
      number: 'rating100',
      seconds: 'duration',
      date: 'date',
      tags: 'tags',
      tree: 'studios containing_groups sub_groups',
      people: 'performers',
    },
  ],
  gallery: [
    'GALLERIES',
    'title details url date studio performers tags scenes',
    MEDIA,
    {
      text: 'photographer',
      flag: 'has_chapters',
      count: 'image_count',
      list: 'scenes',
      resolution: 'average_resolution',
    },
  ],
  image: [
    'IMAGES',
    'title galleries studio performers tags',
    MEDIA,
    {
      text: 'photographer',
      count: 'o_counter',
      list: 'galleries',
      resolution: 'resolution',
      orientation: 'orientation',
    },
  ],
  marker: [
    'SCENE_MARKERS',
    '',
    {
      tags: 'tags scene_tags',
      people: 'performers',
      list: 'scenes',
      number: 'duration',
      date: 'scene_date',
      time: 'scene_created_at scene_updated_at',
    },
  ],
};

test.each(Object.keys(PAGES))(
  "%s: every criterion of Stash's page runs, and finds the same whether Stash or we run it",
  async (type) => {
    const { stash, client } = await open(awkwardLibrary(5));
    const [mode, missing, ...tables] = PAGES[type];
    const makers: (() => object)[] = [...tables, { time: 'created_at updated_at' }]
      .flatMap(Object.entries)
      .flatMap(([kind, names]) => names.split(' ').map((name: string) => () => ({ [name]: KINDS[kind]() })));
    for (const value of missing.split(' ').filter(Boolean))
      makers.push(() => ({ is_missing: { modifier: 'EQUALS', value } }));
    let id: string | undefined;
    for (const make of Array(ROUNDS).fill(makers).flat()) {
      const object_filter = { ...(chance(0.25) && pick(makers)()), ...make() };
      const input = { id, mode, name: 'One', object_filter, find_filter: { sort: 'id', direction: 'ASC' } };
      id = (await stash.gql('mutation($input:SaveFilterInput!){saveFilter(input:$input){id}}', { input })).saveFilter
        .id;
      const find = (filter: object) => client.call('search_library', { type, filter, fields: ['id'], limit: 500 });
      const [byStash, byUs] = [await find({ saved: 'One' }), await find({ any_of: [{ saved: 'One' }] })];
      // The sandbox has only some of Stash's criteria.
      if (!stash.real && /lacks it/.test(byStash.text)) continue;
      expect
        .soft([byStash.error, byUs.data?.items], JSON.stringify(object_filter))
        .toEqual([null, byStash.data?.items]);
    }
  },
  600_000,
);
