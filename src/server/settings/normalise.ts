import { badSetting } from '../../common/errors.js';
import { TOOLS } from '../../features/index.js';
import { ENTITIES } from '../../library/entities.js';
import type { Settings } from '../../toolkit/settings.js';
import { checkedToolsets } from '../toolsets.js';
import { checkedNames } from './names.js';
import { absolutePath, parseAddress, unquoted } from './values.js';

/** Settings that are ready for use, and the keys that were taken out of their addresses. */
export interface Normalised {
  settings: Settings;
  apiKey?: string;
  remoteKeys: Record<string, string | undefined>;
}

const FILE_AND_DERIVED_FIELDS = [
  ...['path', 'paths', 'basename', 'folder', 'files', 'size', 'markers', 'cover', 'image', 'url', 'rating'],
  ...['o_counter', 'o_count', 'play_count', 'stash_id', 'tag', 'performer', 'group', 'phash', 'oshash', 'md5'],
  ...['width', 'height', 'duration', 'video_codec', 'audio_codec', 'frame_rate', 'bit_rate', 'format', 'funscript'],
];

function hiddenFields(given: readonly string[]): string[] {
  const known = [...Object.values(ENTITIES).flatMap(({ fields }) => Object.keys(fields)), ...FILE_AND_DERIVED_FIELDS];
  const names = given.flatMap((entry) => entry.split(',')).map((name) => name.split(/__|\./).at(-1) ?? name);
  return checkedNames(names, { setting: 'privacy.hide_fields', known, isOpen: true });
}

function hostName(text: string): string {
  if (text.includes('*')) throw badSetting('server.allowed_hosts takes no wildcards.', 'List each name.');
  return new URL(parseAddress(text, 'An entry of server.allowed_hosts').url).hostname;
}

/** Makes addresses, folders and names exact. Relative folders start from `baseFolder`. */
export function normalise(parsed: Settings, baseFolder: string, ownTools: readonly string[] = []): Normalised {
  const folder = (path: string | undefined): string | undefined =>
    unquoted(path) && absolutePath(path ?? '', baseFolder);
  // A bare name is looked up on the PATH.
  const program = (path: Settings['ffmpeg_path']): Settings['ffmpeg_path'] =>
    path && (/[\\/]/.test(path) ? folder(path) : unquoted(path));
  const { url, apiKey } = parseAddress(parsed.stash.url, 'stash.url');
  const remotes = Object.entries(parsed.remotes).map(([name, remote]) => ({
    name,
    remote,
    address: parseAddress(remote.url, `remotes.${name}.url`),
  }));
  const blocked = checkedNames(parsed.safety.blocked_tools, {
    setting: 'safety.blocked_tools',
    known: [...ownTools, ...TOOLS.map(({ name }) => name)],
    isOpen: parsed.extensions.length > 0,
  });
  const mapped = Object.entries(parsed.stash.path_map).map(([from, to]) => [unquoted(from), folder(to)]);
  const settings: Settings = {
    ...parsed,
    stash: { ...parsed.stash, url, path_map: Object.fromEntries(mapped) },
    safety: { ...parsed.safety, blocked_tools: blocked },
    privacy: { ...parsed.privacy, hide_fields: hiddenFields(parsed.privacy.hide_fields) },
    server: { ...parsed.server, allowed_hosts: parsed.server.allowed_hosts.map(hostName) },
    toolsets: checkedToolsets(parsed.toolsets, 'toolsets'),
    ffmpeg_path: program(parsed.ffmpeg_path),
    export_dir: folder(parsed.export_dir),
    prompts_dir: folder(parsed.prompts_dir),
    extensions: parsed.extensions.flatMap((path) => folder(path) ?? []),
    remotes: Object.fromEntries(remotes.map(({ name, remote, address }) => [name, { ...remote, url: address.url }])),
  };
  return {
    settings,
    apiKey,
    remoteKeys: Object.fromEntries(remotes.map(({ name, address }) => [name, address.apiKey])),
  };
}
