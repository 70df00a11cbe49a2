import { type Json, type JsonObject, objectIn, objectsIn } from '../common/json.js';
import { withScenes } from './journals.js';
import { lossesIn } from './plan-losses.js';

// Migrations work on plain JSON, since an old format stays as it was while today's types move on.

/** Format 1 gave `quality_gap` no figures, and knew fewer facts of a copy. */
function groupOfFormat1(group: JsonObject): JsonObject {
  const copies = objectsIn(group.copies);
  const sizeOf = ({ size = 0, video_codec = '' }: JsonObject = {}): JsonObject => ({ size, video_codec });
  const withFigures = (hold: JsonObject): JsonObject => {
    const loser = copies.findLast(({ scene_id }) => scene_id === hold.scene_id);
    return hold.hold === 'quality_gap' ? { keeper: sizeOf(copies[0]), loser: sizeOf(loser), ...hold } : hold;
  };
  return {
    checked: [],
    ...group,
    doubts: objectsIn(group.doubts).map(withFigures),
    copies: copies.map((copy) => ({ audio_codec: null, wholeness: 'unknown', in_trash: false, ...copy })),
  };
}

/** An undo of format 1 named in each item what that takes back. */
function reversalsIn(items: Json | undefined): JsonObject[] {
  return objectsIn(items).flatMap(({ reverses: key }, item) => (key === undefined ? [] : { key, item }));
}

function toFormat2(plan: JsonObject): JsonObject {
  const details = objectIn(plan.details);
  const groups = plan.tool === 'smart_resolve' && details.groups && objectsIn(details.groups).map(groupOfFormat1);
  return {
    ...plan,
    ...(groups && { details: { ...details, groups } }),
    ...(plan.undoes && { reversals: reversalsIn(plan.items) }),
  };
}

function toFormat3(plan: JsonObject): JsonObject {
  const lossesOf = lossesIn(plan);
  return { ...plan, items: objectsIn(plan.items).map((item) => ({ ...withScenes(item), losses: lossesOf(item) })) };
}

/** A stored plan of any format, in today's. */
export function migratePlan(plan: JsonObject): JsonObject {
  return [toFormat2, toFormat3].slice(Number(plan.format) - 1).reduce((older, migrate) => migrate(older), plan);
}
