import type { Json } from '../../common/json.js';

const NUMERIC_DATE = /^(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4})\b/;

export type DateOrder = 'day_first' | 'month_first' | undefined;

/** The order that dates from one source show: 25/03/2021 settles it for 04/03/2021 too. Dots mean that the day is first. */
export function dateOrderOf(dates: readonly Json[]): DateOrder {
  const orders = new Set<DateOrder>();
  let hasDots = false;
  for (const date of dates) {
    const [, first, mark, second] = NUMERIC_DATE.exec(String(date).trim()) ?? [];
    if (Number(first) > 12) orders.add('day_first');
    if (Number(second) > 12) orders.add('month_first');
    hasDots ||= mark === '.';
  }
  if (orders.size === 0) return hasDots ? 'day_first' : undefined;
  return orders.size === 1 ? [...orders][0] : undefined;
}

/** With the year first, where the order is known. Otherwise it stays, and is refused later if it is ambiguous. */
export function yearFirst(date: string, order: DateOrder): string {
  return order ? date.replace(NUMERIC_DATE, order === 'day_first' ? '$4-$3-$1' : '$4-$1-$3') : date;
}
