import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Plugin } from '../../src/sandbox/graphql/plugins.js';
import { type Endpoint, gql } from './gql.js';

/** Writes the plugins as embedded JavaScript plugins of a throw-away Stash. Gives the function that removes them. */
export async function installPlugins(stash: Endpoint & { root: string }, plugins: Plugin[]) {
  const folder = join(stash.root, '..', 'plugins');
  mkdirSync(folder, { recursive: true });
  for (const [index, { name, triggers, takesMs = 0, run }] of plugins.entries()) {
    const manifest = { name, exec: [`test${index}.js`], interface: 'js', hooks: [{ name, triggeredBy: triggers }] };
    // JSON is valid YAML.
    writeFileSync(join(folder, `test${index}.yml`), JSON.stringify(manifest));
    const call = `(${run})(String(input.Args.hookContext.id), (query, variables) => gql.Do(query, variables || {}))`;
    writeFileSync(join(folder, `test${index}.js`), `util.Sleep(${takesMs}); ${call}; ({ Output: "ok" });`);
  }
  const enabled = Object.fromEntries(plugins.map((plugin, index) => [`test${index}`, plugin.enabled]));
  await gql(stash, 'mutation($enabled:BoolMap!){reloadPlugins setPluginsEnabled(enabledMap:$enabled)}', { enabled });
  return async () => {
    rmSync(folder, { recursive: true });
    mkdirSync(folder);
    await gql(stash, 'mutation{reloadPlugins}');
  };
}
