import { isObject, type Json, type JsonObject } from '../../../common/json.js';
import {
  type Attribute,
  attributeOf,
  attributesOf,
  isHiddenAttribute,
  splitPath,
} from '../../../library/attributes.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { hiddenField, unknownWord } from '../../../library/mistakes.js';
import { readShape, type Shape } from '../../../library/shape.js';
import type { Capabilities } from '../../../stash/capabilities.js';

/** Words that people use for a grouping, where the type has no field of that name. */
const OTHER_NAMES = new Map([
  ['tag', 'tags'],
  ['performer', 'performers'],
  ['group', 'groups'],
  ['gallery', 'galleries'],
  ['rating', 'rating100'],
  ['country', 'performers__country'],
  ['gender', 'performers__gender'],
]);

/** A related entity with its id and name, or a plain `value`. */
export type Heading = JsonObject;

interface Grouping {
  shape: Shape;
  /** The groups that one shown record falls in, by key. With no value, it falls in that of null. */
  headings(view: JsonObject): Map<string, Heading>;
}

function headingOf({ kind, name, field }: Attribute, value: Json): Heading {
  if (isObject(value) && field?.target) {
    const { label } = ENTITIES[field.target];
    return { id: String(value.id), ...(label in value && { [label]: value[label] }) };
  }
  if (value !== null && kind === 'time') return { value: String(value).slice(0, 7) };
  return { value: value !== null && name === 'resolution' ? `${value}p` : value };
}

export function readGrouping(
  capabilities: Capabilities,
  type: EntityType,
  given: string,
  hidden: ReadonlySet<string>,
): Grouping {
  const word = given.trim().toLowerCase();
  const other = OTHER_NAMES.get(word)?.split('__');
  const fits = other && !attributesOf(type).has(word) && attributesOf(type).has(other[0] ?? '');
  const names = fits ? other : splitPath(word);
  const shape = readShape(capabilities, type, [names.join('__')], hidden);
  let attribute = attributeOf(type, 'id');
  for (const name of names) {
    attribute = attributeOf(attribute.field?.target ?? type, name);
    if (isHiddenAttribute(attribute, hidden)) throw hiddenField(name);
  }
  const isGroupable = ({ kind, field }: Attribute): boolean =>
    kind !== 'other' && !/^(stash_ids|chapters)$/.test(field?.kind ?? '');
  if (!isGroupable(attribute)) {
    throw unknownWord(
      'grouping by',
      word,
      [...attributesOf(type).values()].filter(isGroupable).map(({ name }) => name),
    );
  }
  return {
    shape,
    headings(view): Map<string, Heading> {
      const values = names.reduce<Json[]>(
        (found, name) => found.flatMap((each) => (each as JsonObject)[name] ?? []),
        [view],
      );
      const headings = (values.length > 0 ? values : [null]).map((value) => headingOf(attribute, value));
      return new Map(headings.map((heading) => [JSON.stringify(heading.id ?? heading.value), heading]));
    },
  };
}
