import { reversalsOfFormat1 } from '../migrations/journals.js';
import { type ItemProgress, type Journal, type JournalHeader, mayHaveWritten } from './journal.js';
import type { ItemReversal } from './plan.js';
import { isOutage } from './run.js';

/** Stash may refuse an undo for a passing reason. One that it refuses twice must not hold up older changes. */
const REFUSALS_TOLERATED = 1;

export type ItemState = 'applied' | 'undone' | 'partly_undone';

/** One time that an item was applied or taken back. */
export interface ItemEvent {
  state: ItemState;
  header: JournalHeader;
  leftFileOut?: boolean;
  foundFileGone?: boolean;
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
  firstApplied: ItemHistory['applied'];
  /** How often its undo has failed since then, outages aside, or has had to leave a file in the trash. */
  refusals: number;
}

/** Whether Stash holds the item, and an undo can still be expected to take it back. */
export function awaitsUndo({ state, refusals }: ItemHistory): boolean {
  return state === 'applied' && refusals <= REFUSALS_TOLERATED;
}

/** Its scene is back, and the next undo is to give that the file which somebody has been asked to move. */
export function awaitsFile({ state, refusals, events }: ItemHistory): boolean {
  return state === 'partly_undone' && refusals <= REFUSALS_TOLERATED && events.at(-1)?.leftFileOut === true;
}

/** It has been undone without a file, which may yet turn up: from a backup, or on a disk that was unplugged. */
export function lacksFile({ state, events }: ItemHistory): boolean {
  return state === 'undone' && events.at(-1)?.foundFileGone === true;
}

export function latestEvent({ events, applied }: ItemHistory): JournalHeader {
  return events.at(-1)?.header ?? applied.journal.header;
}

function isComplete({ items, header }: Journal): boolean {
  return [...items.values()].filter(({ ending }) => ending?.outcome === 'applied').length === header.item_count;
}

function reversalsIn(journal: Journal, known: ReadonlyMap<string, ItemHistory>): ItemReversal[] {
  const begun = (): [number, object][] =>
    [...journal.items].map(([index, progress]) => [index, progress.begun?.() ?? {}]);
  const openKeys = (changeId: string): string[] =>
    [...known.values()].flatMap(({ key, state, applied }) =>
      state !== 'undone' && applied.journal.header.change_id === changeId ? key : [],
    );
  return journal.header.reversals ?? reversalsOfFormat1(journal.header, isComplete(journal), begun, openKeys);
}

function leftFileOut({ facts }: ItemProgress): boolean {
  return [...facts.values()].some((fact) => 'file' in fact && ['in_trash', 'not_restored'].includes(fact.file.outcome));
}

function takeIn(history: ItemHistory, journal: Journal, { item, partly, file_gone }: ItemReversal): void {
  const { header } = journal;
  const progress = item === undefined ? undefined : journal.items.get(item);
  const reach = (state: ItemState): void => {
    history.events.push({ state, header, leftFileOut: progress && leftFileOut(progress), foundFileGone: file_gone });
    history.state = state;
  };
  if (header.redo) {
    if (item === undefined || !progress || !mayHaveWritten(progress)) return;
    reach('applied');
    history.applied = { journal, index: item };
    history.refusals = 0;
  } else if (progress?.ending?.outcome === 'applied' && leftFileOut(progress)) {
    reach('partly_undone');
    history.refusals++;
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
          firstApplied: { journal, index },
          refusals: 0,
        };
        known.set(history.key, history);
        return history;
      });
  const reversed = (journal: Journal): ItemHistory[] =>
    reversalsIn(journal, known).flatMap((reversal) => {
      const history = known.get(reversal.key);
      if (history) takeIn(history, journal, reversal);
      return history ?? [];
    });
  return new Map(journals.map((journal) => [journal, journal.header.undoes ? reversed(journal) : written(journal)]));
}
