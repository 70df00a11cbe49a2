import { posix } from 'node:path';
import { ENTITIES, type EntityKind, type Kind, relation, type Version } from '../model/entities.js';
import { markersOf, one, type Row, related, sum } from '../model/row.js';
import type { Input } from '../model/state.js';
import { list } from '../mutations/values.js';
import { isMissing } from './missing.js';
import { type Criteria, type Criterion, compile, Query } from './query.js';
import { hierarchy, MARKER_TAGS, multi, owner, PERFORMER_STUDIOS, STUDIO, topLevelOnly, via } from './relations.js';
import { aliases, apart, counts, dates, each, flags, has, ints, plays, size, texts, whole, year } from './shorthand.js';
import { date, firstDay, flag, float, GENDER, int, own, resolution, STASH_ID, text, textList, time } from './values.js';
import { anyFile, orientation, VIDEO_FILE_FILTER, videoCriteria } from './video.js';

/** A filter on related rows, such as `tags_filter`. */
const nested = (kind: Kind, name: string, linked?: (row: Row, query: Query) => Row[]): Criterion => {
  const { target } = relation(kind, name);
  return {
    type: filterType(target),
    apply(query, given: Input): void {
      const matches = compile(new Query(query.db), criteriaFor(target, '0.31'), given);
      if (!matches) return;
      query.join(name, ({ row }) => (linked?.(row, query) ?? related(row, name)).map(({ id }) => id), {
        inner: name !== 'studio',
      });
      const found = new Set(
        query.db
          .all(target)
          .filter(matches)
          .map(({ id }) => id),
      );
      // In SQL, NULL IN (…) is unknown, but false for an empty list.
      query.where.push((tuple) => (tuple[name] === null && found.size > 0 ? null : found.has(tuple[name] as number)));
    },
  };
};

const nestedFilters = (kind: Kind, names: string): Criteria =>
  Object.fromEntries(
    names.split(' ').map((name) => [`${name === 'studio' ? 'studios' : name}_filter`, nested(kind, name)]),
  );

const TIMES = each('created_at updated_at', (name) => time(own(name)));
const URL = { url: textList('urls', (row) => row.urls ?? []), ...ints('rating100') };
const TAGS = { tags: hierarchy(via('tag', 'tags'), 'full'), ...counts('tag') };
const NAMED = {
  ...texts('name'),
  ...flags('ignore_auto_tag'),
  stash_id_endpoint: STASH_ID,
};

const media = (kind: EntityKind): Criteria => ({
  ...ints('id'),
  ...texts('title code details'),
  ...flags('organized'),
  ...dates('date'),
  ...counts('file performer'),
  ...URL,
  ...TAGS,
  ...nestedFilters(kind, 'performers studio tags'),
  path: text(anyFile('path')),
  checksum: text(anyFile('md5')),
  studios: STUDIO,
  performers: multi(via('performer', 'performers'), 'full'),
  performer_tags: topLevelOnly(hierarchy(via('tag', 'performers', 'tags'), 'strict')),
  performer_favorite: flag(own((row) => related(row, 'performers').some((performer) => performer.favorite))),
});

const CRITERIA: Partial<Record<Kind, Criteria>> = {
  scene: {
    ...media('scene'),
    ...texts('director'),
    ...nestedFilters('scene', 'galleries'),
    ...videoCriteria(anyFile),
    oshash: text(anyFile('oshash')),
    ...each('resume_time play_duration', (name) => int(own(whole(name)))),
    play_count: int(own((scene) => plays([scene], 'play_history'))),
    o_counter: int(own((scene) => plays([scene], 'o_history'))),
    // A scene that was never played counts as played long ago.
    last_played_at: time(own((scene) => scene.play_history?.[0] ?? '-4713-11-24 12:00:00')),
    has_markers: has('scene_markers'),
    stash_id_endpoint: STASH_ID,
    groups: hierarchy(via('group', 'groups'), 'full'),
    galleries: multi(via('gallery', 'galleries'), 'simple'),
    // Stash never reads the first, and does not tie the second's markers to the scene.
    groups_filter: { type: 'GroupFilterType', apply: (): void => undefined },
    markers_filter: nested('scene', 'scene_markers', (_, { db }) => db.all('marker')),
  },
  performer: {
    ...NAMED,
    ...URL,
    ...TAGS,
    ...texts('disambiguation details ethnicity country eye_color hair_color measurements fake_tits'),
    ...texts('career_length tattoos piercings'),
    ...counts('scene image gallery'),
    ...ints('height_cm weight'),
    ...dates('birthdate death_date'),
    ...nestedFilters('performer', 'scenes images galleries tags'),
    penis_length: float(own('penis_length')),
    birth_year: year('birthdate'),
    death_year: year('death_date'),
    filter_favorites: flag(own((row) => row.favorite ?? false)),
    aliases: aliases('alias_list'),
    gender: GENDER,
    // Plays at the same second count as one here.
    play_count: int(own((row) => new Set(related(row, 'scenes').flatMap((scene) => scene.play_history ?? [])).size)),
    o_counter: int(
      own(
        (row) => plays(related(row, 'scenes'), 'o_history') + sum(related(row, 'images'), (image) => image.o_counter),
      ),
    ),

    studios: topLevelOnly(PERFORMER_STUDIOS),
  },
  studio: {
    ...NAMED,
    ...URL,
    ...TAGS,
    ...texts('details'),
    ...flags('favorite'),
    ...nestedFilters('studio', 'scenes images galleries'),
    aliases: aliases('aliases'),
    parents: multi(via('studio', 'parent_studio'), 'simple'),
    child_count: size('child_studios'),
    ...apart(counts('scene image gallery')),
  },
  tag: {
    ...NAMED,
    ...texts('sort_name description'),
    ...flags('favorite'),
    ...apart(counts('scene image gallery performer studio group parent')),
    ...nestedFilters('tag', 'scenes images galleries'),
    aliases: aliases('aliases'),
    ...apart({ marker_count: int(own((tag) => markersOf([tag]).length)), child_count: size('children') }),
    parents: topLevelOnly(hierarchy(via('tag', 'parents'), 'strict')),
    children: topLevelOnly(hierarchy({ ...via('tag', 'children'), step: 'parents' }, 'strict')),
  },
  group: {
    ...URL,
    ...TAGS,
    ...texts('name director synopsis'),
    ...ints('duration'),
    ...dates('date'),
    ...apart(counts('containing_group sub_group')),
    ...nestedFilters('group', 'scenes studio'),
    studios: STUDIO,
    performers: topLevelOnly(multi(via('performer', 'scenes', 'performers'), 'simple')),
    containing_groups: topLevelOnly(hierarchy(via('group', 'containing_groups'), 'strict')),
    sub_groups: topLevelOnly(hierarchy({ ...via('group', 'sub_groups'), step: 'containing_groups' }, 'strict')),
  },
  gallery: {
    ...media('gallery'),
    ...texts('photographer'),
    ...counts('image'),
    ...nestedFilters('gallery', 'scenes images'),
    path: text(own((gallery) => (one(gallery, 'files') ?? one(gallery, 'folder'))?.path)),
    is_zip: flag(own((gallery) => Boolean(one(gallery, 'files')))),
    has_chapters: has('chapters'),
    scenes: multi(via('scene', 'scenes'), 'simple'),
  },
  image: {
    ...media('image'),
    ...texts('photographer'),
    ...ints('o_counter'),
    ...nestedFilters('image', 'galleries'),
    resolution: resolution(anyFile),
    orientation: orientation(anyFile),
    galleries: multi(via('gallery', 'galleries'), 'simple'),
  },
  marker: {
    tags: MARKER_TAGS,
    scene_tags: hierarchy(via('tag', 'scene', 'tags'), 'full'),
    performers: multi(via('performer', 'scene', 'performers'), 'full'),
    scenes: multi(via('scene', 'scene'), 'simple'),
    duration: float(own((row) => (typeof row.end_seconds === 'number' ? row.end_seconds - Number(row.seconds) : null))),
    scene_date: date(own((row) => firstDay(one(row, 'scene')?.date))),
    scene_created_at: time(own((row) => one(row, 'scene')?.created_at)),
    scene_updated_at: time(own((row) => one(row, 'scene')?.updated_at)),
    scene_filter: nested('marker', 'scene'),
  },
  file: {
    ...texts('path'),
    ...counts('scene image gallery'),
    ...nestedFilters('file', 'scenes images galleries'),
    basename: text(own((file) => posix.basename(String(file.path)))),
    parent_folder: owner({ ...via('folder', 'parent_folder'), step: 'sub_folders' }),
    dir: text(own((file) => posix.dirname(String(file.path)))),
    mod_time: time(own('mod_time')),
    video_file_filter: VIDEO_FILE_FILTER,
  },
};

const NEWER: Partial<Record<Kind, Criteria>> = {
  scene: { stash_id_count: int(own((scene) => list(scene.stash_ids).length)) },
  performer: dates('career_start career_end'),
  studio: { ...flags('organized'), ...counts('group') },
  group: counts('scene'),
};

export const FILTERED_KINDS = Object.keys(CRITERIA) as Kind[];

export function filterType(kind: Kind): string {
  return `${kind === 'file' ? 'File' : ENTITIES[kind as EntityKind].type}FilterType`;
}

export function criteriaFor(kind: Kind, version: Version): Criteria {
  const missing: Criteria = kind === 'file' || kind === 'marker' ? {} : { is_missing: isMissing(kind as EntityKind) };
  return { ...TIMES, ...missing, ...CRITERIA[kind], ...(version === '0.30' ? {} : NEWER[kind]) };
}
