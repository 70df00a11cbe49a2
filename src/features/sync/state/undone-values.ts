import { join } from 'node:path';
import { type EntityChange, type Plan, stepsOf } from '../../../changes/plan.js';
import { affectedFields } from '../../../changes/references.js';
import { groupBy } from '../../../common/lists.js';
import { stateFields } from '../../../library/entities.js';
import { readRecords } from '../../../library/records.js';
import { pickValues, type Values } from '../../../library/values.js';
import { namesIn } from '../../../storage/folder.js';
import { KeyValueLog } from '../../../storage/key-value-log.js';
import type { Services } from '../../../toolkit/context.js';
import { entriesOf, mergedFields } from '../merging/entries.js';
import type { Baseline } from '../merging/merge.js';
import type { ScenePair, Survey } from '../survey.js';

// A merge can give a scene the very values that its partner has had all along. They then enter the baseline, and the
// undo of the merge would read as their removal. So what an undo takes off a scene is left out of its baseline.

const UNDONE_LOG = 'undone_values';
const KEPT_PER_SCENE = 20;

/** What one undo, at the time `at`, changed in one of our scenes. `markers` holds whole markers. */
type Undone = { at: number; before: Values; after: Values };

function inScene(entity: EntityChange): [scene: string, Omit<Undone, 'at'>] {
  const names = affectedFields(entity).filter(
    (name) => name !== 'markers' && [...mergedFields(), 'play_duration'].includes(name),
  );
  return [entity.id, { before: pickValues(entity.before ?? {}, names), after: pickValues(entity.after ?? {}, names) }];
}

/** Runs before an undo writes, under the lock. A library that has never been synced has no baseline to correct. */
export async function recordUndoneValues({ workspace, stash }: Services, plan: Plan): Promise<void> {
  const { stateFolder } = workspace;
  if (!plan.undoes || plan.redo || !namesIn(join(stateFolder, 'books')).some((name) => name.startsWith('sync-')))
    return;
  const entities = stepsOf(plan.items.filter(({ remote }) => remote === undefined))
    .flatMap((step) => step.entities)
    .filter(({ before }) => before !== null);
  const markerIds = entities.filter(({ type }) => type === 'marker').map(({ id }) => id);
  const markers = await readRecords(stash, 'marker', markerIds, stateFields('marker'));
  const changes: ReturnType<typeof inScene>[] = [
    ...entities.filter(({ type, after }) => type === 'scene' && after).map(inScene),
    ...[...groupBy(markers.values(), ({ scene }) => String(scene))].map(
      ([scene, own]): ReturnType<typeof inScene> => [scene, { before: { markers: own }, after: {} }],
    ),
  ];
  const log = new KeyValueLog<Undone[]>(stateFolder, UNDONE_LOG);
  const at = Date.now();
  log.write(
    [...groupBy(changes, ([scene]) => scene)].map(([key, own]) => ({
      key,
      value: [...(log.entries.get(key) ?? []), ...own.map(([, change]) => ({ at, ...change }))].slice(-KEPT_PER_SCENE),
    })),
  );
}

/** Gives a function that takes out of a pair's baseline what undos have taken off its local scene since. */
export function withoutUndoneValues(
  stateFolder: string,
  { links, fields, state }: Survey,
): (pair: ScenePair, base: Baseline) => Baseline {
  const { entries } = new KeyValueLog<Undone[]>(stateFolder, UNDONE_LOG);
  const byScene = groupBy(entries, ([id]) => state.log.ids.local.resolve('scene', id));
  return (pair, base) => {
    const all = [...(byScene.get(pair.local.card.id) ?? [])].flatMap(([, undone]) => undone);
    if (all.length === 0) return base;
    const since = state.baselines.timeOf({ local: pair.local.card, remote: pair.remote.card });
    const marks = new Map(base.marks);
    let { played } = base;
    for (const { before, after } of all.filter(({ at }) => at >= since)) {
      for (const field of fields.filter((name) => name in before)) {
        let namesDeleted = false;
        const entriesIn = (values: Values): ReturnType<typeof entriesOf> =>
          entriesOf(values, [field], (type, id) => {
            const key = links[type].byId.local.get(id)?.key;
            namesDeleted ||= key === undefined;
            return key ?? null;
          });
        const [had, kept] = [entriesIn(before), entriesIn(after)];
        // An entry for a tag that the undo has deleted cannot be told from the field's others.
        for (const [token, entry] of namesDeleted ? pair.remote.entries : had) {
          const isUndone = entry.field === field && kept.get(token)?.mark !== entry.mark;
          if (isUndone && marks.get(token) === entry.mark && pair.local.entries.get(token)?.mark !== entry.mark)
            marks.delete(token);
        }
      }
      const lost = Number(before.play_duration ?? 0) - Number(after.play_duration ?? 0);
      if (played !== undefined && lost > 0) played = Math.min(played, Math.max(pair.local.played, played - lost));
    }
    return { marks, played };
  };
}
