import { unique } from '../../../common/lists.js';
import { existingDate, monthNamed } from '../../../library/dates.js';
import { technicalWordsIn, withoutClipTimes } from './release-words.js';
import { overlap, type Span, spansOf } from './words.js';

const YEAR = String.raw`(?:19|20)\d\d`;
const DAY = String.raw`\d\d?(?:st|nd|rd|th)?`;
const MONTH =
  '(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)';
const MONTH_NAME = new RegExp(MONTH);
const MARK = '[-._ ]';
/** In the order in which they claim their digits: in "Part.2.04.05.2021" and "2.10.2021.05.04" several would fit. */
const WHOLE_DATES = [
  String.raw`${YEAR}(${MARK})\d\d?\1\d\d?`,
  String.raw`${YEAR}[01]\d[0-3]\d`,
  `${DAY}${MARK}{0,2}${MONTH}[-._ ,]{0,2}${YEAR}`,
  String.raw`(?<!\p{L})${MONTH}${MARK}{1,2}${DAY}[-._ ,]{1,2}${YEAR}`,
  String.raw`\d\d?(${MARK})\d\d?\1${YEAR}`,
  String.raw`\d\d(${MARK})\d\d\1\d\d`,
].map((source) => new RegExp(String.raw`(?<!\d)${source}(?!\d)`, 'giu'));
const PART_OF_DATE = new RegExp(String.raw`(?<!\d)${YEAR}(?:-(?:0[1-9]|1[0-2]))?(?!\d)`, 'g');

export interface NameDate extends Span {
  /** The dates that it may mean: none for 30 February, and two for 04.03.2021. */
  readings: string[];
  /** For three numbers of two digits, what they mean in a release's name, which has the year first. */
  asRelease?: string;
}

/** A later year is part of a title, as in "Harbour 2049". */
const isPast = (date: string): boolean => Number(date.slice(0, 4)) <= new Date().getUTCFullYear() + 1;

export const fullYear = (twoDigits: number): number => twoDigits + (twoDigits < 70 ? 2000 : 1900);

function readingsOf(text: string): Pick<NameDate, 'readings' | 'asRelease'> {
  const digits = text.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3').match(/\d+/g) ?? [];
  const [a = 0, b = 0, c = 0] = digits.map(Number);
  const month = monthNamed(MONTH_NAME.exec(text.toLowerCase())?.[0] ?? '');
  const dayAndMonth = (year: number): (string | undefined)[] => [existingDate(year, b, a), existingDate(year, a, b)];
  const real = (dates: (string | undefined)[]): string[] => unique(dates.flatMap((date) => date ?? []));
  if (month) return { readings: real([existingDate(b, month, a)]) };
  if (a > 99) return { readings: real([existingDate(a, b, c)]) };
  if (c > 99) return { readings: real(dayAndMonth(c)) };
  const [asRelease] = real([existingDate(fullYear(a), b, c)]).filter(isPast);
  return { readings: real([asRelease, ...dayAndMonth(fullYear(c))]).filter(isPast), asRelease };
}

/** Dates with a day, in the order in which they stand. */
export function wholeDatesIn(name: string): NameDate[] {
  const dates: NameDate[] = [];
  let rest = withoutClipTimes(name);
  for (const pattern of WHOLE_DATES) {
    rest = rest.replace(pattern, (text: string, ...groups: unknown[]) => {
      const start = Number(groups.at(-2));
      const date = { start, end: start + text.length, ...readingsOf(text) };
      // Three small numbers, or eight digits, that make no past date are just numbers.
      if (!date.readings.some(isPast) && text.length === 8) return text;
      dates.push(date);
      return '/'.repeat(text.length);
    });
  }
  return dates.sort((a, b) => a.start - b.start);
}

/** Years, with a month where one follows. The 1920 of 1920x1080 is none. */
export function yearsIn(name: string): NameDate[] {
  const spans = spansOf(name, PART_OF_DATE);
  const technical = spans.length > 0 ? technicalWordsIn(name) : [];
  return spans
    .map((span) => ({ ...span, readings: [name.slice(span.start, span.end)] }))
    .filter((year) => year.readings.every(isPast) && !technical.some((word) => overlap(word, year)));
}
