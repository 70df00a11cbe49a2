import { chunks, unique } from '../../common/lists.js';
import { remembering } from '../../common/remembering.js';
import { type EntityType, fieldOf } from '../../library/entities.js';
import { type EntityRecord, mapRelated, relatedIds, type Values } from '../../library/values.js';
import { KeyValueLog } from '../../storage/key-value-log.js';
import { reconnect } from '../connect.js';
import { IdMap } from '../id-map.js';
import type { ItemProgress } from '../journal.js';
import type { Item, ItemReversal, LeftAlone, Loss, Note, StashIdentity, Step } from '../plan.js';
import { PluginEdits } from '../plugin-edits.js';
import { createReader, type Reader } from '../reader.js';
import { claimantsIn } from '../steps/free-name.js';
import type { DeletedFiles, UndoContext } from '../steps/kind.js';
import { kindOf } from '../steps/kinds.js';
import { relinked } from '../steps/update.js';
import type { Workspace } from '../workspace.js';
import type { JournalledItem } from './journalled-items.js';
import { withAcceptedValues } from './old-values.js';
import { plannedLosses, withPresentKeeper } from './planned-losses.js';
import { redoPhases } from './redo.js';
import { identifierFor } from './same-entities.js';
import { asStashIsNow } from './upgraded.js';

const ITEMS_TOGETHER = 250;
const REASONS_SHOWN = 5;

interface ReversedItem {
  entry: JournalledItem;
  phases: Step[][];
  losses?: Loss[];
  notes: Note[];
  left: string[];
  inexact: string[];
}

export interface Reversal {
  items: Item[];
  reversals: ItemReversal[];
  notes: Note[];
  left_alone: LeftAlone[];
}

/** A Stash as it will be once the undo steps planned so far have run. */
interface Forecast extends Reader, Pick<UndoContext, 'claimants'> {
  assume(step: Step): Promise<void>;
  identify: ReturnType<typeof identifierFor>;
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
    isPluginEdit: new PluginEdits(workspace.stateFolder, identity.remote).explains,
    claimants: claimantsIn(reader.stash),
    identify: identifierFor(reader.stash),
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
  const [subject, ...others] = step.entities;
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
  return viable.includes(false) ? undefined : { ...step, entities: [{ ...subject, after }, ...others] };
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
  shared: Pick<UndoContext, 'deleted' | 'openLog' | 'tell' | 'leave' | 'inexact'>,
): Promise<Step[][]> {
  const reached = progress.ending?.outcome === 'applied' ? item.phases : item.phases.slice(0, progress.phasesDone + 1);
  const phases: Step[][] = [];
  for (const [phase, steps] of [...reached.entries()].reverse()) {
    const contextAt = (position: number): UndoContext => ({
      ...forecast,
      ...shared,
      recall: (key) => progress.notes.get(`${phase}.${position}.${key}`),
      reported: (key) => progress.facts.get(`${phase}.${position}.${key}`),
    });
    const reversed = await Promise.all(steps.map((step, position) => kindOf(step).reverse(step, contextAt(position))));
    for (const candidates of zip(reversed)) {
      const viable = (
        await Promise.all(
          candidates.map(async (step) => withoutDeadLinks(await withAcceptedValues(step, contextAt(0)), contextAt(0))),
        )
      ).filter((step) => step !== undefined);
      await Promise.all(viable.map(forecast.assume));
      if (viable.length > 0) phases.push(viable);
    }
  }
  return phases;
}

/** Plans the reverse of the items, stage by stage, against what Stash holds now. The reverse of an undo is a redo. */
export async function reverseItems(
  workspace: Workspace,
  stages: readonly JournalledItem[][],
  deleted: DeletedFiles,
  isRedo = false,
): Promise<Reversal> {
  const forecasts = new Map<string | undefined, Promise<Forecast>>();
  const forecastOf = ({ header, item }: JournalledItem): Promise<Forecast> => {
    const identity = header.stashes.find(({ remote }) => remote === item.remote);
    if (!identity) throw new TypeError('An item names a Stash that its change does not');
    const forecast = forecasts.get(item.remote) ?? forecastFor(workspace, identity);
    forecasts.set(item.remote, forecast);
    return forecast;
  };
  const openLog = remembering((name: string) => new KeyValueLog(workspace.stateFolder, name));

  const lossesOf = plannedLosses(workspace);
  const reverseOne = async (entry: JournalledItem): Promise<ReversedItem> => {
    const reversed: ReversedItem = { entry, phases: [], notes: [], left: [], inexact: [] };
    const forecast = await forecastOf(entry);
    const shared = {
      deleted,
      openLog,
      tell: (note: Note): void => void reversed.notes.push(note),
      leave: (reason: string): void => void reversed.left.push(reason),
      inexact: (reason: string): void => void reversed.inexact.push(reason),
    };
    const found = await forecast.identify(entry);
    if ('item' in found) found.item = await asStashIsNow(found.item, { ...forecast, ...shared }, isRedo);
    if ('stranger' in found) {
      const { type, id } = found.stranger;
      shared.leave(
        `The id ${id} now belongs to another ${type}, as after a backup is restored, so nothing is written.`,
      );
    } else if (isRedo) {
      reversed.phases = await redoPhases(found.item, {
        ...forecast,
        ...shared,
        recall: () => undefined,
        reported: () => undefined,
      });
      reversed.losses = await withPresentKeeper(lossesOf(entry), forecast);
    } else reversed.phases = await reverseItem(found.item, entry.progress, forecast, shared);
    return reversed;
  };

  const result: Reversal = { items: [], reversals: [], notes: [], left_alone: [] };
  for (const [stage, together] of stages.entries()) {
    for (const batch of chunks(together, ITEMS_TOGETHER))
      for (const reversed of await Promise.all(batch.map(reverseOne))) addItem(result, reversed, stage);
  }
  return result;
}

function addItem(result: Reversal, { entry, phases, losses, notes, left, inexact }: ReversedItem, stage: number): void {
  const { label, remote, local_scene, scenes } = entry.item;
  const item =
    phases.length > 0
      ? result.items.push({ label, remote, local_scene, scenes, stage, phases, losses }) - 1
      : undefined;
  // Somebody who was asked to move a file may have put it in the wrong place, and must be able to try again.
  const file_gone = notes.some(({ note }) => note === 'file_gone');
  const partly = left.length > 0 || (entry.history.refusals > 0 && file_gone);
  result.reversals.push({ key: entry.history.key, item, ...(partly && { partly }), ...(file_gone && { file_gone }) });
  result.notes.push(...notes);
  const joined = (reasons: string[]): string => unique(reasons).slice(0, REASONS_SHOWN).join(' ');
  if (left.length > 0) result.left_alone.push({ item: label, reason: joined(left) });
  if (inexact.length > 0) result.left_alone.push({ item: label, reason: joined(inexact), inexact: true });
}
