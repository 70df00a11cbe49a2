export const VERSIONS = ['0.30', '0.31', '0.32'] as const;
export type Version = (typeof VERSIONS)[number];

export type EntityKind =
  'scene' | 'performer' | 'studio' | 'tag' | 'group' | 'gallery' | 'image' | 'marker' | 'chapter';
export type Kind = EntityKind | 'file' | 'folder';

/** How a stored field is typed, cleaned when written and shown when empty. */
export type FieldType =
  | 'name'
  | 'text'
  | 'date'
  | 'int'
  | 'float'
  | 'flag'
  | 'gender'
  | 'circumcised'
  | 'urls'
  | 'aliases'
  | 'stashIds'
  | 'custom'
  | 'picture';

interface Entity {
  type: string;
  plural: string;
  fields: Record<string, FieldType>;
  /** Fields that Stash 0.31 adds. */
  newer?: Record<string, FieldType>;
  /** Fields that Stash 0.32 adds. */
  newest?: Record<string, FieldType>;
  /** The relations that its create and update inputs take: input field → relation. */
  inputs: Record<string, string>;
  /** Input fields that a create must give. */
  required: string[];
}

const all = (type: FieldType, names: string): Record<string, FieldType> =>
  Object.fromEntries(names.split(' ').map((name) => [name, type]));

const CUSTOM = all('custom', 'custom_fields');
const MEDIA = {
  ...all('text', 'title code details'),
  urls: 'urls',
  date: 'date',
  rating100: 'int',
  organized: 'flag',
} as const;
const NAMED = {
  name: 'name',
  stash_ids: 'stashIds',
  image: 'picture',
  ...all('flag', 'favorite ignore_auto_tag'),
} as const;
const CREDITS = { studio_id: 'studio', tag_ids: 'tags', performer_ids: 'performers' };

export const ENTITIES: Record<EntityKind, Entity> = {
  scene: {
    type: 'Scene',
    plural: 'scenes',
    fields: { ...MEDIA, director: 'text', stash_ids: 'stashIds', cover_image: 'picture' },
    newer: CUSTOM,
    newest: { production_date: 'date' },
    inputs: { ...CREDITS, gallery_ids: 'galleries', groups: 'groups' },
    required: [],
  },
  performer: {
    type: 'Performer',
    plural: 'performers',
    fields: {
      ...NAMED,
      ...CUSTOM,
      ...all('text', 'disambiguation details ethnicity country eye_color hair_color measurements fake_tits'),
      ...all('text', 'career_length tattoos piercings'),
      ...all('date', 'birthdate death_date'),
      ...all('int', 'height_cm weight rating100'),
      penis_length: 'float',
      gender: 'gender',
      circumcised: 'circumcised',
      urls: 'urls',
      alias_list: 'aliases',
    },
    newer: all('date', 'career_start career_end'),
    inputs: { tag_ids: 'tags' },
    required: ['name'],
  },
  studio: {
    type: 'Studio',
    plural: 'studios',
    fields: { ...NAMED, urls: 'urls', aliases: 'aliases', rating100: 'int', details: 'text' },
    newer: { ...CUSTOM, organized: 'flag' },
    inputs: { parent_id: 'parent_studio', tag_ids: 'tags' },
    required: ['name'],
  },
  tag: {
    type: 'Tag',
    plural: 'tags',
    fields: { ...NAMED, ...all('text', 'sort_name description'), aliases: 'aliases' },
    newer: CUSTOM,
    inputs: { parent_ids: 'parents', child_ids: 'children' },
    required: ['name'],
  },
  group: {
    type: 'Group',
    plural: 'groups',
    fields: {
      name: 'name',
      ...all('text', 'aliases director synopsis'),
      ...all('int', 'duration rating100'),
      ...all('picture', 'front_image back_image'),
      date: 'date',
      urls: 'urls',
    },
    newer: CUSTOM,
    inputs: { studio_id: 'studio', tag_ids: 'tags', containing_groups: 'containing_groups', sub_groups: 'sub_groups' },
    required: ['name'],
  },
  gallery: {
    type: 'Gallery',
    plural: 'galleries',
    fields: { ...MEDIA, photographer: 'text' },
    newer: CUSTOM,
    inputs: { ...CREDITS, scene_ids: 'scenes' },
    required: ['title'],
  },
  image: {
    type: 'Image',
    plural: 'images',
    fields: { ...MEDIA, photographer: 'text' },
    newer: CUSTOM,
    inputs: { ...CREDITS, gallery_ids: 'galleries' },
    required: [],
  },
  marker: {
    type: 'SceneMarker',
    plural: 'scene_markers',
    fields: { title: 'name', seconds: 'float', end_seconds: 'float' },
    inputs: { scene_id: 'scene', primary_tag_id: 'primary_tag', tag_ids: 'tags' },
    required: ['title', 'seconds', 'scene_id', 'primary_tag_id'],
  },
  chapter: {
    type: 'GalleryChapter',
    plural: 'galleries_chapters',
    fields: { title: 'name', image_index: 'int' },
    inputs: { gallery_id: 'gallery' },
    required: ['title', 'image_index', 'gallery_id'],
  },
};

export const ENTITY_KINDS = Object.keys(ENTITIES) as EntityKind[];

export function fieldsOf(kind: EntityKind, version: Version): [string, FieldType][] {
  const { fields, newer, newest } = ENTITIES[kind];
  if (version === '0.30') return Object.entries(fields);
  // From 0.31 on, a career is stored as its start and end.
  return Object.entries({ ...fields, ...newer, ...(version === '0.32' && newest) }).filter(
    ([name]) => name !== 'career_length',
  );
}

/** Each link once, from both ends: owner, its name for the link, target, the target's name for it. */
const LINKS: [Kind, string, Kind, string][] = [
  ['scene', 'groups', 'group', 'scenes'],
  ['scene', 'galleries', 'gallery', 'scenes'],
  ['image', 'galleries', 'gallery', 'images'],
  ['marker', 'scene', 'scene', 'scene_markers'],
  ['marker', 'primary_tag', 'tag', 'primary_markers'],
  ['chapter', 'gallery', 'gallery', 'chapters'],
  ['studio', 'parent_studio', 'studio', 'child_studios'],
  ['tag', 'parents', 'tag', 'children'],
  ['group', 'containing_groups', 'group', 'sub_groups'],
  ['gallery', 'folder', 'folder', 'galleries'],
  ['file', 'parent_folder', 'folder', 'files'],
  ['file', 'zip_file', 'file', 'contents'],
  ['folder', 'parent_folder', 'folder', 'sub_folders'],
  ...linksTo('tag', 'tags', ['scene', 'performer', 'studio', 'group', 'gallery', 'image', 'marker']),
  ...linksTo('studio', 'studio', ['scene', 'group', 'gallery', 'image']),
  ...linksTo('performer', 'performers', ['scene', 'gallery', 'image']),
  ...linksTo('file', 'files', ['scene', 'gallery', 'image']),
];

function linksTo(target: Kind, name: string, owners: EntityKind[]): [Kind, string, Kind, string][] {
  return owners.map((owner) => [owner, name, target, ENTITIES[owner].plural]);
}

interface Relation {
  target: Kind;
  inverse: string;
}

const RELATIONS = new Map<string, Relation>(
  LINKS.flatMap(([owner, name, target, inverse]) => [
    [`${owner}.${name}`, { target, inverse }],
    [`${target}.${inverse}`, { target: owner, inverse: name }],
  ]),
);

export function relation(kind: Kind, name: string): Relation {
  const found = RELATIONS.get(`${kind}.${name}`);
  if (!found) throw new Error(`A ${kind} has no relation "${name}".`);
  return found;
}

/** The relation that leads one level down, for the kinds that nest. */
export const BELOW: Partial<Record<Kind, string>> = {
  tag: 'children',
  studio: 'child_studios',
  group: 'sub_groups',
  folder: 'sub_folders',
};
