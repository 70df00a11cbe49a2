import { posix } from 'node:path';
import { careerText } from '../model/careers.js';
import { ENTITIES, ENTITY_KINDS, type EntityKind, type FieldType, fieldsOf, type Version } from '../model/entities.js';
import { emptyValue, type LaterFields, laterFieldsOf } from '../model/later-fields.js';
import { byId, family, filesOf, markersOf, one, primaryFile, type Row, related, through } from '../model/row.js';
import { naturalOrder } from '../model/text.js';
import { list } from '../mutations/values.js';
import {
  count,
  deepCounts,
  groupLinks,
  markerUrl,
  mediaUrl,
  oCounter,
  ordered,
  picture,
  stored,
  table,
  tagList,
  toMany,
  toOne,
} from './fields.js';
import type { Fields } from './table.js';

/** Each stored field's GraphQL type, and what an empty one reads as. */
const OUTPUTS: Record<Exclude<FieldType, 'picture'>, [type: string, empty: unknown]> = {
  name: ['String!', ''],
  text: ['String', ''],
  date: ['String', null],
  int: ['Int', null],
  float: ['Float', null],
  flag: ['Boolean!', false],
  gender: ['GenderEnum', null],
  circumcised: ['CircumcisedEnum', null],
  urls: ['[String!]!', []],
  aliases: ['[String!]!', []],
  stashIds: ['[StashID!]!', []],
  custom: ['Map!', {}],
};

/** The chosen image, or the first that is named as a cover, or else the first by path. */
function coverOf(gallery: Row): Row | undefined {
  const pathOf = (image: Row): string => String(primaryFile(image)?.path ?? '');
  const images = related(gallery, 'images').toSorted((a, b) => naturalOrder(pathOf(a), pathOf(b)));
  const named = images.find((image) => /(poster|cover|folder|board)\.[^.]+$/i.test(pathOf(image)));
  return images.find(({ id }) => id === gallery.chosen_cover) ?? named ?? images[0];
}

const IRREGULAR: Record<string, string> = {
  'performer.urls': '[String!]',
  'marker.seconds': 'Float!',
  'chapter.image_index': 'Int!',
};

const COMMON = stored('id: ID!', 'created_at: Time!', 'updated_at: Time!');
const TAGS = tagList('tags: [Tag!]!');
const CREDITS = { ...TAGS, ...toOne('studio: Studio'), ...toMany('performers: [Performer!]!') };

const COMPUTED: Record<EntityKind, Fields> = {
  scene: {
    ...CREDITS,
    ...toMany('galleries: [Gallery!]!'),
    ...table(['play_history: [Time!]!', 'o_history: [Time!]!'], (name) => (scene) => scene[name] ?? []),
    ...table(['resume_time: Float', 'play_duration: Float'], (name) => (scene) => scene[name] ?? 0),
    'play_count: Int': (scene) => list(scene.play_history).length,
    'o_counter: Int': (scene) => list(scene.o_history).length,
    'last_played_at: Time': (scene) => scene.play_history?.[0],
    'files: [VideoFile!]!': filesOf,
    'interactive: Boolean!': (scene) => primaryFile(scene)?.interactive ?? false,
    'interactive_speed: Int': () => null,
    'captions: [VideoCaption!]': (scene) => {
      const languages = list<string>(primaryFile(scene)?.captions).toSorted();
      return languages.length > 0 ? languages.map((language_code) => ({ language_code, caption_type: 'srt' })) : null;
    },
    'scene_markers: [SceneMarker!]!': ordered('scene_markers', 'seconds'),
    'groups: [SceneGroup!]!': groupLinks('groups', 'scene_index'),
    'paths: ScenePathsType!': (scene, _, state) => ({
      screenshot: mediaUrl(state, scene, 'screenshot'),
      // Stash puts the key into this URL, so whoever passes it on leaks the key.
      stream: `${state.url}/scene/${scene.id}/stream${state.apiKey ? `?apikey=${state.apiKey}` : ''}`,
      preview: `${state.url}/scene/${scene.id}/preview`,
      funscript: `${state.url}/scene/${scene.id}/funscript`,
    }),
  },
  performer: {
    ...TAGS,
    ...toMany('scenes: [Scene!]!'),
    'image_path: String': picture('image'),
    'groups: [Group!]!': (performer) => through([performer], 'scenes', 'groups').sort(byId),
    'scene_count: Int!': count('scenes'),
    'image_count: Int!': count('images'),
    'gallery_count: Int!': count('galleries'),
    'group_count: Int!': count('scenes', 'groups'),
    'o_counter: Int': oCounter,
  },
  studio: {
    ...TAGS,
    ...toOne('parent_studio: Studio'),
    ...toMany('child_studios: [Studio!]!', 'groups: [Group!]!'),
    ...deepCounts({ scene_count: 'scenes', image_count: 'images', gallery_count: 'galleries', group_count: 'groups' }),
    'performer_count(depth: Int): Int!': (studio, { depth }) => {
      const studios = family(studio, depth as number);
      return through(
        ['scenes', 'images', 'galleries'].flatMap((name) => through(studios, name)),
        'performers',
      ).length;
    },
    'image_path: String': picture('image'),
    'o_counter: Int': oCounter,
  },
  tag: {
    ...tagList('parents: [Tag!]!', 'children: [Tag!]!'),
    ...deepCounts({ scene_count: 'scenes', image_count: 'images', gallery_count: 'galleries', group_count: 'groups' }),
    ...deepCounts({ performer_count: 'performers', studio_count: 'studios' }),
    'scene_marker_count(depth: Int): Int!': (tag, { depth }) => markersOf(family(tag, depth as number)).length,
    'parent_count: Int!': count('parents'),
    'child_count: Int!': count('children'),
    'image_path: String': picture('image'),
  },
  group: {
    ...TAGS,
    ...toOne('studio: Studio'),
    ...toMany('scenes: [Scene!]!'),
    ...deepCounts({ scene_count: 'scenes', sub_group_count: 'sub_groups' }),
    // Stash loses the top group here as soon as there is a depth.
    'performer_count(depth: Int): Int!': (group, { depth }) =>
      through(depth && !one(group, 'containing_groups') ? [] : family(group, depth as number), 'scenes', 'performers')
        .length,
    'containing_groups: [GroupDescription!]!': groupLinks('containing_groups', 'description'),
    'sub_groups: [GroupDescription!]!': groupLinks('sub_groups', 'description'),
    'front_image_path: String': picture('front_image', 'frontimage'),
    'back_image_path: String': (group, _, state) => (group.back_image ? mediaUrl(state, group, 'backimage') : null),
    'o_counter: Int': oCounter,
  },
  gallery: {
    ...CREDITS,
    ...toOne('folder: Folder'),
    ...toMany('scenes: [Scene!]!'),
    'files: [GalleryFile!]!': filesOf,
    'chapters: [GalleryChapter!]!': ordered('chapters', 'image_index'),
    'image_count: Int!': count('images'),
    'cover: Image': coverOf,
    'paths: GalleryPathsType!': (gallery, _, state) => ({
      cover: mediaUrl(state, gallery, 'cover'),
      preview: `${state.url}/gallery/${gallery.id}/preview`,
    }),
  },
  image: {
    ...CREDITS,
    ...stored('o_counter: Int'),
    ...toMany('galleries: [Gallery!]!'),
    'visual_files: [VisualFile!]!': filesOf,
    'paths: ImagePathsType!': (image, _, state) => ({
      thumbnail: mediaUrl(state, image, 'thumbnail'),
      image: mediaUrl(state, image, 'image'),
    }),
  },
  marker: {
    ...toOne('scene: Scene!', 'primary_tag: Tag!'),
    'tags: [Tag!]!': (marker) => related(marker, 'tags').sort((a, b) => naturalOrder(String(a.name), String(b.name))),
    ...table(['stream: String!', 'preview: String!', 'screenshot: String!'], markerUrl),
  },
  chapter: toOne('gallery: Gallery!'),
};

export const FINGERPRINTS = ['md5', 'oshash', 'phash'];

export const BASE_FILE: Fields = {
  ...COMMON,
  ...stored('path: String!', 'size: Int64!', 'mod_time: Time!'),
  ...toOne('parent_folder: Folder!', 'zip_file: BasicFile'),
  'basename: String!': (file) => posix.basename(String(file.path)),
  'fingerprint(type: String!): String': (file, { type }) =>
    FINGERPRINTS.includes(String(type)) ? file[String(type)] : null,
  'fingerprints: [Fingerprint!]!': (file) =>
    FINGERPRINTS.flatMap((type) => (file[type] ? { type, value: file[type] } : [])),
};

const IMAGE_FILE = { ...BASE_FILE, ...stored('format: String!', 'width: Int!', 'height: Int!') };

function entityFields(kind: EntityKind, version: Version, later?: LaterFields): Fields {
  const fields: Fields = { ...COMMON, ...COMPUTED[kind] };
  for (const [name, type] of fieldsOf(kind, version)) {
    if (type === 'picture') continue;
    const [usual, empty] = OUTPUTS[type];
    fields[`${name}: ${IRREGULAR[`${kind}.${name}`] ?? usual}`] = (row): unknown => row[name] ?? empty;
  }
  if (kind === 'performer' && version !== '0.30') fields['career_length: String @deprecated'] = careerText;
  for (const [name, field] of laterFieldsOf(later, kind))
    fields[`${name}: ${field.type}`] = (row): unknown => row[name] ?? emptyValue(field);
  return fields;
}

/** The fields of every type that is backed by a row. */
export function objectTypes(version: Version, later?: LaterFields): Record<string, Fields> {
  return {
    ...Object.fromEntries(ENTITY_KINDS.map((kind) => [ENTITIES[kind].type, entityFields(kind, version, later)])),
    BasicFile: BASE_FILE,
    GalleryFile: BASE_FILE,
    ImageFile: IMAGE_FILE,
    VideoFile: {
      ...IMAGE_FILE,
      ...stored(
        'duration: Float!',
        'frame_rate: Float!',
        'bit_rate: Int!',
        'video_codec: String!',
        'audio_codec: String!',
      ),
    },
    Folder: {
      ...COMMON,
      ...stored('path: String!', 'mod_time: Time!', 'zip_file: BasicFile'),
      ...toOne('parent_folder: Folder'),
    },
  };
}
