import { one, type Row, related, sum } from '../model/row.js';
import { list } from '../mutations/values.js';
import { type Criteria, type Criterion, Query } from './query.js';
import { date, firstDay, flag, int, own, text, textList } from './values.js';

export const each = (names: string, make: (name: string) => Criterion): Criteria =>
  Object.fromEntries(names.split(' ').map((name) => [name, make(name)]));

export const texts = (names: string): Criteria => each(names, (name) => text(own(name)));
export const ints = (names: string): Criteria => each(names, (name) => int(own(name)));
export const flags = (names: string): Criteria => each(names, (name) => flag(own((row) => row[name] ?? false)));
export const dates = (names: string): Criteria => each(names, (name) => date(own((row) => firstDay(row[name]))));
export const whole =
  (name: string) =>
  (row: Row): number =>
    Math.trunc(Number(row[name] ?? 0));
export const year = (name: string): Criterion =>
  int(own((row) => (row[name] ? Number(String(row[name]).slice(0, 4)) : null)));
export const size = (name: string): Criterion => int(own((row) => related(row, name).length));
export const plays = (rows: Row[], history: string): number => sum(rows, (scene) => list(scene[history]).length);
export const aliases = (field: string): Criterion => textList('aliases', (row) => list(row[field]));

/** `tag_count` counts `tags`, and so on. */
export const counts = (names: string): Criteria =>
  Object.fromEntries(
    names.split(' ').map((name) => [`${name}_count`, size(name === 'gallery' ? 'galleries' : `${name}s`)]),
  );

/** Stash tests these apart from the other criteria, so they are not part of an OR or a NOT with them. */
export const apart = (criteria: Criteria): Criteria =>
  Object.fromEntries(
    Object.entries(criteria).map(([name, { type, apply }]) => [
      name,
      {
        type,
        apply(query: Query, given: never): void {
          const aside = new Query(query.db);
          apply(aside, given);
          for (const test of aside.where) query.having.push(([tuple]) => (tuple ? test(tuple) : null));
        },
      },
    ]),
  );

/** Anything but "true" means false, and "true" is tested apart from the other criteria. */
export const has = (name: string): Criterion => ({
  type: 'String',
  apply(query, given: string): void {
    if (given === 'true') query.having.push((tuples) => tuples.some(({ row }) => one(row, name)));
    else query.where.push(({ row }) => !one(row, name));
  },
});
