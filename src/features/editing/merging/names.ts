import { destroy, link, update } from '../../../changes/build.js';
import type { Note, Step } from '../../../changes/plan.js';
import { type JsonObject, listIn, textsIn } from '../../../common/json.js';
import { subtract } from '../../../common/lists.js';
import { fieldOf } from '../../../library/entities.js';
import { claimsOf } from '../../../library/name-claims.js';
import { aliasesOf } from '../../../library/names.js';
import { type EntityRecord, pickValues, type Values } from '../../../library/values.js';
import { currentOf, type Entry } from '../edits/edit-buffer.js';
import { replaced, without } from '../edits/lists.js';
import { isBlockedBy } from '../edits/unique-names.js';

/** The fields that the target can take only when the sources have let go of them. */
export const IDENTITY = ['name', 'aliases', 'disambiguation'];

interface Handover {
  /** These come first, so that they are the last thing that an undo tries. */
  renames: (Step | undefined)[];
  phases: (Step | undefined)[][];
  dropped: JsonObject[];
  notes: Note[];
}

/** The target's aliases and disambiguation after the merge, as far as no other entity stands in the way. */
function identityAfter(
  { type, stored }: Entry,
  sources: readonly Entry[],
  others: readonly EntityRecord[],
): { values: Values; dropped: JsonObject[] } {
  const field = fieldOf(type, 'aliases');
  const values = pickValues(stored, IDENTITY);
  const dropped: JsonObject[] = [];
  const isFree = (names: Values): boolean => !others.some((other) => isBlockedBy(type, names, other));
  for (const { id, stored: source } of sources) {
    const [name, ...aliases] = [String(source.name), ...textsIn(source.aliases)].map((text) => text.trim());
    for (const alias of without(field, [name ?? null, ...aliases], [stored.name ?? null])) {
      if (type === 'performer' || isFree({ name: alias }))
        values.aliases = replaced(field, [], [...listIn(values.aliases), alias]);
      else dropped.push({ source_id: id, field: alias === name ? 'name' : 'aliases', value: alias });
    }
    const { disambiguation = null } = source;
    if (disambiguation === null || disambiguation === values.disambiguation) continue;
    if (values.disambiguation === null && isFree({ ...values, disambiguation })) values.disambiguation = disambiguation;
    else dropped.push({ source_id: id, field: 'disambiguation', value: disambiguation });
  }
  return { values, dropped };
}

function mergedAway(source: Entry, target: Entry, values: Values = {}): Step {
  return { ...destroy(source.type, { ...currentOf(source), ...values }), merged: true, into: target.id };
}

/** Groups may share a name, and keep their aliases in one text. */
function groupHandover(target: Entry, sources: readonly Entry[]): Handover {
  const namesOf = ({ stored }: Entry): string[] => [
    String(stored.name),
    ...aliasesOf(stored).map((alias) => alias.trim()),
  ];
  const field = fieldOf('tag', 'aliases');
  const gained = without(field, replaced(field, [], sources.flatMap(namesOf).filter(Boolean)), namesOf(target));
  const aliases = [target.stored.aliases, ...gained].filter(Boolean).join(', ') || null;
  const phases = [sources.map((source) => mergedAway(source, target)), [update('group', target.stored, { aliases })]];
  return { renames: [], phases, dropped: [], notes: [] };
}

/** The phases that destroy the sources and pass their names on, in an order that Stash accepts in both directions. */
export function planHandover(target: Entry, sources: readonly Entry[], named: readonly EntityRecord[]): Handover {
  const { type } = target;
  if (type === 'group') return groupHandover(target, sources);
  const merging = [target, ...sources];
  const others = named.filter(({ id }) => !merging.some((entry) => entry.id === id));
  const blocks = (a: Entry, b: Entry): boolean => a !== b && isBlockedBy(type, b.stored, a.stored);

  // An import can leave "Sea" beside "sea" or "Sea ", which no order of writes brings back. An undo then gets a spare
  // name. It finds one by itself where the namesake is still there.
  const staying = [target.stored, ...others].flatMap((record) => claimsOf(type, record));
  const namesakes = sources.filter(({ stored }) => staying.includes(claimsOf(type, stored)[0] ?? ''));
  const stuck = subtract(sources, namesakes).filter(
    (source) =>
      others.some((other) => isBlockedBy(type, source.stored, other)) ||
      merging.some((other) => blocks(source, other) && blocks(other, source)),
  );
  const spareName = (source: Entry): Values =>
    stuck.includes(source) ? { name: `${source.stored.name} (${source.id})`, aliases: [] } : {};
  const ending = (source: Entry): Step => mergedAway(source, target, spareName(source));

  // "a_b" can be made only while there is no "a b". So that goes first, and if it is the target's, it steps aside.
  const late = subtract(sources, [...namesakes, ...stuck]).filter((source) =>
    merging.some((other) => blocks(other, source)),
  );
  const aside: Values = late.some((source) => blocks(target, source))
    ? { name: `Merging ${target.id}`, aliases: [] }
    : {};
  const { values, dropped } = identityAfter(target, sources, others);
  const own = textsIn(target.stored.aliases);
  const gained = subtract(textsIn(values.aliases), own);
  return {
    renames: stuck.map((source) => update(type, source.stored, spareName(source))),
    phases: [
      [...sources.filter((source) => !late.includes(source)).map(ending), update(type, target.stored, aside)],
      late.map(ending),
      [update(type, { ...target.stored, ...aside }, { ...values, aliases: own })],
      // As links, an undo takes off just these, and so frees the names even when other aliases have changed since.
      [gained.length > 0 ? link(type, target.id, 'aliases', { make: gained }) : undefined],
    ],
    dropped,
    notes: [...namesakes, ...stuck].map(({ id }) => ({ note: 'name_not_restorable', type, id })),
  };
}
