import { type JsonObject, objectsIn } from '../../../common/json.js';
import { onceFor } from '../../../common/once-for.js';
import { type EntityType, fieldNames, fieldOf } from '../../../library/entities.js';
import { availableFields } from '../../../library/records.js';
import { hasValue } from '../../../library/values.js';
import { otherSide, SIDES, type Side } from '../sides.js';
import type { ScenePair, Survey } from '../survey.js';

type Gap = { type: EntityType; field: string; missing_on: Side; records: number };

/** The fields that a sync would carry from `side`, if the other had them. */
function unshared({ libraries, fields, markerFields }: Survey, type: 'scene' | 'marker', side: Side): string[] {
  const shared = type === 'scene' ? fields : markerFields;
  const others = fieldNames(type, ({ optional }) => optional).filter((name) => !shared.includes(name));
  return availableFields(libraries[side].capabilities, type, others);
}

const gapsOf = onceFor((survey: Survey) =>
  SIDES.flatMap((side) =>
    (['scene', 'marker'] as const).flatMap((type) =>
      unshared(survey, type, otherSide(side)).map((field) => ({ type, field, side })),
    ),
  ),
);

/** One entry for each value of a pair that `side` has no field for. */
export function valuesWithoutPlace(survey: Survey, pair: ScenePair): { type: EntityType; field: string; side: Side }[] {
  return gapsOf(survey).flatMap((gap) => {
    const { record } = pair[otherSide(gap.side)];
    const records = gap.type === 'scene' ? [record] : objectsIn(record.markers);
    return records.filter((each) => hasValue(fieldOf(gap.type, gap.field), each[gap.field])).map(() => gap);
  });
}

/** The fields that one version of Stash has and the other lacks, with how many records had a value there. */
export class Unsupported {
  readonly #gaps = new Map<string, Gap>();

  /** Starts with what the two schemas show. */
  constructor(private readonly survey: Survey) {
    for (const side of SIDES)
      for (const field of unshared(survey, 'scene', otherSide(side))) this.#gap('scene', field, side);
  }

  count(type: EntityType, field: string, missingOn: Side): void {
    this.#gap(type, field, missingOn).records++;
  }

  countIn(pair: ScenePair): void {
    for (const { type, field, side } of valuesWithoutPlace(this.survey, pair)) this.count(type, field, side);
  }

  rows(): JsonObject[] {
    return [...this.#gaps.values()];
  }

  #gap(type: EntityType, field: string, side: Side): Gap {
    const key = `${type} ${field} ${side}`;
    const gap = this.#gaps.get(key) ?? { type, field, missing_on: side, records: 0 };
    this.#gaps.set(key, gap);
    return gap;
  }
}
