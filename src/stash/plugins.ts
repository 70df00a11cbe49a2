import { hasCode } from '../common/errors.js';
import type { StashClient } from './client.js';
import { document } from './document.js';

const PLUGINS = document('{plugins{name enabled hooks{hooks}}}');

/** An enabled plugin that Stash runs after some writes, before it answers. */
interface HookedPlugin {
  name: string;
  /** Such as `Scene.Update.Post`. */
  triggers: string[];
}

/** Never remembered: a plugin can be switched on at any time. */
export async function readHookedPlugins(stash: StashClient): Promise<HookedPlugin[]> {
  const plugins = await stash.query(PLUGINS({})).catch((error) => {
    if (hasCode(error, 'stash_refused', 'stash_unsupported')) return null;
    throw error;
  });
  return (plugins ?? [])
    .filter(({ enabled }) => enabled)
    .map(({ name, hooks }) => ({
      name,
      // Stash still fires a group's hooks under their old name too.
      triggers: (hooks ?? [])
        .flatMap((hook) => hook.hooks ?? [])
        .map((trigger) => trigger.replace(/^Movie\./, 'Group.')),
    }))
    .filter(({ triggers }) => triggers.length > 0);
}

/** The hook that a mutation such as `sceneMarkerUpdate` fires, if it is of a kind that fires one. */
function triggerOf(mutation: string): string | undefined {
  const [, first = '', rest, verb] = /^(\w)(\w+)(Create|Update|Destroy)$/.exec(mutation) ?? [];
  return verb && `${first.toUpperCase()}${rest}.${verb}.Post`;
}

export function pluginsFiredBy(plugins: readonly HookedPlugin[], mutations: readonly string[]): string[] {
  const fired = mutations.map(triggerOf);
  return plugins.filter(({ triggers }) => triggers.some((trigger) => fired.includes(trigger))).map(({ name }) => name);
}
