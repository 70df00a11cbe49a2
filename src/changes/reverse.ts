import { groupBy } from '../common/lists.js';
import { type EntityType, fieldOf } from '../library/entities.js';
import { type EntityRecord, mapRelated, relatedIds, type Values } from '../library/values.js';
import { KeyValueLog } from '../storage/key-value-log.js';
import { reconnect } from './connect.js';
import { IdMap } from './id-map.js';
import type { ItemProgress } from './journal.js';
import type { Item, LeftAlone, Note, StashIdentity, Step } from './plan.js';
import { createReader, type Reader } from './reader.js';
import { claimantsIn } from './steps/free-name.js';
import type { UndoContext } from './steps/kind.js';
import { kindOf } from './steps/kinds.js';
import { relinked } from './steps/update.js';
import type { Standing } from './undo-scope.js';
import type { Workspace } from './workspace.js';

export interface Reversal {
  items: Item[];
  notes: Note[];
  left_alone: LeftAlone[];
}

/** A Stash as it will be once the undo steps planned so far have run. */
interface Forecast extends Reader, Pick<UndoContext, 'claimants'> {
  assume(step: Step): Promise<void>;
}

async function forecastFor(workspace: Workspace, identity: StashIdentity): Promise<Forecast> {
  const reader = createReader(...(await reconnect(workspace, identity)));
  const planned = new Map<string, Values | null>();
  const read = async (type: EntityType, id: string, fields: readonly string[]): Promise<EntityRecord | null> => {
    const real = await reader.read(type, id, fields);
    const values = planned.get(IdMap.key(type, id));
    return values === undefined ? real : values && { ...real, ...values, id };
  };
  return {
    ...reader,
    read,
    claimants: claimantsIn(reader.stash),
    async assume(step): Promise<void> {
      for (const { type, id, after } of step.entities) {
        const key = IdMap.key(type, id);
        const values =
          step.kind === 'link' ? relinked(step, (await read(type, id, Object.keys(after ?? {}))) ?? {}) : after;
        planned.set(key, values && { ...planned.get(key), ...values });
      }
    },
  };
}

/** Takes out links to what has been deleted since, which Stash would refuse. A marker cannot do without its own. */
async function withoutDeadLinks(step: Step, undo: UndoContext): Promise<Step | undefined> {
  const [subject] = step.entities;
  if (!subject?.after) return step;
  const { type, id } = subject;
  const after = { ...subject.after };
  const pruneField = async ([name, value]: [string, Values[string]]): Promise<boolean> => {
    const { target, input, kind } = fieldOf(type, name);
    if (!target || !input) return true;
    const ids = relatedIds(value);
    const found = await Promise.all(ids.map((each) => undo.read(target, each, [])));
    const dead = ids.filter((_, index) => !found[index]);
    if (dead.length === 0) return true;
    undo.leave(`The ${target} ${dead.join(', ')} has been deleted since, so ${type} ${id} cannot have it back.`);
    after[name] = mapRelated(value, (each) => (dead.includes(each) ? null : each));
    return type !== 'marker' || kind !== 'ref';
  };
  const viable = await Promise.all(Object.entries(subject.after).map(pruneField));
  return viable.includes(false) ? undefined : { ...step, entities: [{ ...subject, after }] };
}

/** Runs the phases of several steps side by side. */
function zip(lists: Step[][][]): Step[][] {
  const length = lists.reduce((longest, phases) => Math.max(longest, phases.length), 0);
  return Array.from({ length }, (_, index) => lists.flatMap((phases) => phases[index] ?? []));
}

async function reverseItem(
  item: Item,
  progress: ItemProgress,
  forecast: Forecast,
  shared: Pick<UndoContext, 'book' | 'tell' | 'leave'>,
): Promise<Step[][]> {
  const reached = progress.ending?.outcome === 'applied' ? item.phases : item.phases.slice(0, progress.phasesDone + 1);
  const phases: Step[][] = [];
  for (const [phase, steps] of [...reached.entries()].reverse()) {
    const hindsightFor = (position: number): UndoContext => ({
      ...forecast,
      ...shared,
      recall: (key) => progress.notes.get(`${phase}.${position}.${key}`),
    });
    const reversed = await Promise.all(
      steps.map((step, position) => kindOf(step).reverse(step, hindsightFor(position))),
    );
    for (const candidates of zip(reversed)) {
      const viable = (await Promise.all(candidates.map((step) => withoutDeadLinks(step, hindsightFor(0))))).filter(
        (step) => step !== undefined,
      );
      await Promise.all(viable.map(forecast.assume));
      if (viable.length > 0) phases.push(viable);
    }
  }
  return phases;
}

/** Plans the reverse of the items, change by change and last stage first, against what Stash holds now. */
export async function reverseItems(workspace: Workspace, standing: readonly Standing[]): Promise<Reversal> {
  const forecasts = new Map<string | undefined, Forecast>();
  const books = new Map<string, KeyValueLog>();
  const book = (name: string): KeyValueLog =>
    books.get(name) ?? (books.set(name, new KeyValueLog(workspace.stateFolder, name)).get(name) as KeyValueLog);

  const reverseOne = async ({ item, progress, key }: Standing, stage: number): Promise<Reversal> => {
    const [reasons, notes]: [string[], Note[]] = [[], []];
    const phases = await reverseItem(item, progress, forecasts.get(item.remote) as Forecast, {
      book,
      tell: (note) => notes.push(note),
      leave: (reason) => reasons.push(reason),
    });
    const isWhole = reasons.length === 0;
    return {
      items: phases.length > 0 ? [{ ...item, stage, phases, reverses: isWhole ? key : undefined }] : [],
      notes,
      left_alone: isWhole ? [] : [{ item: item.label, reason: reasons.slice(0, 5).join(' ') }],
    };
  };

  const stages: Reversal[][] = [];
  for (const [{ header }, own] of groupBy(standing, ({ change }) => change)) {
    for (const identity of header.stashes) {
      if (!forecasts.has(identity.remote)) forecasts.set(identity.remote, await forecastFor(workspace, identity));
    }
    for (const [, together] of [...groupBy(own, ({ item }) => item.stage ?? 0)].sort(([a], [b]) => b - a)) {
      stages.push(await Promise.all(together.map((each) => reverseOne(each, stages.length))));
    }
  }
  const all = stages.flat();
  return {
    items: all.flatMap(({ items }) => items),
    notes: all.flatMap(({ notes }) => notes),
    left_alone: all.flatMap(({ left_alone }) => left_alone),
  };
}
