import { create, destroy, expect, item, pictureOf, placeholderId, update } from '../../../changes/build.js';
import type { Item, Step } from '../../../changes/plan.js';
import { type Json, objectIn, objectsIn } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import { addedFields } from '../../../library/entities.js';
import { type EntityRecord, entryId, pickValues, relatedIds, type Values } from '../../../library/values.js';
import { changeIds, type Entry, MARKER_FIELDS, toMillis, wholeValue } from '../merging/entries.js';
import type { Merge } from '../merging/merge.js';
import { EDITED_FIELDS, editsOf } from '../reading/scenes.js';
import { otherSide, required, SIDES, type Side } from '../sides.js';
import type { ScenePair, Survey } from '../survey.js';
import type { Counterparts } from './counterparts.js';

export interface Writing {
  survey: Survey;
  counterparts: Counterparts;
  writable: readonly Side[];
}

type Localise = (entry: Entry) => Json;

/** A field as `side` is to hold it. Local entries come first on both sides, so that URLs end in one order. */
function mergedValue(pair: ScenePair, side: Side, field: string, takes: Set<string>, localise: Localise): Json {
  const [own, other] = [pair[side].entries, pair[otherSide(side)].entries];
  const tokensOn = (each: Side): string[] =>
    [...pair[each].entries].flatMap(([token, entry]) => (entry.field === field ? [token] : []));
  const entryFor = (token: string): Entry | undefined => (takes.has(token) ? other : own).get(token);
  const tokens = unique(SIDES.flatMap(tokensOn)).filter(entryFor);
  const theirs = tokensOn(otherSide(side));
  const isTheirs = tokens.length === theirs.length && theirs.every(entryFor);
  const isOurs = tokens.length === tokensOn(side).length && tokensOn(side).every(entryFor);
  const order = isTheirs && !isOurs ? theirs : tokens;
  return wholeValue(
    field,
    order.map((token) => localise(required(entryFor(token)))),
  );
}

/** A marker that goes and one that comes at the same moment are one edit, which keeps its id and its previews. */
function markerSteps(pair: ScenePair, side: Side, takes: Set<string>, localise: Localise): (Step | undefined)[] {
  const markersOn = (each: Side): Entry[] =>
    [...takes].flatMap((token) => pair[each].entries.get(token) ?? []).filter(({ field }) => field === 'markers');
  const goingIds = new Set(markersOn(side).map(({ value }) => entryId(value)));
  const going = new Set(
    objectsIn(pair[side].record.markers)
      .map((marker): EntityRecord => ({ ...marker, id: entryId(marker) }))
      .filter(({ id }) => goingIds.has(id)),
  );
  const arrivals = markersOn(otherSide(side)).map((entry) => {
    const values = pickValues(objectIn(localise(entry)), [...MARKER_FIELDS, ...addedFields('marker')]);
    const replaced = [...going].find(({ seconds }) => toMillis(seconds) === toMillis(values.seconds));
    if (!replaced)
      return { ...create('marker', placeholderId(), { ...values, scene: pair[side].card.id }), beside_twins: true };
    going.delete(replaced);
    return update('marker', replaced, values);
  });
  return [...arrivals, ...[...going].map((marker) => destroy('marker', marker))];
}

function writesTo({ survey, counterparts }: Writing, pair: ScenePair, merge: Merge, side: Side): Step[] {
  const [own, other] = [pair[side], pair[otherSide(side)]];
  const takes = merge.takes[side];
  const localise: Localise = ({ field, value }) =>
    changeIds(field, value, (type, key) => counterparts.idOn(side, type, key));
  const fields = unique([...takes].map((token) => String((own.entries.get(token) ?? other.entries.get(token))?.field)));
  const wanted: Values = {};
  for (const field of fields) if (field !== 'markers') wanted[field] = mergedValue(pair, side, field, takes, localise);
  if (merge.played[side] !== undefined) wanted.play_duration = merge.played[side];
  // Each Stash makes its own screenshots, so differing bytes say nothing. A cover only ever fills a gap.
  if (other.card.cover && !own.card.cover)
    wanted.cover = pictureOf('scene', other.card.id, 'cover', survey.libraries[otherSide(side)].remote);
  const steps = [
    update('scene', { ...own.record, cover: own.card.cover }, wanted),
    ...markerSteps(pair, side, takes, localise),
  ];
  // Another preview of this sync may have made them already.
  const markers = { id: own.card.id, markers: relatedIds(own.record.markers) };
  const guard = steps.some((step) => step?.kind === 'create') ? expect('scene', markers, ['markers']) : undefined;
  return [guard, ...steps].filter((step) => step !== undefined);
}

const editsScene = ({ entities }: Step): boolean =>
  entities.some(({ type, after }) => type === 'scene' && EDITED_FIELDS.some((name) => after && name in after));

/** An item for each side that changes. Each records, once its own writes are read back, what they make true. */
export function sceneItems(writing: Writing, pair: ScenePair, merge: Merge): Item[] {
  const { state, libraries } = writing.survey;
  const cards = { local: pair.local.card, remote: pair.remote.card };
  const writes = writing.writable
    .map((side) => ({ side, steps: writesTo(writing, pair, merge, side) }))
    .filter(({ steps }) => steps.length > 0);
  return writes.map(({ side, steps }) => ({
    ...item(
      `${side} scene ${cards[side].id}`,
      merge.played[side] === undefined ? [] : state.baselines.intentStep(cards, side, pair[side].played, merge.isApart),
      steps,
      state.baselines.baseSteps(cards, side, merge.base, {
        alone: writes.length > 1 ? merge.baseAlone[side] : undefined,
        was: steps.some(editsScene) ? editsOf(pair[side].record) : undefined,
      }),
    ),
    remote: libraries[side].remote,
    ...(side === 'remote' && { local_scene: cards.local.id }),
  }));
}
