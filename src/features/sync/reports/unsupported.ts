import type { JsonObject } from '../../../common/json.js';
import type { EntityType } from '../../../library/entities.js';
import { isBlank } from '../../../library/values.js';
import { otherSide, SIDES, type Side } from '../sides.js';
import type { ScenePair, Survey } from '../survey.js';

type Gap = { type: EntityType; field: string; missing_on: Side; records: number | null };

/** The fields that one version of Stash has and the other lacks, with how many records had a value there. */
export class Unsupported {
  readonly #gaps = new Map<string, Gap>();

  /** Starts with what the two schemas show. Of a field that is newer than this program, the number is unknown. */
  constructor({ libraries }: Survey) {
    for (const side of SIDES) {
      const { capabilities } = libraries[otherSide(side)];
      for (const field of capabilities.fieldsOf('SceneUpdateInput')) {
        if (capabilities.has('Scene', field) && !libraries[side].capabilities.has('Scene', field))
          this.#gap('scene', field, side).records = field === 'custom_fields' ? 0 : null;
      }
    }
  }

  count(type: EntityType, field: string, missingOn: Side): void {
    const gap = this.#gap(type, field, missingOn);
    gap.records = (gap.records ?? 0) + 1;
  }

  countIn(pair: ScenePair): void {
    for (const side of SIDES) {
      if (pair[side].record.custom_fields === undefined && !isBlank(pair[otherSide(side)].record.custom_fields))
        this.count('scene', 'custom_fields', side);
    }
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
