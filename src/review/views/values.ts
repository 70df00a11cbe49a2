// Every value of a plan, before and after, under the film or entry that it belongs to.
import { filesIn, type Item, type Plan, stepsOf } from '../../changes/plan.js';
import type { Row } from '../../changes/rows.js';
import type { Json } from '../../common/json.js';
import { groupBy } from '../../common/lists.js';
import type { ToolContext } from '../../toolkit/context.js';
import { readFilms, readSubjects } from './subjects.js';

export async function sectionsOf(context: ToolContext, plan: Plan, rows: readonly Row[]): Promise<object[]> {
  const byLabel = new Map(plan.items.map((item): [string, Item] => [item.label, item]));
  const sections = [...groupBy(rows, ({ item }) => item)].flatMap(([label, own]) => {
    const item = byLabel.get(label);
    return item ? { item, rows: own } : [];
  });
  const items = sections.map(({ item }) => item);
  const subjectOf = await readSubjects(context, items);
  const films = await readFilms(context, items);
  const known = [
    ...stepsOf(items).flatMap(({ entities }) =>
      entities.flatMap(({ before, after }) => [...filesIn(before), ...filesIn(after)]),
    ),
    ...[...(films?.values() ?? [])].flatMap(({ files }) => files),
  ];
  const files = new Map(known.map(({ id, path, size }) => [id, { path, size }]));
  const fileFor = (id: Json = null): Json => (id === null ? null : (files.get(String(id)) ?? 'a file'));
  const withFiles = (row: Row): Row =>
    row.field === 'primary_file' ? { ...row, before: fileFor(row.before), after: fileFor(row.after) } : row;
  return sections.map(({ item, rows: own }) => ({ subject: subjectOf(item), rows: own.map(withFiles) }));
}
