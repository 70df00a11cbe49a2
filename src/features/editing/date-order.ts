import type { Json } from '../../common/json.js';

const NUMERIC_DATE = /^(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4})\b/;

export type DateOrder = 'day_first' | 'month_first' | undefined;

/**
 * The order that dates from one source show: 25/03/2021 settles it for 04/03/2021 too. Dots mean that the day is first,
 * but not in dates with other marks: a spreadsheet writes its own form beside the one that was typed.
 */
export function dateOrderOf(dates: readonly Json[]): DateOrder {
  const all = dates.map((date) => NUMERIC_DATE.exec(String(date).trim())).filter((parts) => parts !== null);
  const shown = (found: readonly RegExpExecArray[]): DateOrder[] => [
    ...(found.some(([, first]) => Number(first) > 12) ? (['day_first'] as const) : []),
    ...(found.some(([, , , second]) => Number(second) > 12) ? (['month_first'] as const) : []),
  ];
  if (all.length === 0 || shown(all).length > 1) return undefined;
  const undotted = all.filter(([, , mark]) => mark !== '.');
  return undotted.length > 0 ? shown(undotted)[0] : (shown(all)[0] ?? 'day_first');
}

/** With the year first, where the order is known. Otherwise it stays, and is refused later if it is ambiguous. */
export function yearFirst(date: string, order: DateOrder): string {
  return order ? date.replace(NUMERIC_DATE, order === 'day_first' ? '$4-$3-$1' : '$4-$1-$3') : date;
}
