import { type JsonObject, listIn, textsIn } from '../common/json.js';
import { subtract } from '../common/lists.js';

/** Before format 3, a dismissal named its two scenes in its label alone. */
export function withScenes(item: JsonObject): JsonObject {
  const scenes = /^scenes (\d+) and (\d+)$/.exec(String(item.label))?.slice(1);
  return scenes ? { scenes, ...item } : item;
}

/** A begun item of a journal of any format, in today's. */
export function migrateItem(item: JsonObject, format: number): JsonObject {
  return format < 3 ? withScenes(item) : item;
}

/** Format 1 did not say that a dismissal writes to our own state alone. */
export function migrateHeader(header: Record<string, unknown>): Record<string, unknown> {
  return header.format === 1 && header.tool === 'dismiss_duplicates' ? { ...header, undo: 'state' } : header;
}

type Reversal = { key: string; item?: number; partly?: boolean };

/**
 * An undo of format 1 has no list of what it takes back. Its items name some, and once all of them have been applied,
 * its header covers the rest. `begun` gives its items by index, and `openKeys` those of a change that are not undone.
 */
export function reversalsOfFormat1(
  header: object,
  isComplete: boolean,
  begun: () => [index: number, item: object][],
  openKeys: (changeId: string) => string[],
): Reversal[] {
  const { undoes, leaves_open, left_alone }: JsonObject = { ...header };
  const closed = isComplete ? subtract(textsIn(undoes), textsIn(leaves_open)) : [];
  const partly = listIn(left_alone).length > 0;
  const isWhole = closed.length === textsIn(undoes).length && !partly;
  const named = (isWhole ? [] : begun()).flatMap(([item, stored]) =>
    'reverses' in stored ? { key: String(stored.reverses), item } : [],
  );
  const rest = subtract(
    closed.flatMap(openKeys),
    named.map(({ key }) => key),
  );
  return [...named, ...rest.map((key) => ({ key, partly }))];
}
