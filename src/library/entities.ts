export const ENTITY_TYPES = ['scene', 'performer', 'studio', 'tag', 'group', 'gallery', 'image', 'marker'] as const;
export type EntityType = (typeof ENTITY_TYPES)[number];

/** How each kind is selected, normalised and compared is in values.ts. */
export type FieldKind =
  | 'text'
  | 'int'
  | 'float'
  | 'bool'
  | 'date'
  | 'time'
  | 'enum'
  | 'urls'
  | 'aliases'
  | 'history'
  | 'stash_ids'
  | 'map'
  | 'list'
  | 'json'
  | 'picture'
  | 'video_files'
  | 'files'
  | 'primary_file'
  | 'folder'
  | 'captions'
  | 'chapters'
  | 'ref'
  | 'refs'
  | 'links'
  | 'lookup';

export interface Field {
  kind: FieldKind;
  /** Stash's name for it, where that is not ours. For a lookup, the criterion in the target's filter. */
  source?: string;
  /** Its key in Stash's create and update inputs. */
  input?: string;
  /** Part of the record, and so restored by an undo, though no update input takes it. */
  kept?: true;
  /** Only some versions of Stash have it. */
  optional?: true;
  /** It is newer than this program, and was found by introspection (later-fields.ts). */
  later?: true;
  /** Later fields: Stash never gives null for it, so zero and false are its blanks. */
  required?: true;
  /** Lists: the kind of each entry. */
  entry?: FieldKind;
  /** Relations: the type at the other end, and the field there that holds the other side. */
  target?: EntityType;
  inverse?: string;
  /** Links: the name of the data that each link carries. */
  data?: string;
  /** Pictures: the last part of the address that serves it. */
  route?: string;
  /** Enums: what Stash accepts. */
  options?: readonly string[];
}

interface Entity {
  /** The GraphQL type. The names of inputs, filter types and mutations follow from it. */
  graphql: string;
  /** The query that lists it, the list in its answer, and its filter argument. */
  list: { query: string; key: string; filter: string };
  /** The field that people know it by. */
  label: 'title' | 'name';
  fields: Record<string, Field>;
}

// These keep each field's name and kind in their types, since values.ts infers the type of a record from the table.

function alike<Name extends string, Entry>(names: readonly Name[], entry: (name: Name) => Entry): Record<Name, Entry> {
  // Object.fromEntries forgets which keys it was given.
  return Object.fromEntries(names.map((name) => [name, entry(name)])) as Record<Name, Entry>;
}

/** Writable fields that Stash reads and writes under our name for them. */
function plain<Kind extends FieldKind, Name extends string>(
  kind: Kind,
  ...names: Name[]
): Record<Name, { kind: Kind; input: string }> {
  return alike(names, (input) => ({ kind, input }));
}

function optional<Kind extends FieldKind, Name extends string>(
  kind: Kind,
  ...names: Name[]
): Record<Name, { kind: Kind; input: string; optional: true }> {
  return alike(names, (input) => ({ kind, input, optional: true }));
}

function derived<Kind extends FieldKind, Name extends string>(
  kind: Kind,
  ...names: Name[]
): Record<Name, { kind: Kind }> {
  return alike(names, () => ({ kind }));
}

function one(target: EntityType, inverse: string, input = `${target}_id`): Field & { kind: 'ref'; input: string } {
  return { kind: 'ref', target, inverse, input };
}

function many(target: EntityType, inverse: string, input = `${target}_ids`): Field & { kind: 'refs'; input: string } {
  return { kind: 'refs', target, inverse, input };
}

/** The other side of a relation, where Stash has a field for it. */
function mirror(target: EntityType, inverse: string, source?: string): Field & { kind: 'refs' } {
  return { kind: 'refs', target, inverse, source };
}

/** The other side of a relation, found by a filter query. */
function lookup(target: EntityType, inverse: string, criterion = inverse): Field & { kind: 'lookup' } {
  return { kind: 'lookup', target, inverse, source: criterion };
}

function picture(name: string, route = name): Field & { kind: 'picture'; input: string } {
  return { kind: 'picture', source: `${name}_path`, input: name, route };
}

const TIMES = derived('time', 'created_at', 'updated_at');
const CUSTOM_FIELDS = optional('map', 'custom_fields');
const STASH_IDS = plain('stash_ids', 'stash_ids');
const URLS = plain('urls', 'urls');
const RATING = plain('int', 'rating100');

const CONTENT = {
  ...plain('text', 'title', 'code', 'details'),
  ...plain('date', 'date'),
  ...RATING,
  ...plain('bool', 'organized'),
  ...URLS,
};

type Relations = { studio: ReturnType<typeof one> } & Record<'tags' | 'performers', ReturnType<typeof many>>;

/** What scenes, galleries and images have in common. */
function content(plural: string): typeof CONTENT & Relations & typeof CUSTOM_FIELDS & typeof TIMES {
  return {
    ...CONTENT,
    studio: one('studio', plural),
    tags: many('tag', plural),
    performers: many('performer', plural),
    ...CUSTOM_FIELDS,
    ...TIMES,
  };
}

const TABLE = {
  scene: {
    graphql: 'Scene',
    list: { query: 'findScenes', key: 'scenes', filter: 'scene_filter' },
    label: 'title',
    fields: {
      ...content('scenes'),
      ...plain('text', 'director'),
      ...optional('date', 'production_date'),
      galleries: many('gallery', 'scenes'),
      groups: { kind: 'links', target: 'group', inverse: 'scenes', input: 'groups', data: 'scene_index' },
      ...STASH_IDS,
      cover: { kind: 'picture', input: 'cover_image', route: 'screenshot' },
      ...plain('float', 'play_duration'),
      resume_time: { kind: 'float', kept: true },
      play_history: { kind: 'history', kept: true },
      o_history: { kind: 'history', kept: true },
      markers: { ...mirror('marker', 'scene', 'scene_markers'), kept: true },
      files: { kind: 'video_files', kept: true },
      primary_file: { kind: 'primary_file', source: 'files', input: 'primary_file_id' },
      ...derived('int', 'play_count', 'o_counter'),
      ...derived('time', 'last_played_at'),
      ...derived('bool', 'interactive'),
      captions: { kind: 'captions' },
    },
  },
  performer: {
    graphql: 'Performer',
    list: { query: 'findPerformers', key: 'performers', filter: 'performer_filter' },
    label: 'name',
    fields: {
      ...plain('text', 'name', 'disambiguation', 'details', 'country', 'ethnicity', 'eye_color', 'hair_color'),
      ...plain('text', 'measurements', 'fake_tits', 'tattoos', 'piercings'),
      ...optional('text', 'career_length'),
      ...optional('date', 'career_start', 'career_end'),
      aliases: { kind: 'aliases', source: 'alias_list', input: 'alias_list' },
      gender: {
        kind: 'enum',
        input: 'gender',
        options: ['MALE', 'FEMALE', 'TRANSGENDER_MALE', 'TRANSGENDER_FEMALE', 'INTERSEX', 'NON_BINARY'],
      },
      circumcised: { kind: 'enum', input: 'circumcised', options: ['CUT', 'UNCUT'] },
      ...plain('date', 'birthdate', 'death_date'),
      ...plain('int', 'height_cm', 'weight'),
      ...plain('float', 'penis_length'),
      ...plain('bool', 'favorite', 'ignore_auto_tag'),
      ...RATING,
      ...URLS,
      ...STASH_IDS,
      ...plain('map', 'custom_fields'),
      image: picture('image'),
      tags: many('tag', 'performers'),
      scenes: lookup('scene', 'performers'),
      galleries: lookup('gallery', 'performers'),
      images: lookup('image', 'performers'),
      ...derived('int', 'scene_count', 'image_count', 'gallery_count', 'o_counter'),
      ...TIMES,
    },
  },
  studio: {
    graphql: 'Studio',
    list: { query: 'findStudios', key: 'studios', filter: 'studio_filter' },
    label: 'name',
    fields: {
      ...plain('text', 'name', 'details'),
      ...plain('aliases', 'aliases'),
      ...plain('bool', 'favorite', 'ignore_auto_tag'),
      ...RATING,
      ...URLS,
      ...STASH_IDS,
      ...CUSTOM_FIELDS,
      ...optional('bool', 'organized'),
      image: picture('image'),
      parent: { ...one('studio', 'children', 'parent_id'), source: 'parent_studio' },
      children: mirror('studio', 'parent', 'child_studios'),
      tags: many('tag', 'studios'),
      scenes: lookup('scene', 'studio', 'studios'),
      galleries: lookup('gallery', 'studio', 'studios'),
      images: lookup('image', 'studio', 'studios'),
      groups: lookup('group', 'studio', 'studios'),
      ...derived('int', 'scene_count', 'image_count', 'gallery_count'),
      ...TIMES,
    },
  },
  tag: {
    graphql: 'Tag',
    list: { query: 'findTags', key: 'tags', filter: 'tag_filter' },
    label: 'name',
    fields: {
      ...plain('text', 'name', 'sort_name', 'description'),
      ...plain('aliases', 'aliases'),
      ...plain('bool', 'favorite', 'ignore_auto_tag'),
      ...STASH_IDS,
      ...CUSTOM_FIELDS,
      image: picture('image'),
      parents: many('tag', 'children', 'parent_ids'),
      children: mirror('tag', 'parents'),
      scenes: lookup('scene', 'tags'),
      galleries: lookup('gallery', 'tags'),
      images: lookup('image', 'tags'),
      performers: lookup('performer', 'tags'),
      studios: lookup('studio', 'tags'),
      groups: lookup('group', 'tags'),
      // Stash's criterion covers a marker's primary tag as well as its others.
      markers: lookup('marker', 'tags'),
      ...derived('int', 'scene_count', 'scene_marker_count', 'image_count', 'gallery_count'),
      ...derived('int', 'performer_count', 'studio_count', 'group_count'),
      ...TIMES,
    },
  },
  group: {
    graphql: 'Group',
    list: { query: 'findGroups', key: 'groups', filter: 'group_filter' },
    label: 'name',
    fields: {
      ...plain('text', 'name', 'aliases', 'director', 'synopsis'),
      ...plain('int', 'duration'),
      ...plain('date', 'date'),
      ...RATING,
      ...URLS,
      ...CUSTOM_FIELDS,
      front_image: picture('front_image', 'frontimage'),
      back_image: picture('back_image', 'backimage'),
      studio: one('studio', 'groups'),
      tags: many('tag', 'groups'),
      containing_groups: {
        kind: 'links',
        target: 'group',
        inverse: 'sub_groups',
        input: 'containing_groups',
        data: 'description',
      },
      sub_groups: { kind: 'links', target: 'group', inverse: 'containing_groups', data: 'description' },
      scenes: lookup('scene', 'groups'),
      ...derived('int', 'scene_count'),
      ...TIMES,
    },
  },
  gallery: {
    graphql: 'Gallery',
    list: { query: 'findGalleries', key: 'galleries', filter: 'gallery_filter' },
    label: 'title',
    fields: {
      ...content('galleries'),
      ...plain('text', 'photographer'),
      chapters: { kind: 'chapters', kept: true },
      files: { kind: 'files' },
      folder: { kind: 'folder' },
      scenes: mirror('scene', 'galleries'),
      images: lookup('image', 'galleries'),
      ...derived('int', 'image_count'),
    },
  },
  image: {
    graphql: 'Image',
    list: { query: 'findImages', key: 'images', filter: 'image_filter' },
    label: 'title',
    fields: {
      ...content('images'),
      ...plain('text', 'photographer'),
      galleries: many('gallery', 'images'),
      files: { kind: 'files', source: 'visual_files' },
      o_counter: { kind: 'int', kept: true },
    },
  },
  marker: {
    graphql: 'SceneMarker',
    list: { query: 'findSceneMarkers', key: 'scene_markers', filter: 'scene_marker_filter' },
    label: 'title',
    fields: {
      ...plain('text', 'title'),
      ...plain('float', 'seconds', 'end_seconds'),
      scene: one('scene', 'markers'),
      primary_tag: one('tag', 'markers', 'primary_tag_id'),
      tags: many('tag', 'markers'),
      ...TIMES,
    },
  },
} satisfies Record<EntityType, Entity>;

/**
 * The one description of Stash's data. Of each relation, only the side with an `input` is ever written.
 * It grows as later fields are found, so ask it within a call, and keep nothing of it in a constant.
 */
export const ENTITIES: Record<EntityType, Entity> = TABLE;

export type FieldsOf<Type extends EntityType> = (typeof TABLE)[Type]['fields'];

export type FieldName<Type extends EntityType> = Type extends EntityType ? keyof FieldsOf<Type> & string : never;

type StateFieldIn<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends { input: string } | { kept: true } ? Name : never;
}[keyof Fields];

/** Any name, where the type is not known until it runs. */
type StateField<Type extends EntityType> = EntityType extends Type ? string : StateFieldIn<FieldsOf<Type>> & string;

/** A journal may name a later field that this process has not met, as while Stash is down. */
export function fieldOf(type: EntityType, name: string): Field {
  const { fields } = ENTITIES[type];
  const field = Object.hasOwn(fields, name) ? fields[name] : undefined;
  return field ?? { kind: 'json', input: name, optional: true, later: true };
}

/** Remembers what follows from a type's fields, until they grow. */
export function perTable<Result>(derive: (type: EntityType) => Result): (type: EntityType) => Result {
  const results = new WeakMap<Entity['fields'], Result>();
  return (type) => {
    const result = results.get(ENTITIES[type].fields) ?? derive(type);
    results.set(ENTITIES[type].fields, result);
    return result;
  };
}

export function fieldNames(type: EntityType, wanted: (field: Field) => unknown): string[] {
  return Object.keys(ENTITIES[type].fields).filter((name) => wanted(fieldOf(type, name)));
}

const stateFieldsOf = perTable((type) => fieldNames(type, (field) => field.input ?? field.kept));

/** Everything that makes up the record: what a plan rests on, and what an undo needs to make it again. */
export function stateFields<Type extends EntityType>(type: Type): StateField<Type>[] {
  // The same test as in StateField, which the compiler cannot see.
  return [...stateFieldsOf(type)] as StateField<Type>[];
}

/** The plain values that only some versions of Stash have. Merges and syncs treat them all alike. */
export const addedFields: (type: EntityType) => readonly string[] = perTable((type) =>
  fieldNames(type, ({ optional, kind }) => optional && kind !== 'map'),
);

/** The relations that other records hold, and that deleting this one would cut. */
export function inverseFields(type: EntityType): string[] {
  return fieldNames(type, (field) => field.target && !field.input && !field.kept);
}
