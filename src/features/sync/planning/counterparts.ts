import { create, item, pictureOf, placeholderId } from '../../../changes/build.js';
import type { Item } from '../../../changes/plan.js';
import { inputType } from '../../../changes/writes.js';
import { type Json, type JsonObject, textsIn } from '../../../common/json.js';
import { groupBy, subtract } from '../../../common/lists.js';
import { fieldOf, stateFields } from '../../../library/entities.js';
import { folded } from '../../../library/names.js';
import { readRecords } from '../../../library/records.js';
import { type EntityRecord, hasValue, mapRelated, pickValues, type Values } from '../../../library/values.js';
import { convertValues } from '../../../library/versions.js';
import { type Link, type Named, type RelatedType, relatedType } from '../matching/entities.js';
import { onSide } from '../reading/libraries.js';
import { sharedFields } from '../reading/shared-fields.js';
import { FIELD_OF, showEntity } from '../reports/rows.js';
import type { Unsupported } from '../reports/unsupported.js';
import { otherSide, required, type Side } from '../sides.js';
import type { Survey } from '../survey.js';

interface Creation {
  type: RelatedType;
  link: Link;
  /** Where it is created. */
  side: Side;
  placeholder: string;
  /** The creations that it points at. */
  needs: Creation[];
  values?: Values;
}

/** Finds each tag, performer, studio, group and gallery in the library that is written, and creates what is missing. */
export class Counterparts {
  readonly #creations = new Map<Link, Creation>();
  readonly #leftOut = new Map<Link | string, JsonObject & { uses: number }>();

  constructor(
    private readonly survey: Survey,
    private readonly unsupported: Unsupported,
  ) {}

  /** False, and reported, when `side` neither has the entity nor can be given it. */
  isAvailable(side: Side, type: RelatedType, key: string): boolean {
    const link = this.#link(type, key);
    if (link[side] || !link.obstacle) return true;
    const value = showEntity(type, required(link[otherSide(side)]));
    this.#leaveOut(link, { field: FIELD_OF[type], value, missing_on: side, reason: link.obstacle });
    return false;
  }

  /** Its id on `side`, or the placeholder of the copy that the plan will create. */
  idOn(side: Side, type: RelatedType, key: string): string {
    const link = this.#link(type, key);
    return link[side]?.id ?? this.#creation(side, type, link).placeholder;
  }

  /** The items that create every copy asked for so far, and the parents, tags and studios that those point at. */
  async items(signal: AbortSignal): Promise<Item[]> {
    for (let open = this.#unread(); open.length > 0; open = this.#unread()) {
      for (const together of groupBy(open, ({ type, side }) => `${type} ${side}`).values())
        await this.#read(together, signal);
    }
    const stages = new Map<Creation, number>();
    const stageOf = (creation: Creation): number => {
      if (!stages.has(creation)) {
        // Stash allows no loop in a hierarchy, but one could be read in the middle of an edit.
        stages.set(creation, 0);
        stages.set(creation, Math.max(-1, ...creation.needs.map(stageOf)) + 1);
      }
      return stages.get(creation) ?? 0;
    };
    return [...this.#creations.values()].map((creation) => {
      const { type, link, side, placeholder, values = {} } = creation;
      const label = `copy of ${otherSide(side)} ${type} ${link[otherSide(side)]?.id}`;
      const steps = item(
        label,
        create(type, placeholder, values),
        this.survey.state.links.step(type, link, placeholder, String(values.name)),
      );
      return { ...steps, stage: stageOf(creation), remote: this.survey.libraries[side].remote };
    });
  }

  leftOut(): JsonObject[] {
    return [...this.#leftOut.values()];
  }

  #leaveOut(key: Link | string, row: JsonObject): void {
    this.#leftOut.set(key, { ...row, uses: (this.#leftOut.get(key)?.uses ?? 0) + 1 });
  }

  #link(type: RelatedType, key: string): Link {
    return required(this.survey.links[type].byKey.get(key));
  }

  #creation(side: Side, type: RelatedType, link: Link): Creation {
    const creation = this.#creations.get(link) ?? { type, link, side, placeholder: placeholderId(), needs: [] };
    this.#creations.set(link, creation);
    return creation;
  }

  #unread(): Creation[] {
    return [...this.#creations.values()].filter(({ values }) => values === undefined);
  }

  /** `together` are of one type and side. */
  async #read(together: Creation[], signal: AbortSignal): Promise<void> {
    const { type, side } = required(together[0]);
    const { stash, remote } = this.survey.libraries[otherSide(side)];
    const originalOf = ({ link }: Creation): Named => required(link[otherSide(side)]);
    const ids = together.map((creation) => originalOf(creation).id);
    const records = await onSide(remote, readRecords(stash, type, ids, stateFields(type), signal));
    const { libraries } = this.survey;
    const shared = await sharedFields(libraries, type, stateFields(type));
    const converted = ({ id, ...given }: EntityRecord): EntityRecord => {
      const clashing = Object.keys(given).filter((name) => fieldOf(type, name).later && !shared.includes(name));
      const { values, lost, madeCustom } = convertValues(
        libraries[side].capabilities,
        type,
        pickValues(given, subtract(Object.keys(given), clashing)),
      );
      const unshared = clashing.filter((name) => hasValue(fieldOf(type, name), given[name]));
      for (const field of [...lost, ...madeCustom, ...unshared]) this.unsupported.count(type, field, side);
      return { ...values, id };
    };
    for (const creation of together) {
      const original = originalOf(creation);
      const name = this.survey.links[type].nameAcross(original, otherSide(side));
      creation.values = {
        ...this.#copy(creation, converted(records.get(original.id) ?? { id: original.id }), name),
        name,
      };
    }
  }

  #copy(creation: Creation, { id, ...original }: EntityRecord, name: string): Values {
    const { type, side } = creation;
    const { libraries } = this.survey;
    const values: Values = {};
    for (const [field, value] of Object.entries(original)) {
      const { kind, target, input = '' } = fieldOf(type, field);
      if (!hasValue(fieldOf(type, field), value) && value !== 0) continue;
      if (!libraries[side].capabilities.has(inputType(type, 'Update'), input))
        this.unsupported.count(type, field, side);
      else if (kind === 'picture') values[field] = pictureOf(type, id, field, libraries[otherSide(side)].remote);
      else if (kind === 'aliases') values[field] = this.#freeAliases(creation, textsIn(value), name);
      else values[field] = target ? this.#pointAcross(creation, relatedType(target), value) : value;
    }
    return values;
  }

  #pointAcross(creation: Creation, type: RelatedType, value: Json): Json {
    const { side } = creation;
    return mapRelated(value, (id) => {
      const link = this.survey.links[type].byId[otherSide(side)].get(id);
      if (!link || !this.isAvailable(side, type, link.key)) return null;
      if (!link[side]) creation.needs.push(this.#creation(side, type, link));
      return this.idOn(side, type, link.key);
    });
  }

  /** Stash refuses a tag or studio outright when another has one of its aliases. */
  #freeAliases({ type, side }: Creation, aliases: string[], name: string): string[] {
    return aliases.filter((alias) => {
      if (folded(alias) === folded(name)) return false;
      if (type === 'performer' || !this.survey.links[type].isTaken(side, alias)) return true;
      const row = { field: FIELD_OF[type], value: { name, aliases: [alias] }, missing_on: side, reason: 'alias_taken' };
      this.#leaveOut(`${type} ${side} ${alias}`, row);
      return false;
    });
  }
}
