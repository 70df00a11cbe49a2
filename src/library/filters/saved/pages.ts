import { ENTITY_TYPES, type EntityType } from '../../entities.js';
import type { SavedFilter } from '../../saved-filters.js';

// What each of Stash's list pages can store in a saved filter, and what we call those things.

/** The form of a criterion's value. */
export type Form =
  | 'text'
  | 'texts'
  | 'flag'
  | 'has'
  | 'missing'
  | 'count'
  | 'number'
  | 'seconds'
  | 'float'
  | 'date'
  | 'time'
  | 'tree'
  | 'performers'
  | 'list'
  | 'resolution'
  | 'choice'
  | 'captions'
  | 'stash_id'
  | 'phash'
  | 'duplicated'
  | 'custom_fields';

export interface Criterion {
  name: string;
  form: Form;
  /** Our field or path for it. */
  field: string;
  /** No filter of ours means the same, and `field` only says what it tells about. */
  stashOnly?: true;
  /** Stash tests all such criteria on one and the same file. */
  ofFile?: true;
}

type Traits = Omit<Criterion, 'name' | 'field' | 'form'>;

/** `names` holds Stash's names, each with `:` and ours where that differs. */
function all(form: Form, names: string, traits: Traits = {}): [string, Criterion][] {
  return names.split(' ').map((entry) => {
    const [key = '', field] = entry.split(':');
    const name = key.replace(/^\w+\./, '');
    return [key, { name, form, field: field ?? name, ...traits }];
  });
}

const STASH_ONLY = { stashOnly: true } as const;
const OF_FILE = { ofFile: true } as const;

/** A key such as `marker.tags` holds for that type alone. */
const CRITERIA = new Map([
  ...all('text', 'title code details director photographer synopsis name sort_name description disambiguation'),
  ...all('text', 'country ethnicity hair_color eye_color measurements fake_tits tattoos piercings career_length'),
  ...all('text', 'path oshash checksum:md5 video_codec audio_codec', OF_FILE),
  ...all('text', 'gallery.path gallery.checksum:md5', { ...OF_FILE, ...STASH_ONLY }),
  ...all('texts', 'url:urls aliases'),
  ...all('flag', 'organized ignore_auto_tag favorite filter_favorites:favorite'),
  ...all('flag', 'performer_favorite:performers__favorite'),
  ...all('flag', 'interactive', { ...OF_FILE, ...STASH_ONLY }),
  ...all('has', 'has_markers:markers has_chapters:chapters'),
  ...all('missing', 'is_missing'),
  ...all('count', 'o_counter play_count tag_count performer_count file_count'),
  ...all('count', 'scene_count image_count gallery_count studio_count group_count'),
  ...all('count', 'bitrate:bit_rate', OF_FILE),
  ...all('count', 'framerate:frame_rate interactive_speed', { ...OF_FILE, ...STASH_ONLY }),
  ...all('count', 'performer.o_counter performer.play_count group.o_counter group.scene_count', STASH_ONLY),
  ...all('count', 'performer_age:performers__birthdate stash_id_count:stash_ids marker_count:markers', STASH_ONLY),
  ...all('count', 'parent_count:parents child_count:children', STASH_ONLY),
  ...all('count', 'containing_group_count:containing_groups sub_group_count:sub_groups', STASH_ONLY),
  ...all('number', 'rating100 height_cm weight group.duration'),
  ...all('number', 'age:birthdate birth_year:birthdate death_year:death_date career_start career_end', STASH_ONLY),
  ...all('seconds', 'resume_time play_duration'),
  ...all('seconds', 'duration', OF_FILE),
  ...all('float', 'penis_length marker.duration'),
  ...all('date', 'date birthdate death_date scene_date:scene__date'),
  ...all('time', 'created_at updated_at last_played_at'),
  ...all('time', 'scene_created_at:scene__created_at scene_updated_at:scene__updated_at'),
  ...all('tree', 'tags marker.tags:all_tags scene_tags:scene__tags performer_tags:performers__tags'),
  ...all('tree', 'studios:studio groups tag.parents'),
  ...all('tree', 'performer.studios:studio performer.groups children containing_groups sub_groups', STASH_ONLY),
  ...all('tree', 'folder parent_folder:folder', { ...OF_FILE, ...STASH_ONLY }),
  ...all('performers', 'performers marker.performers:scene__performers'),
  ...all('performers', 'group.performers', STASH_ONLY),
  ...all('list', 'galleries scenes marker.scenes:scene studio.parents:parent'),
  ...all('resolution', 'resolution', OF_FILE),
  ...all('resolution', 'average_resolution:resolution', STASH_ONLY),
  ...all('choice', 'gender circumcised'),
  ...all('choice', 'orientation', OF_FILE),
  ...all('captions', 'captions', { ...OF_FILE, ...STASH_ONLY }),
  ...all('stash_id', 'stash_id_endpoint:stash_ids'),
  ...all('phash', 'phash_distance:phash', { ...OF_FILE, ...STASH_ONLY }),
  ...all('duplicated', 'duplicated:phash', { ...OF_FILE, ...STASH_ONLY }),
  ...all('custom_fields', 'custom_fields', STASH_ONLY),
]);

export function criterionOf(type: EntityType, stored: string): Criterion | undefined {
  const name = stored === 'movies' ? 'groups' : stored;
  return /^\w+$/.test(name) ? (CRITERIA.get(`${type}.${name}`) ?? CRITERIA.get(name)) : undefined;
}

/** Stash fails on a regular expression over these whenever SQLite tries it on a phash, which is a number. */
export const FINGERPRINT_CRITERIA = ['oshash', 'checksum'];

interface Page {
  mode: SavedFilter['mode'];
  /** The criteria that we write. A page fails to open with one that it does not offer. */
  criteria: string;
  /** The page's own order comes first. */
  sorts: string;
}

const MEDIA = `title code details path rating100 organized tags tag_count performers performer_count performer_tags \
performer_favorite studios url date file_count checksum`;
const MEDIA_SORTS = 'title rating file_mod_time tag_count performer_count file_count';
const COUNTS = 'scene_count image_count gallery_count';
const COUNT_SORTS = 'scenes_count images_count galleries_count';

const PAGES: Record<EntityType, Page> = {
  scene: {
    mode: 'SCENES',
    criteria: `${MEDIA} director oshash o_counter resolution orientation framerate bitrate video_codec audio_codec duration \
resume_time play_duration play_count last_played_at has_markers groups galleries stash_id_endpoint interactive`,
    sorts: `date path ${MEDIA_SORTS} organized filesize duration framerate bitrate last_played_at resume_time play_duration \
play_count interactive o_counter code`,
  },
  performer: {
    mode: 'PERFORMERS',
    criteria: `name disambiguation details aliases url filter_favorites gender circumcised tags tag_count ${COUNTS} rating100 \
stash_id_endpoint ignore_auto_tag country ethnicity hair_color eye_color measurements fake_tits tattoos piercings height_cm \
weight penis_length birthdate death_date o_counter`,
    sorts: `name height birthdate tag_count rating penis_length weight measurements o_counter ${COUNT_SORTS}`,
  },
  studio: {
    mode: 'STUDIOS',
    criteria: `name details aliases url favorite parents tags tag_count ${COUNTS} rating100 ignore_auto_tag stash_id_endpoint`,
    sorts: `name tag_count rating ${COUNT_SORTS}`,
  },
  tag: {
    mode: 'TAGS',
    criteria: `name sort_name description aliases favorite ignore_auto_tag stash_id_endpoint parents ${COUNTS} \
performer_count studio_count group_count`,
    sorts: `name ${COUNT_SORTS} performers_count groups_count studios_count scene_markers_count`,
  },
  group: {
    mode: 'GROUPS',
    criteria: 'name director synopsis url studios duration rating100 date tags tag_count',
    sorts: 'name date duration rating tag_count scenes_count',
  },
  gallery: {
    mode: 'GALLERIES',
    criteria: `${MEDIA} photographer has_chapters image_count scenes`,
    sorts: `path date ${MEDIA_SORTS} images_count`,
  },
  image: {
    mode: 'IMAGES',
    criteria: `${MEDIA} photographer galleries o_counter resolution orientation`,
    sorts: `path date ${MEDIA_SORTS} filesize o_counter`,
  },
  marker: {
    mode: 'SCENE_MARKERS',
    criteria: 'tags scenes scene_tags performers duration scene_date scene_created_at scene_updated_at',
    sorts: 'title duration seconds',
  },
};

/** By type, the pictures that `is_missing` can ask for. */
export const MISSING_PICTURES: Partial<Record<EntityType, string[]>> = {
  scene: ['cover'],
  performer: ['image'],
  studio: ['image'],
  tag: ['image'],
  group: ['front_image', 'back_image'],
};

export function modeOf(type: EntityType): SavedFilter['mode'] {
  return PAGES[type].mode;
}

export function typeOfMode(mode: string): EntityType {
  // Groups were once called movies.
  return ENTITY_TYPES.find((type) => PAGES[type].mode === mode) ?? 'group';
}

export function writableCriteria(type: EntityType): Criterion[] {
  return `${PAGES[type].criteria} created_at updated_at`.split(' ').flatMap((name) => criterionOf(type, name) ?? []);
}

/** Stash's word for a sort, and our field, where one does not follow from the other. */
export const SORT_FIELDS = new Map([
  ['rating', 'rating100'],
  ['filesize', 'size'],
  ['bitrate', 'bit_rate'],
  ['framerate', 'frame_rate'],
  ['height', 'height_cm'],
  ['file_mod_time', 'mod_time'],
  ['galleries_count', 'gallery_count'],
]);

/** Our name for one of Stash's sorts, if we have that field. */
export function fieldOfSort(word: string): string {
  return SORT_FIELDS.get(word) ?? word.replace(/s_count$/, '_count').replace(/^random_\d+$/, 'random');
}

/** Stash's words for the orders that a page offers and that we know too, the page's own first. */
export function sortsOf(type: EntityType): string[] {
  return `${PAGES[type].sorts} created_at updated_at random`.split(' ');
}

/** Each label, Stash's name for it, and the least number of lines on the shorter side. A band ends where the next begins. */
const BANDS: [string, string, number][] = [
  ['144p', 'VERY_LOW', 144],
  ['240p', 'LOW', 240],
  ['360p', 'R360P', 360],
  ['480p', 'STANDARD', 480],
  ['540p', 'WEB_HD', 540],
  ['720p', 'STANDARD_HD', 720],
  ['1080p', 'FULL_HD', 1080],
  ['1440p', 'QUAD_HD', 1440],
  ['4k', 'FOUR_K', 1920],
  ['5k', 'FIVE_K', 2560],
  ['6k', 'SIX_K', 3000],
  ['7k', 'SEVEN_K', 3584],
  ['8k', 'EIGHT_K', 3840],
  ['Huge', 'HUGE', 6144],
];

export const RESOLUTIONS = BANDS.map(([label, name, least], index) => ({
  label,
  name,
  least,
  most: (BANDS[index + 1]?.[2] ?? 10_000) - 1,
}));

/** The labels of genders, orientations and the like. In capitals and with underscores, they are the API's values. */
export const CHOICES: Record<string, string[]> = {
  gender: ['Female', 'Male', 'Transgender Male', 'Transgender Female', 'Intersex', 'Non-Binary'],
  circumcised: ['Cut', 'Uncut'],
  orientation: ['Landscape', 'Portrait', 'Square'],
};

export const choiceValue = (label: string): string => label.toUpperCase().replace(/[ -]/g, '_');
