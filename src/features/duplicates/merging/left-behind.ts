import type { Json } from '../../../common/json.js';
import { subtract } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import { HISTORY_FIELDS } from '../memory/carried-history.js';
import { type HistorySettings, mergeHistory } from './history.js';
import { type Dropped, droppedList, valueFields, valuesLacking } from './merged-values.js';

/** What a source holds that a sync of `settings.fields` has not brought to the target, and that its deletion loses. */
export function leftBehind(
  source: Scene,
  target: Scene,
  settings: HistorySettings & { fields: readonly string[]; covers?: ReadonlyMap<string, string> },
): Dropped[] {
  const isLeft = (field: string): boolean => !settings.fields.includes(field);
  // The ignore tag stays behind even where tags are copied.
  const leftFields = valueFields().filter((field) => field === 'tags' || isLeft(field));
  const historyFields = HISTORY_FIELDS.filter(isLeft);
  const { values, newMarkers } = mergeHistory([target, source], { ...settings, fields: historyFields });
  const entriesOf = (field: (typeof HISTORY_FIELDS)[number]): Json[] =>
    field === 'markers' ? newMarkers.map(({ id }) => id) : subtract(source[field], target[field]);
  const hasMoreTime = Number(values.play_duration ?? 0) > target.play_duration;
  const time = { field: 'play_duration', scene_id: source.id, value: source.play_duration, kept: target.play_duration };
  return [
    ...valuesLacking(source, target, leftFields, settings.covers),
    ...historyFields.flatMap((field) => droppedList(field, source.id, entriesOf(field))),
    ...(hasMoreTime ? [time] : []),
  ];
}
