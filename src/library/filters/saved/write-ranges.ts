import type { Json } from '../../../common/json.js';
import { adjacent, type Range } from '../conditions.js';
import { type Asked, testOf, type Writer } from './asked.js';
import { type Criterion, RESOLUTIONS } from './pages.js';

// Writes bounds on numbers, dates and times as Stash's pages store them.

const [MINUTE, DAY] = [60_000, 86_400_000];
/** As seconds, the page shows it as 99:59:59. */
const LARGEST_FRACTIONAL = 359_999;

async function rangeOf(asked: Asked): Promise<Range | undefined> {
  const test = await testOf(asked);
  const [only, second] = test?.is === 'one_of' ? [...test.values].map(Number) : [];
  const range = only !== undefined && second === undefined ? { least: only, most: only } : test?.is === 'range' && test;
  if (!range) return undefined;
  const startOf = (year: number): number => (Number.isFinite(year) ? Date.UTC(year, 0) : year);
  return asked.field === 'year'
    ? { is: 'range', least: startOf(Math.ceil(range.least)), most: startOf(Math.floor(range.most) + 1) - 1 }
    : { is: 'range', ...range };
}

/** The bounds as one range, or as one that is left out. The page's negations need a value to be there. */
async function boundsOf(
  all: Asked[],
  { form, ofFile }: Criterion,
): Promise<(Range & { negated: boolean }) | undefined> {
  const bounds = all.filter(({ operator, negated }) => !(operator === 'null' && negated));
  if (bounds.some(({ operator }) => operator === 'null')) return undefined;
  const ranges = (await Promise.all(bounds.map(rangeOf))).filter((range) => range !== undefined);
  const negated = bounds.some((each) => each.negated);
  const hasValue = form === 'count' || ofFile || bounds.length < all.length;
  if (ranges.length < bounds.length || (negated && (bounds.length > 1 || !hasValue))) return undefined;
  const [least, most] = [Math.max(...ranges.map((each) => each.least)), Math.min(...ranges.map((each) => each.most))];
  if (!negated || (Number.isFinite(least) && Number.isFinite(most))) return { is: 'range', least, most, negated };
  return Number.isFinite(least)
    ? { is: 'range', least: -Infinity, most: adjacent(least, -1), negated: false }
    : { is: 'range', least: adjacent(most, 1), most: Infinity, negated: false };
}

/** For values that Stash compares in steps of `step`, and that `written` puts as the page does. */
function stepped(step: number, written: (value: number) => Json): Writer {
  return async (asked, { criterion }): ReturnType<Writer> => {
    const bounds = await boundsOf(asked, criterion);
    if (!bounds) return undefined;
    const [first, last] = [Math.ceil(bounds.least / step) * step, Math.floor(bounds.most / step) * step];
    const [not, isOpen] = [bounds.negated ? 'NOT_' : '', criterion.name !== 'rating100'];
    // A rating of 79 would show as four stars, so its bounds are both written out.
    const [least, most] = isOpen ? [first, last] : [Math.max(first, 0), Math.min(last, 100)];
    if (least > most) return undefined;
    if (!isOpen && last === Infinity && bounds.least !== first)
      return { modifier: 'GREATER_THAN', value: { value: written(first - step) } };
    if (most === Infinity) return { modifier: 'GREATER_THAN', value: { value: written(least - step) } };
    if (least === -Infinity) return { modifier: 'LESS_THAN', value: { value: written(most + step) } };
    if (least === most) return { modifier: `${not}EQUALS`, value: { value: written(least) } };
    return { modifier: `${not}BETWEEN`, value: { value: written(least), value2: written(most) } };
  };
}

/** Fractions are compared as they are, and the page has "at least" and "at most" only as a range. */
export const fractional: Writer = async (asked, { criterion }): ReturnType<Writer> => {
  const bounds = await boundsOf(asked, criterion);
  if (!bounds) return undefined;
  const { least, most, negated } = bounds;
  const isExcluded = (bound: number): boolean => Number.isFinite(bound) && Number(bound.toFixed(6)) !== bound;
  if (isExcluded(least))
    return most === Infinity ? { modifier: 'GREATER_THAN', value: { value: adjacent(least, -1) } } : undefined;
  if (isExcluded(most))
    return least === -Infinity ? { modifier: 'LESS_THAN', value: { value: adjacent(most, 1) } } : undefined;
  const not = negated ? 'NOT_' : '';
  if (least === most) return { modifier: `${not}EQUALS`, value: { value: least } };
  return {
    modifier: `${not}BETWEEN`,
    value: { value: Math.max(least, 0), value2: Math.min(most, LARGEST_FRACTIONAL) },
  };
};

export const date = stepped(DAY, (day) => new Date(day).toISOString().slice(0, 10));

export const whole = stepped(1, (value) => value);

/** Stash compares these as text, so a time lies after the minute that it begins with. */
export const time: Writer = async (asked, { criterion }): ReturnType<Writer> => {
  // Stash takes a scene that was never played for one played before all time. So its "before" is our "not since".
  const isLastPlay = criterion.name === 'last_played_at';
  const takesUnplayed = isLastPlay && asked.length === 1 && asked[0].negated;
  const bounds = await boundsOf(asked, takesUnplayed ? { ...criterion, form: 'count' } : criterion);
  if (!bounds) return undefined;
  if (isLastPlay && !takesUnplayed) bounds.least = Math.max(bounds.least, 0);
  if (isLastPlay && takesUnplayed !== (bounds.negated || bounds.least === -Infinity)) return undefined;
  const minute = (moment: number): string => new Date(moment).toISOString().slice(0, 16).replace('T', ' ');
  const [from, to] = [Math.round(bounds.least / MINUTE) * MINUTE, Math.round(bounds.most / MINUTE) * MINUTE];
  if (to === Infinity) return { modifier: 'GREATER_THAN', value: { value: minute(from) } };
  if (from === -Infinity) return { modifier: 'LESS_THAN', value: { value: minute(to) } };
  return { modifier: bounds.negated ? 'NOT_BETWEEN' : 'BETWEEN', value: { value: minute(from), value2: minute(to) } };
};

export const resolution: Writer = async (asked, { criterion }) => {
  const bounds = await boundsOf(asked, criterion);
  if (!bounds) return undefined;
  const bandOf = (lines: number): number => RESOLUTIONS.findLastIndex(({ least }) => least <= lines);
  const { least, most, negated } = bounds;
  // "More than 1080" leaves out that whole band, and "at least 2160" takes in the whole of its own.
  const first = bandOf(Math.floor(least)) + Number(!Number.isInteger(least));
  const last = bandOf(Math.ceil(most)) - Number(!Number.isInteger(most));
  const [modifier, band] =
    most === Infinity
      ? ['GREATER_THAN', first - 1]
      : least === -Infinity
        ? ['LESS_THAN', last + 1]
        : [negated ? 'NOT_EQUALS' : 'EQUALS', first === last ? first : -1];
  const value = RESOLUTIONS[band]?.label;
  return value === undefined ? undefined : { modifier, value };
};
