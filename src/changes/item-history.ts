import { type Journal, type JournalHeader, mayHaveWritten } from './journal.js';
import type { ItemReversal } from './plan.js';
import { isOutage } from './run.js';

/** Stash may refuse an undo for a passing reason. One that it refuses twice must not hold up older changes. */
const REFUSALS_TOLERATED = 1;

export type ItemState = 'applied' | 'undone' | 'partly_undone';

/** One time that an item was applied or taken back. */
export interface ItemEvent {
  state: ItemState;
  header: JournalHeader;
}

/** What has become of one item of a change, over all its undos and redos. */
export interface ItemHistory {
  /** `CHANGE:INDEX`, of the change that first applied it. */
  key: string;
  /** Oldest first. */
  events: ItemEvent[];
  state: ItemState;
  /** Where its old values are: in the change itself, or in its latest redo. */
  applied: { journal: Journal; index: number };
  /** How often its undo has failed since then, outages aside. */
  refusals: number;
}

/** Whether Stash holds the item, and an undo can still be expected to take it back. */
export function awaitsUndo({ state, refusals }: ItemHistory): boolean {
  return state === 'applied' && refusals <= REFUSALS_TOLERATED;
}

export function latestEvent({ events, applied }: ItemHistory): JournalHeader {
  return events.at(-1)?.header ?? applied.journal.header;
}

function isComplete({ items, header }: Journal): boolean {
  return [...items.values()].filter(({ ending }) => ending?.outcome === 'applied').length === header.item_count;
}

/** A journal of format 1 has no list. Its items name what they take back, and its header covers the rest. */
function reversalsInFormat1(journal: Journal, known: ReadonlyMap<string, ItemHistory>): ItemReversal[] {
  const { undoes = [], leaves_open = [], left_alone = [] } = journal.header;
  const closed = isComplete(journal) ? undoes.filter((id) => !leaves_open.includes(id)) : [];
  const isWhole = closed.length === undoes.length && left_alone.length === 0;
  const named = (isWhole ? [] : [...journal.items]).flatMap(([item, { begun }]) => {
    const key = begun?.().reverses;
    return key === undefined ? [] : { key, item };
  });
  const namedKeys = new Set(named.map(({ key }) => key));
  const rest = [...known.values()].filter(
    ({ key, state, applied }) =>
      state !== 'undone' && !namedKeys.has(key) && closed.includes(applied.journal.header.change_id),
  );
  return [...named, ...rest.map(({ key }) => ({ key, partly: left_alone.length > 0 }))];
}

function takeIn(history: ItemHistory, journal: Journal, { item, partly }: ItemReversal): void {
  const { header } = journal;
  const progress = item === undefined ? undefined : journal.items.get(item);
  const reach = (state: ItemState): void => {
    history.events.push({ state, header });
    history.state = state;
  };
  if (header.redo) {
    if (item === undefined || !progress || !mayHaveWritten(progress)) return;
    reach('applied');
    history.applied = { journal, index: item };
    history.refusals = 0;
  } else if (item === undefined || progress?.ending?.outcome === 'applied') reach(partly ? 'partly_undone' : 'undone');
  else if (progress?.ending && !isOutage(progress.ending.code)) history.refusals++;
}

/** For each journal, oldest first: the items that it wrote, or that it set out to undo or redo. */
export function itemHistories(journals: readonly Journal[]): Map<Journal, ItemHistory[]> {
  const known = new Map<string, ItemHistory>();
  const written = (journal: Journal): ItemHistory[] =>
    [...journal.items]
      .filter(([, progress]) => mayHaveWritten(progress))
      .sort(([a], [b]) => a - b)
      .map(([index]) => {
        const { header } = journal;
        const history: ItemHistory = {
          key: `${header.change_id}:${index}`,
          events: [{ state: 'applied', header }],
          state: 'applied',
          applied: { journal, index },
          refusals: 0,
        };
        known.set(history.key, history);
        return history;
      });
  const reversed = (journal: Journal): ItemHistory[] =>
    (journal.header.reversals ?? reversalsInFormat1(journal, known)).flatMap((reversal) => {
      const history = known.get(reversal.key);
      if (history) takeIn(history, journal, reversal);
      return history ?? [];
    });
  return new Map(journals.map((journal) => [journal, journal.header.undoes ? reversed(journal) : written(journal)]));
}
