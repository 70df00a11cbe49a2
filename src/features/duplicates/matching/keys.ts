import type { SceneKey } from '../../../library/fingerprints/table.js';
import { inSteps, type Steps } from './steps.js';

/** A URL on this many scenes is that of a site or a series. */
const MANY_SCENES = 10;

interface SharedKeys {
  /** Each list holds one key, once for each of the scenes that have it. */
  linking: SceneKey[][];
  tooCommon: SceneKey[][];
}

/** One address, however it was typed: the scheme, `www.`, the host's case and a last slash do not count. */
function plainAddress(url: string): string {
  const [, host = '', rest = ''] = /^(?:https?:\/\/)?(?:www\.)?([^/?#]*)(.*)$/is.exec(url) ?? [];
  return host.toLowerCase() + (rest.endsWith('/') ? rest.slice(0, -1) : rest);
}

/** Empty for a key that names nothing. */
function identityOf({ kind, value }: SceneKey): string {
  if (kind === 'url') return plainAddress(value.trim());
  const cut = value.indexOf(' ');
  const id = value.slice(cut).trim().toLowerCase();
  return id && `${plainAddress(value.slice(0, cut))} ${id}`;
}

/** `keys` holds those of one scene and kind together. */
export function* findSharedKeys(keys: readonly SceneKey[]): Steps<SharedKeys> {
  const holders = new Map<string, SceneKey[]>();
  yield* inSteps(keys.length, (at) => {
    const key = keys[at];
    const identity = key && identityOf(key);
    if (!key || !identity) return;
    const name = `${key.kind} ${identity}`;
    const known = holders.get(name);
    if (!known) holders.set(name, [key]);
    else if (known.at(-1)?.sceneId !== key.sceneId) known.push(key);
  });
  const shared = [...holders.values()].filter((list) => list.length > 1);
  const isCommon = (list: SceneKey[]): boolean => list[0]?.kind === 'url' && list.length >= MANY_SCENES;
  return { linking: shared.filter((list) => !isCommon(list)), tooCommon: shared.filter(isCommon) };
}
