import type { Json, JsonObject } from '../../../common/json.js';
import { stripInvisible } from '../../../common/text.js';
import { type Format, oneLine, type Sheet } from './format.js';

const list = (value: Json | undefined): JsonObject[] => [value ?? []].flat() as JsonObject[];
const titleOf = ({ id, title, basename }: JsonObject): string => String(title ?? basename ?? `Scene ${id}`);

/** By its path where that was asked for, else by Stash's stream. A scene with no file has nothing to play. */
function playlistEntry(scene: JsonObject, { stashUrl }: Sheet): string {
  if (scene.duration === null) return '';
  const isPlayable = typeof scene.path === 'string' && !/^#|[\p{Cc}\u2028\u2029]/u.test(scene.path);
  const place = isPlayable ? scene.path : `${stashUrl}/scene/${scene.id}/stream`;
  return `#EXTINF:${Math.round(Number(scene.duration ?? -1))},${oneLine(stripInvisible(titleOf(scene)))}\n${place}\n`;
}

function xmlText(value: Json): string {
  const named: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
  return String(value).replace(/[&<>\ufffe\uffff]/g, (character) => named[character] ?? '');
}

function element(name: string, value: Json | undefined, attributes = ''): string {
  return value === null || value === undefined ? '' : `<${name}${attributes}>${xmlText(value)}</${name}>`;
}

export const NFO_FIELDS = [
  ...['title', 'details', 'date', 'rating100', 'play_count', 'director'],
  ...['studio', 'groups', 'tags', 'performers', 'path', 'basename', 'duration'],
];

/** A movie as Kodi describes one, which Jellyfin and Emby read too. */
export function movieXml(scene: JsonObject): string {
  const { date, duration, rating100 } = scene;
  const names = (field: string): Json[] => list(scene[field]).flatMap(({ name }) => name ?? []);
  const lines = [
    element('title', titleOf(scene)),
    element('plot', scene.details),
    element('premiered', String(date).length === 10 ? date : null),
    element('year', date && String(date).slice(0, 4)),
    element('runtime', duration && Math.round(Number(duration) / 60)),
    element('rating', rating100 && Number(rating100) / 10),
    element('userrating', rating100 && Math.max(Math.round(Number(rating100) / 10), 1)),
    element('playcount', scene.play_count),
    element('watched', scene.play_count === undefined ? null : Number(scene.play_count) > 0),
    element('director', scene.director),
    ...names('studio').map((name) => element('studio', name)),
    ...names('groups')
      .slice(0, 1)
      .map((name) => `<set>${element('name', name)}</set>`),
    ...names('tags').map((name) => element('tag', name)),
    ...names('performers').map((name) => `<actor>${element('name', name)}</actor>`),
    element('uniqueid', scene.id, ' type="stash" default="true"'),
    element('filenameandpath', scene.path),
  ];
  return `<movie>\n${lines.map((line) => line && `  ${line}\n`).join('')}</movie>\n`;
}

export const PLAYER_FORMATS: Record<'m3u' | 'nfo', Format> = {
  m3u: {
    extension: 'm3u8',
    // A path that has lost an invisible character leads nowhere.
    exact: true,
    sceneFields: ['title', 'basename', 'duration'],
    head: () => '#EXTM3U\n',
    rows: (scenes, sheet) => scenes.map((scene) => playlistEntry(scene, sheet)).join(''),
  },
  nfo: {
    extension: 'nfo',
    sceneFields: NFO_FIELDS,
    // XML has one root, so several movies go in the one that Kodi uses for a whole library.
    head: (_sheet, isOnly) => `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n${isOnly ? '' : '<videodb>\n'}`,
    rows: (scenes) => scenes.map(movieXml).join(''),
    // A player looks for it beside the video, under the video's name.
    nameOf: ({ id, basename }) => String(basename ?? id).replace(/\.\w+$/, ''),
    tail: (isOnly) => (isOnly ? '' : '</videodb>\n'),
  },
};
