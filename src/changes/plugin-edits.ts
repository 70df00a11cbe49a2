import { coalesce } from '../common/coalesce.js';
import type { Json } from '../common/json.js';
import { type EntityType, fieldOf } from '../library/entities.js';
import { sameValue, type Values } from '../library/values.js';
import { KeyValueLog } from '../storage/key-value-log.js';
import { IdMap, valuesWithIds } from './id-map.js';

const KEPT_PER_ENTITY = 10;

/** What a plugin's hook made of some fields, within one of our own writes. */
type PluginEdit = { type: EntityType; id: string; change: string; before: Values; after: Values };

export type IsPluginEdit = (
  entity: { type: EntityType; id: string },
  field: string,
  from: Json | undefined,
  to: Json | undefined,
) => boolean;

/** Remembers those edits, so that they are not taken for a person's. */
export class PluginEdits {
  readonly #log: KeyValueLog<PluginEdit[]>;
  readonly #ids: IdMap;
  readonly #change: string | undefined;
  /** By the id that each entity has now. */
  readonly #edits = new Map<string, PluginEdit[]>();
  readonly #save = coalesce(async (edits: readonly PluginEdit[]) => {
    const keys = new Set(edits.map(({ type, id }) => IdMap.key(type, id)));
    this.#log.write([...keys].map((key) => ({ key, value: (this.#edits.get(key) ?? []).slice(-KEPT_PER_ENTITY) })));
    return [...edits];
  });

  /** With `change`, only the edits made within that change count. */
  constructor(stateFolder: string, remote?: string, change?: string) {
    this.#log = new KeyValueLog(stateFolder, remote === undefined ? 'plugin_edits' : `plugin_edits-${remote}`);
    this.#ids = new IdMap(stateFolder, remote);
    this.#change = change;
    for (const edit of [...this.#log.entries.values()].flat()) this.#take(edit, this.#ids.resolve(edit.type, edit.id));
  }

  /** The caller holds the lock. */
  async add(edit: Omit<PluginEdit, 'change'>): Promise<void> {
    const whole = { ...edit, change: this.#change ?? '' };
    this.#take(whole, edit.id);
    await this.#save(whole);
  }

  /** Whether plugins alone, in one edit or several, have led from one value to the other. */
  readonly explains: IsPluginEdit = ({ type, id }, name, from, to) => {
    const field = fieldOf(type, name);
    const present = (values: Values): Json | undefined =>
      valuesWithIds(type, values, (target, each) => this.#ids.resolve(target, each))[name];
    const reached = [from];
    for (const { change, before, after } of this.#edits.get(IdMap.key(type, id)) ?? []) {
      const counts = name in after && (this.#change === undefined || change === this.#change);
      if (counts && reached.some((value) => sameValue(field, value, present(before)))) reached.push(present(after));
    }
    return reached.slice(1).some((value) => sameValue(field, value, to));
  };

  #take(edit: PluginEdit, id: string): void {
    const key = IdMap.key(edit.type, id);
    this.#edits.set(key, [...(this.#edits.get(key) ?? []), edit]);
  }
}
