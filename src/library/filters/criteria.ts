import type { JsonObject } from '../../common/json.js';
import { LARGEST_INT } from '../input.js';
import { adjacent, type Condition, type Range, type Test } from './conditions.js';

/** Part of Stash's own filter. It finds all that the conditions do, and, if `exact`, nothing else. */
interface Translation {
  criteria: JsonObject;
  exact: boolean;
}

/** Takes every condition on one attribute, and the name of Stash's criterion for it. */
export type Translator = (conditions: Condition[], name: string) => Translation | undefined;

const DAY = 86_400_000;
const MOST_VALUES = 500;
const LONGEST_PATTERN = 5000;
const [EARLIEST, LATEST] = [Date.parse('0100-01-01'), Date.parse('9999-12-30')];

const clamp = (number: number, least: number, most: number): number => Math.min(Math.max(number, least), most);
const int = (number: number): number => clamp(number, -LARGEST_INT, LARGEST_INT);
const day = (time: number): string => new Date(clamp(time, EARLIEST, LATEST)).toISOString().slice(0, 10);
const nullness = ({ negated }: Condition): string => (negated ? 'IS_NULL' : 'NOT_NULL');

/** Stash takes one criterion for an attribute: the first condition that translates. */
function single(translate: (condition: Condition, name: string) => Translation | undefined): Translator {
  return (conditions, name) => {
    const [first] = conditions.flatMap((condition) => translate(condition, name) ?? []);
    return first && { ...first, exact: first.exact && conditions.length === 1 };
  };
}

function criterion(name: string, value: JsonObject[string], exact = true): Translation {
  return { criteria: { [name]: value }, exact };
}

/** The least range around a test, and whether it holds nothing more. */
function hull(test: Test): (Range & { exact: boolean }) | undefined {
  if (test.is === 'range') return { ...test, exact: true };
  if (test.is !== 'one_of') return undefined;
  const numbers = [...test.values].map(Number).sort((a, b) => a - b);
  return { is: 'range', least: numbers[0] ?? 1, most: numbers.at(-1) ?? 0, exact: numbers.length <= 1 };
}

function between(name: string, least: number, most: number, exact: boolean): Translation {
  const fits = [least, most].every((end) => Math.abs(end) < LARGEST_INT || !Number.isFinite(end));
  return criterion(name, { modifier: 'BETWEEN', value: int(least), value2: int(most) }, exact && fits);
}

/** A negation is not sent: Stash's would drop the records that have no value. */
export const integer: Translator = single((condition, name) => {
  const range = hull(condition.test);
  if (!range) return name === 'id' ? undefined : criterion(name, { modifier: nullness(condition), value: 0 });
  return condition.negated ? undefined : between(name, Math.ceil(range.least), Math.floor(range.most), range.exact);
});

/** Stash cuts seconds to whole ones before it compares. */
export const seconds: Translator = single(({ test, negated }, name) => {
  const range = hull(test);
  if (!range || negated) return undefined;
  const { least, most } = range;
  const whole = (least < 0 || Number.isInteger(least)) && (most === Infinity || Number.isInteger(adjacent(most, 1)));
  return between(name, Math.floor(least), Math.floor(most), range.exact && whole);
});

export const date: Translator = single((condition, name) => {
  const { test, negated } = condition;
  if (test.is !== 'range') return criterion(name, { modifier: nullness(condition), value: '' });
  const [value, value2] = [day(Math.ceil(test.least / DAY) * DAY), day(Math.floor(test.most))];
  return negated ? undefined : criterion(name, { modifier: 'BETWEEN', value, value2 });
});

export const year: Translator = single(({ test, negated }, name) => {
  const range = hull(test);
  if (!range || negated) return undefined;
  const written = (number: number): string => String(clamp(number, 0, 9999)).padStart(4, '0');
  const [value, value2] = [`${written(Math.ceil(range.least))}-01-01`, `${written(Math.floor(range.most))}-12-31`];
  return criterion(name, { modifier: 'BETWEEN', value, value2 }, range.exact && range.least <= 9999);
});

/** Stash compares times as text in its own zone, so it is asked for a day more at each end. */
export const time: Translator = single(({ test, negated }, name) => {
  if (test.is !== 'range' || negated) return undefined;
  return criterion(
    name,
    { modifier: 'BETWEEN', value: day(test.least - DAY), value2: day(test.most + 2 * DAY) },
    false,
  );
});

function flagValue({ test, negated }: Condition): boolean | undefined {
  return test.is === 'one_of' && test.values.size === 1 ? test.values.has(true) !== negated : undefined;
}

export const flag: Translator = single((condition, name) => {
  const value = flagValue(condition);
  return value === undefined ? undefined : criterion(name, value);
});

export const cover: Translator = single((condition, name) => {
  const value = flagValue(condition);
  return value === undefined
    ? undefined
    : value
      ? criterion('AND', { NOT: { [name]: 'cover' } })
      : criterion(name, 'cover');
});

/** Stash's regular expressions are exact, but ten times slower than a quoted phrase, so a phrase goes first. */
function textCriterion(condition: Condition, name: string): Translation | undefined {
  const { test, negated } = condition;
  if (test.is !== 'text') return criterion(name, { modifier: nullness(condition), value: '' });
  // Stash may hold "" where we see no value.
  if (test.source.length > LONGEST_PATTERN || test.test('')) return undefined;
  const expression = { modifier: negated ? 'NOT_MATCHES_REGEX' : 'MATCHES_REGEX', value: test.source };
  if (negated || !test.phrase) return criterion(name, expression);
  const phrase = { modifier: 'INCLUDES', value: `"${test.phrase.text}"` };
  return { criteria: { [name]: phrase, ...(!test.phrase.enough && { AND: { [name]: expression } }) }, exact: true };
}

export const text: Translator = single(textCriterion);

/** Stash can fail on a regular expression over fingerprints, so a phrase only narrows the search. */
export const fingerprint: Translator = single((condition, name) => {
  const { test, negated } = condition;
  if (negated || test.is !== 'text') return texts([condition], name);
  const value = test.phrase && `"${test.phrase.text}"`;
  return value ? { criteria: { [name]: { modifier: 'INCLUDES', value } }, exact: false } : undefined;
});

/** Stash tests each entry by itself, so its negation means "some entry differs". */
export const texts: Translator = single((condition, name) =>
  condition.negated ? undefined : textCriterion(condition, name),
);

/** For a part of a path. Stash is asked for the paths that hold its phrase, which are more. */
export const partOfPath: Translator = single(({ test, negated }, name) => {
  // A folder may be written with a closing slash of either kind.
  const phrase = test.is === 'text' && !negated && test.phrase?.text.replace(/\/$/, '');
  return phrase ? criterion(name, { modifier: 'INCLUDES', value: `"${phrase}"` }, false) : undefined;
});

/** For a relation of which Stash can only be trusted to find "any of these". */
export const anyRelated: Translator = single(({ test, negated }, name) => {
  if (test.is !== 'one_of' || negated || test.values.size === 0 || test.values.size > MOST_VALUES) return undefined;
  return criterion(name, { modifier: 'INCLUDES', value: [...test.values].map(String) });
});

/** For a test of presence alone. `exact` is false where Stash finds more. */
export function presence(has: JsonObject[string] | undefined, lacks: JsonObject[string], exact = true): Translator {
  return single(({ test, negated }, name) => {
    const value = negated ? lacks : has;
    return test.is === 'present' && value !== undefined ? criterion(name, value, exact) : undefined;
  });
}

/** `excludes` says whether Stash reads that key for this relation. */
export function relation(excludes: boolean): Translator {
  return (conditions, name) => {
    const sets = (negated: boolean): string[][] =>
      conditions.flatMap(({ test, ...each }) =>
        // Stash drops a criterion whose list is empty.
        test.is === 'one_of' && each.negated === negated && test.values.size > 0 && test.values.size <= MOST_VALUES
          ? [[...test.values].map(String)]
          : [],
      );
    const [wanted, unwanted] = [sets(false), sets(true)];
    const singles = wanted.filter((set) => set.length === 1);
    const sent = singles.length > 1 ? singles : wanted.slice(0, 1);
    const barred = sent.length === 0 || excludes ? unwanted : [];
    const exact = sent.length + barred.length === conditions.length;
    if (sent.length > 0) {
      const value = [...new Set(sent.flat())];
      const modifier = sent.length > 1 ? 'INCLUDES_ALL' : 'INCLUDES';
      return criterion(name, { modifier, value, ...(barred.length > 0 && { excludes: barred.flat() }) }, exact);
    }
    if (barred.length > 0) return criterion(name, { modifier: 'EXCLUDES', value: barred.flat() }, exact);
    return presence({ modifier: 'NOT_NULL' }, { modifier: 'IS_NULL' })(conditions, name);
  };
}
