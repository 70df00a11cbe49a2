import { isObject, type Json } from '../common/json.js';
import { groupBy } from '../common/lists.js';
import type { EntityType } from '../library/entities.js';
import { readLabels } from '../library/records.js';
import { type FilterWithIds, idListsOf, namedIn, readFiltersWithIds } from '../library/saved-filters.js';
import { entryId } from '../library/values.js';
import type { StashClient } from '../stash/client.js';
import { isPlaceholder } from './build.js';
import { IdMap } from './id-map.js';
import { type Draft, type FilterEdit, type Item, type Note, type Step, stepsOf } from './plan.js';
import { editFilter } from './steps/saved-filter.js';

// Stash leaves a dead id in its saved and default filters, which then find nothing. So they follow a merge to its target, and an
// entity that is made again to its new id. A deleted one stays in them: without it a filter could match everything.

const FILTERS_NAMED = 20;

type Fate = { type: EntityType; id: string } & ({ fate: 'merged'; into: string } | { fate: 'deleted' | 'returns' });

function fatesIn(step: Step): Fate[] {
  const into = step.kind === 'merge' ? step.entities[0]?.id : step.kind === 'destroy' ? step.into : undefined;
  return step.entities.flatMap(({ type, id, before, after }): Fate[] => {
    if (type === 'marker' || (before && after) || isPlaceholder(id)) return [];
    if (after) return [{ type, id, fate: 'returns' }];
    return [into === undefined ? { type, id, fate: 'deleted' } : { type, id, fate: 'merged', into }];
  });
}

/** The edits of one filter for one entity. `filter` is changed too, so that later edits build on these. */
function editsFor(filter: FilterWithIds, entity: Fate, label: string | undefined): FilterEdit[] {
  const { type, id } = entity;
  const edits = idListsOf(filter).flatMap(({ path, entries, type: listed }): FilterEdit[] => {
    const ids = listed === type ? entries.map(entryId) : [];
    const index = ids.indexOf(id);
    const from: Json | undefined = entries[index];
    if (from === undefined) return [];
    if (entity.fate !== 'merged') return [{ path, type, index, from, to: from, from_is_gone: true }];
    const to = isObject(from) ? { ...from, id: entity.into, ...(label && { label }) } : entity.into;
    return [{ path, type, index, from, to, had_to: ids.includes(entity.into) }];
  });
  editFilter(filter, edits);
  return edits;
}

/** The draft with the steps that keep saved filters working, and notes that name those filters. */
export async function withSavedFilters<Planned extends Draft>(stash: StashClient, draft: Planned): Promise<Planned> {
  const isLocal = ({ remote }: Item): boolean => remote === undefined;
  const steps = stepsOf(draft.items.filter(isLocal));
  const fates = steps.flatMap(fatesIn);
  const filters = fates.length > 0 ? await readFiltersWithIds(stash) : [];
  const named = new Set(filters.flatMap(namedIn).map(({ type, id }) => IdMap.key(type, id)));
  const isNamed = ({ type, id }: Fate): boolean => named.has(IdMap.key(type, id));
  const labels = new Map<string, string>();
  const merged = fates.filter(isNamed).filter((entity) => entity.fate === 'merged');
  for (const [type, own] of groupBy(merged, ({ type }) => type))
    for (const [id, label] of await readLabels(
      stash,
      type,
      own.map(({ into }) => into),
    ))
      labels.set(IdMap.key(type, id), label);

  const following = new Map(
    steps.flatMap((step) => (step.kind === 'saved_filter' ? [[step.filter_id, step.name]] : [])),
  );
  const broken = new Map<string, string>();
  const stepsFor = (entities: Fate[]): Step[] =>
    (entities.length > 0 ? filters : []).flatMap((filter): Step[] => {
      const edits = entities.flatMap((entity) => {
        const label = entity.fate === 'merged' ? labels.get(IdMap.key(entity.type, entity.into)) : undefined;
        const own = editsFor(filter, entity, label);
        if (own.length > 0) (entity.fate === 'deleted' ? broken : following).set(filter.id, filter.name);
        return entity.fate === 'deleted' ? [] : own;
      });
      return edits.length > 0
        ? [{ kind: 'saved_filter', entities: [], filter_id: filter.id, name: filter.name, edits }]
        : [];
    });
  // Before an entity goes and after it comes, which is the right order for the undo too.
  const around = (phase: Step[]): Step[][] => {
    const entities = phase.flatMap(fatesIn).filter(isNamed);
    const going = stepsFor(entities.filter(({ fate }) => fate !== 'returns'));
    const coming = stepsFor(entities.filter(({ fate }) => fate === 'returns'));
    return [going, phase, coming].filter((each) => each.length > 0);
  };
  const items = draft.items.map((item) =>
    named.size > 0 && isLocal(item) ? { ...item, phases: item.phases.flatMap(around) } : item,
  );

  const noteOn = (note: string, names: Map<string, string>): Note[] => {
    const filters = [...names].slice(0, FILTERS_NAMED).map(([id, name]) => ({ id, name }));
    return names.size > 0 ? [{ note, filters, count: names.size }] : [];
  };
  const notes = [...noteOn('filters_follow', following), ...noteOn('filters_broken', broken)];
  return notes.length > 0 ? { ...draft, items, notes: [...notes, ...(draft.notes ?? [])] } : draft;
}
