const DAY_MS = 86_400_000;
const NEVER = Date.UTC(2999, 11, 31) / DAY_MS;
/** What programs write when they have no date: the first days of Unix time and of spreadsheets, and the year 1. */
const PLACEHOLDER = /^(1970-01-01|1900-01-01|1[0-8]\d\d|0)/;

/** A date as a number of days. A year or month stands for its last day, and no date, or a placeholder, comes last. */
export function dayOf(date: string | null): number {
  const [, year, month = '12', day] = /^(\d{4})(?:-(\d\d)(?:-(\d\d))?)?$/.exec(date?.trim() ?? '') ?? [];
  if (year === undefined || PLACEHOLDER.test(date?.trim() ?? '') || Number(month) < 1 || Number(month) > 12)
    return NEVER;
  const lastDay = new Date(Date.UTC(Number(year), Number(month), 0)).getUTCDate();
  const dayOfMonth = Number(day ?? lastDay);
  if (dayOfMonth < 1 || dayOfMonth > lastDay) return NEVER;
  return Date.UTC(Number(year), Number(month) - 1, dayOfMonth) / DAY_MS;
}
