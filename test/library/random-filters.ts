import fc from 'fast-check';
import type { Data } from '../support/gql.js';
import { targetOf } from './plain-library.js';

export const LISTS = /^(urls|aliases|stash_ids|play_history)$/;

const some = (value: fc.Arbitrary<Data>) =>
  fc.oneof({ weight: 12, arbitrary: fc.array(value, { minLength: 1, maxLength: 3 }) }, fc.constant([]));

/** The operators that suit a field, each with values at and around those in the library. */
function operands(library, type, field): Record<string, fc.Arbitrary<Data>> {
  const target = targetOf(type, field);
  const seen = target ? library[target].map(({ id }) => String(id)) : library[type].flatMap((row) => row[field]);
  if (seen.length === 0) return {};
  const exact = fc.constantFrom(...seen);
  if (target) return { '': exact, in: some(exact), all: some(exact), none: some(exact) };
  if (typeof seen[0] === 'boolean' || field === 'gender' || field === 'orientation') return { '': exact };
  if (typeof seen[0] === 'number' || /date$|_at$|_history$|mod_time/.test(field)) {
    const near = fc
      .tuple(exact, fc.nat(3))
      .map(([value, how]: Data) =>
        typeof value === 'number'
          ? [value, value + 0.5, Math.floor(value), value - 1][how]
          : value.slice(0, [4, 7, 10, 20][how]),
      );
    const pair = fc.tuple(near, near).map((ends) => ends.sort((a, b) => (a < b ? -1 : 1)));
    return { '': near, in: some(near), gt: near, gte: near, lt: near, lte: near, between: pair };
  }
  const piece = fc
    .tuple(exact, fc.nat(60), fc.nat(9))
    .map(([text, from, length]: Data) => text.substr(from % text.length, length + 1));
  const text = fc.oneof(
    exact,
    exact.map((each: Data) => each.toLowerCase()),
    fc.constantFrom('%', 'a_b', 'Big Sea'),
  );
  const above = fc.tuple(exact, fc.nat(2)).map(([path, up]: Data) =>
    path
      .split('/')
      .slice(0, up ? -up : undefined)
      .join('/'),
  );
  return {
    ...(/^(path|folder)$/.test(field) && {
      under: fc.oneof(
        above,
        above.map((folder) => folder.slice(0, -1)),
      ),
    }),
    '': text,
    in: some(text),
    contains: fc.oneof(piece, text),
    startswith: fc.tuple(exact, fc.nat(70)).map(([each, length]: Data) => each.slice(0, length + 1)),
    endswith: fc.tuple(exact, fc.nat(12)).map(([each, length]: Data) => each.slice(-length - 1)),
    regex: fc.constantFrom('^[A-Z]', 'k$', '\\d+', 'a.b|%', '^$', '.*'),
  };
}

function conditionsOn(library, type) {
  return Object.keys(library[type][0]).map((field) => {
    const choices = Object.entries({ ...operands(library, type, field), null: fc.boolean() });
    const keyed = choices.map(([operator, operand]) =>
      fc
        .tuple(fc.constantFrom('', '', '', 'not'), operand)
        .map(([not, value]) => ({ field, key: [field, not, operator].filter(Boolean).join('__'), value })),
    );
    return { weight: targetOf(type, field) ? 3 : 1, arbitrary: fc.oneof(...keyed) };
  });
}

/** One condition on a related record's field. */
export function throughRelations(library, type) {
  const relations = Object.keys(library[type][0]).filter((field) => targetOf(type, field));
  const each = relations.map((relation) =>
    fc.oneof(...conditionsOn(library, targetOf(type, relation))).map(({ key, value }) => {
      const path = `${relation}__${key}`;
      return { field: path, key: path, value };
    }),
  );
  return fc.oneof(...each);
}

/** Filters on the fields of a library as `readPlainly` gives it. */
export function filters(library, type) {
  const conditions = [...conditionsOn(library, type), { weight: 6, arbitrary: throughRelations(library, type) }];
  // Two bounds on a list, on files or on related records must hold for one entry, which a test of its own covers.
  const apart = ({ field, key }) =>
    /^\w+__\w+__[gl]te?$/.exec(key)?.[0].replace(/[gl]te?$/, '') ??
    (LISTS.test(field) || 'size duration height mod_time'.includes(field) ? field : key);
  const flat = fc
    .uniqueArray(fc.oneof(...conditions), { minLength: 1, maxLength: 3, selector: apart })
    .map((entries) => Object.fromEntries(entries.map(({ key, value }) => [key, value])));
  const extra = fc.constantFrom({}, {}, { descendants: true });
  return fc
    .tuple(flat, extra, fc.option(fc.array(flat, { maxLength: 2 }), { freq: 2 }), fc.nat(2))
    .map(([filter, more, any_of, use]) => ({ ...filter, ...more, ...(any_of && use === 0 && { any_of }) }));
}
