import type { JsonObject } from '../../common/json.js';
import { groupBy } from '../../common/lists.js';
import type { Capabilities } from '../../stash/capabilities.js';
import type { EntityType } from '../entities.js';
import { filterTypeOf } from '../scan.js';
import { type Clause, type Condition, conjuncts } from './conditions.js';
import * as translators from './criteria.js';

interface Criterion {
  translate: translators.Translator;
  /** Stash's names for it, where they are not ours. The first that a type's filter has is used. */
  names?: string[];
  /** Criteria that join one table all test the same row of it, as does `q`. So only one of them is sent. */
  joins?: 'files' | 'aliases' | 'links';
}

function each(names: string, translate: translators.Translator): Record<string, Criterion> {
  return Object.fromEntries(names.split(' ').map((name) => [name, { translate }]));
}

/** What Stash does faithfully, by attribute. Whatever is absent here is checked on our side. */
const CRITERIA: Record<string, Criterion> = {
  ...each(
    'title name code details director photographer synopsis description sort_name disambiguation',
    translators.text,
  ),
  ...each('country ethnicity eye_color hair_color measurements tattoos piercings', translators.text),
  ...each('id rating100 height_cm weight play_count o_counter', translators.integer),
  ...each('tag_count performer_count file_count scene_count image_count gallery_count', translators.integer),
  ...each('play_duration resume_time', translators.seconds),
  ...each('date birthdate death_date', translators.date),
  ...each('created_at updated_at last_played_at', translators.time),
  ...each('organized ignore_auto_tag', translators.flag),
  ...each('tags performers groups', translators.relation(true)),
  ...each('galleries scenes', translators.relation(false)),
  studio: { translate: translators.relation(true), names: ['studios'] },
  scene: { translate: translators.relation(false), names: ['scenes'] },
  all_tags: { translate: translators.anyRelated, names: ['tags'] },
  favorite: { translate: translators.flag, names: ['favorite', 'filter_favorites'] },
  year: { translate: translators.year, names: ['date'] },
  cover: { translate: translators.cover, names: ['is_missing'] },
  markers: { translate: translators.presence(undefined, 'false'), names: ['has_markers'] },
  stash_ids: {
    translate: translators.presence({ modifier: 'NOT_NULL' }, { modifier: 'IS_NULL' }),
    names: ['stash_id_endpoint'],
  },
  urls: { translate: translators.texts, names: ['url'] },
  aliases: { translate: translators.texts, joins: 'aliases' },
  path: { translate: translators.texts, joins: 'files' },
  folder: { translate: translators.partOfPath, names: ['path'], joins: 'files' },
  basename: { translate: translators.partOfPath, names: ['path'], joins: 'files' },
  oshash: { translate: translators.fingerprint, joins: 'files' },
  md5: { translate: translators.fingerprint, names: ['checksum'], joins: 'files' },
  phash: { translate: translators.presence(undefined, 'phash', false), names: ['is_missing'], joins: 'files' },
  duration: { translate: translators.seconds, joins: 'files' },
  video_codec: { translate: translators.texts, joins: 'files' },
  audio_codec: { translate: translators.texts, joins: 'files' },
  codec: { translate: translators.texts, names: ['video_codec'], joins: 'files' },
};

/** Criteria of those names that mean something else for one type. */
const UNFAITHFUL = new Set([
  'marker.tags',
  'marker.duration',
  'performer.o_counter',
  'gallery.path',
  'gallery.folder',
  'gallery.basename',
]);

/** Stash joins a table for each count of a tag, so two of them multiply its work. */
const COUNT_OF_TAG: Criterion = { translate: translators.integer, joins: 'links' };

function criterionOf(type: EntityType, attribute: string): Criterion | undefined {
  if (UNFAITHFUL.has(`${type}.${attribute}`)) return undefined;
  const criterion = CRITERIA[attribute];
  return criterion && type === 'tag' && attribute.endsWith('_count') ? COUNT_OF_TAG : criterion;
}

export interface Pushdown {
  criteria: JsonObject;
  /** What is left to check on each record that Stash finds. */
  rest: Clause[];
}

/** Splits a filter into Stash's share and ours. Only conditions that must all hold are sent, as Stash's OR loses records. */
export function pushDown(capabilities: Capabilities, type: EntityType, clause: Clause, hasQ: boolean): Pushdown {
  const clauses = conjuncts(clause);
  const conditions = clauses.filter((each): each is Condition => 'attribute' in each);
  const rest = clauses.filter((each) => !('attribute' in each));
  const criteria: JsonObject = {};
  const joined = new Set(hasQ ? ['files', 'aliases'] : []);
  for (const [attribute, group] of groupBy(conditions, (condition) => condition.attribute.name)) {
    const { translate, names = [attribute], joins = '' } = criterionOf(type, attribute) ?? {};
    const name = names.find((candidate) => capabilities.has(filterTypeOf(type), candidate));
    const isUsable = name && !(name in criteria) && !joined.has(joins);
    const translation = isUsable ? translate?.(group, name) : undefined;
    const { AND, ...own } = translation?.criteria ?? {};
    Object.assign(criteria, own, AND && { AND: Object.assign(criteria.AND ?? {}, AND) });
    if (translation && joins) joined.add(joins);
    if (!translation?.exact) rest.push(...group);
  }
  return { criteria, rest };
}
