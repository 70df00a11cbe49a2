import { type GraphQLSchema, graphqlSync } from 'graphql';
import { isObject } from '../../common/json.js';
import type { Input, State } from '../model/state.js';
import type { Operations } from './table.js';

/** A plugin with one hook. As in Stash, it runs after the write is committed and before the answer. */
export interface Plugin {
  name: string;
  enabled: boolean;
  /** Such as `Scene.Update.Post`. */
  triggers: string[];
  /** How long the hook holds up the answer. */
  takesMs?: number;
  run(id: string, gql: (query: string, variables?: Input) => unknown): void;
}

export const PLUGIN_TYPES = `
  type PluginHook { name: String!, hooks: [String!] }
  type Plugin { id: ID!, name: String!, enabled: Boolean!, hooks: [PluginHook!] }`;

export const PLUGIN_QUERIES: Operations = {
  'plugins: [Plugin!]': ({ plugins }) =>
    plugins.map(({ name, enabled, triggers }) => ({ id: name, name, enabled, hooks: [{ name, hooks: triggers }] })),
};

const running = new Set<Plugin>();

/** Runs the hooks of a mutation that has succeeded. A hook's own writes do not fire it again. */
export function fireHooks(state: State, schema: GraphQLSchema, mutation: string, holdersOfId: unknown[]): void {
  const [, type = '', verb] = /^(\w+)(Create|Update|Destroy)$/.exec(mutation) ?? [];
  const subject = holdersOfId.find(isObject);
  const gql = (source: string, variableValues?: Input): unknown =>
    graphqlSync({ schema, source, variableValues, contextValue: state }).data;
  for (const plugin of state.plugins) {
    const isFired = plugin.triggers.some((trigger) => trigger.toLowerCase() === `${type}.${verb}.post`.toLowerCase());
    if (!isFired || !plugin.enabled || running.has(plugin)) continue;
    running.add(plugin);
    state.delayMs += plugin.takesMs ?? 0;
    try {
      plugin.run(String(subject?.id), gql);
    } finally {
      running.delete(plugin);
    }
  }
}
