import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:http';
import { ENTITIES, type EntityKind, fieldsOf, type Version } from '../../src/sandbox/model/entities.js';
import { type LaterFields, laterFieldsOf } from '../../src/sandbox/model/later-fields.js';
import { type Data, type Endpoint, gql } from './gql.js';

export interface SnapshotOptions {
  /** False leaves out scene covers, which Stash 0.30 cannot remove again. */
  covers?: boolean;
  /** False leaves out the list of files that no scene, image or gallery has. */
  orphans?: boolean;
}

type Listed = 'scenes' | 'performers' | 'studios' | 'tags' | 'groups' | 'galleries' | 'images';

/** Each kind keyed by name; scenes, images and galleries by primary path or else title. */
export type Snapshot = Record<Listed, Record<string, Data>> & { orphans?: string[] };

interface Source extends Endpoint {
  root: string;
  version: Version;
  laterFields?: LaterFields;
}

const CREDITS = 'studio{id name} tags{id name} performers{id name}';
const FILE = 'id path size fingerprints{type value}';

const RELATED: Partial<Record<EntityKind, string>> = {
  scene: `${CREDITS} galleries{id title} groups{group{id name} scene_index} resume_time play_duration play_count o_counter
    play_history o_history last_played_at interactive captions{language_code caption_type}
    files{${FILE} basename width height duration frame_rate video_codec audio_codec bit_rate format}
    scene_markers{id title seconds end_seconds primary_tag{id name} tags{id name}}`,
  performer: 'tags{id} image_path',
  studio: 'tags{id} parent_studio{id} image_path',
  tag: 'parents{id} children{id} image_path',
  group: `studio{id} tags{id} front_image_path back_image_path
    containing_groups{group{id} description} sub_groups{group{id} description}`,
  gallery: `${CREDITS} files{${FILE}} folder{path} chapters{title image_index}`,
  image: `${CREDITS} galleries{id} o_counter files: visual_files{... on BaseFile{${FILE}}}`,
};

/** Relation → the list that its rows are in. */
const TARGETS: Record<string, Listed> = {
  studio: 'studios',
  parent_studio: 'studios',
  tags: 'tags',
  parents: 'tags',
  children: 'tags',
  primary_tag: 'tags',
  performers: 'performers',
  galleries: 'galleries',
  group: 'groups',
};

/** Lists whose order is part of the curation. */
const ORDERED = ['urls', 'play_history', 'o_history'];

export function selection(kind: EntityKind, version: Version, laterFields?: LaterFields): string {
  const stored = fieldsOf(kind, version)
    .filter(([, type]) => type !== 'picture')
    .map(([name, type]) => (type === 'stashIds' ? `${name}{endpoint stash_id updated_at}` : name));
  const later = laterFieldsOf(laterFields, kind).map(([name, { type }]) =>
    type.includes('LaterPart') ? `${name}{label}` : name,
  );
  return `id created_at updated_at ${[...stored, ...later].join(' ')} ${RELATED[kind]}`;
}

/** By node:http, which takes a fraction of the CPU that `fetch` does. */
async function pictureHash({ url, apiKey }: Endpoint, path: string): Promise<string> {
  const [response] = await once(get(url + path, { headers: apiKey ? { ApiKey: apiKey } : {} }), 'response');
  const hash = createHash('sha256');
  for await (const part of response) hash.update(part);
  return hash.digest('hex').slice(0, 16);
}

const byText = (a: unknown, b: unknown) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1);

/** The whole library without ids and record times, so that two states compare with `toEqual`. */
export async function snapshot(
  stash: Source,
  { covers = true, orphans = true }: SnapshotOptions = {},
): Promise<Snapshot> {
  const kinds = Object.keys(RELATED) as EntityKind[];
  const all = 'filter:{per_page:-1,sort:"id"}';
  const none = '{value:0,modifier:EQUALS}';
  const lists = kinds.map((kind) => {
    const { plural } = ENTITIES[kind];
    return `${plural}: find${plural[0]?.toUpperCase()}${plural.slice(1)}(${all}){rows: ${plural}{${selection(kind, stash.version, stash.laterFields)}}}`;
  });
  const data = await gql(
    stash,
    `{${lists.join('\n')}
      bare: findScenes(${all},scene_filter:{is_missing:"cover"}){scenes{id}}
      findFiles(${all},file_filter:{scene_count:${none},image_count:${none},gallery_count:${none}}){files{path}}}`,
  );
  const relative = (path: string) => path.slice(stash.root.length + 1);
  const listed = kinds.map((kind) => ENTITIES[kind].plural as Listed);

  const names = new Map<string, string>();
  for (const list of listed) {
    const taken = new Set<string>();
    for (const row of data[list].rows) {
      const path = row.files?.[0]?.path ?? row.folder?.path;
      const plain = path
        ? relative(path)
        : (row.name ?? row.title) + (row.disambiguation ? ` (${row.disambiguation})` : '');
      let name = plain;
      for (let copy = 2; taken.has(name); copy++) name = `${plain} #${copy}`;
      taken.add(name);
      names.set(`${list} ${row.id}`, name);
    }
  }

  const normalise = (value: Data, field = ''): Data => {
    if (field === 'custom_fields' || value === null) return value;
    if (field === 'path') return relative(value);
    if (Array.isArray(value)) {
      const items = value.map((item) => normalise(item, field));
      if (field === 'files') return [...items.slice(0, 1), ...items.slice(1).sort(byText)];
      return ORDERED.includes(field) ? items : items.sort(byText);
    }
    if (typeof value !== 'object') return value;
    if (TARGETS[field]) return names.get(`${TARGETS[field]} ${value.id}`);
    const kept = Object.entries(value).filter(([key]) => !['id', 'created_at', 'updated_at'].includes(key));
    return Object.fromEntries(kept.map(([key, inner]) => [key, normalise(inner, key)]));
  };

  const bare = new Set(data.bare.scenes.map((scene: Data) => scene.id));
  const result: Data = {};
  for (const list of listed) {
    const entries = [];
    for (const row of data[list].rows) {
      const shown = normalise(row);
      for (const field of Object.keys(row).filter((key) => key.endsWith('image_path'))) {
        const real = row[field] && !row[field].includes('default=true');
        shown[field.replace('_path', '')] = real ? await pictureHash(stash, new URL(row[field]).pathname) : null;
        delete shown[field];
      }
      if (list === 'scenes' && covers)
        shown.cover = bare.has(row.id) ? null : await pictureHash(stash, `/scene/${row.id}/screenshot`);
      entries.push([names.get(`${list} ${row.id}`), shown]);
    }
    result[list] = Object.fromEntries(entries);
  }
  if (orphans) result.orphans = data.findFiles.files.map((file: Data) => relative(file.path)).sort();
  return result;
}
