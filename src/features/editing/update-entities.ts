import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import { ENTITY_TYPES, type EntityType } from '../../library/entities.js';
import { unwrapJson } from '../../library/input.js';
import { findRecords } from '../../library/search.js';
import { filterArgument, id, idList, MOST_IDS } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { EditSet, requireFewEnough } from './edits/edit-set.js';
import type { Changes } from './edits/parse.js';

const values = (): z.ZodOptional<z.ZodObject<Record<never, never>, z.core.$loose>> => z.looseObject({}).optional();

const INPUT = z.object({
  type: z.enum(ENTITY_TYPES),
  ids: idList().optional(),
  filter: filterArgument.optional(),
  set: values(),
  add: values(),
  remove: values(),
  items: z.array(z.looseObject({ id })).min(1).max(MOST_IDS).optional(),
  create_missing: z.boolean().optional(),
  atomic: z.boolean().optional(),
});
type Input = z.output<typeof INPUT>;

async function matching(
  context: ToolContext,
  type: EntityType,
  filter: NonNullable<Input['filter']>,
): Promise<string[]> {
  if (Object.keys(filter).length === 0)
    throw invalidArgument(`An empty filter would change every ${type}.`, 'If you mean that, use {"id__gte": 1}.');
  const ids: string[] = [];
  for await (const records of findRecords(context.stash, type, filter, [], context))
    requireFewEnough(ids.push(...records.map((record) => record.id)));
  return ids;
}

/** An item's fields are set, whether they stand in it or under `set`. */
function changesIn({ id: _id, set, add, remove, ...fields }: Record<string, unknown>): Changes {
  const [own, ...rest] = [set, add, remove].map((given) => {
    const object = unwrapJson(given) ?? {};
    if (isObject(object)) return object;
    throw invalidArgument("An item's set, add and remove are objects.", 'Write {"id": "1", "add": {"tags": ["Sea"]}}.');
  });
  return { set: { ...fields, ...own }, add: rest[0], remove: rest[1] };
}

async function editsAsked(input: Input, context: ToolContext): Promise<[id: string, changes: Changes][]> {
  const { type, ids, filter, items, set, add, remove } = input;
  // Models fill an argument that they do not need with an empty object.
  const hasFilter = filter && (Object.keys(filter).length > 0 || !(ids || items));
  if ([ids, hasFilter, items].filter(Boolean).length !== 1)
    throw invalidArgument(
      'Give exactly one of ids, filter and items.',
      'To narrow a filter to some ids, put "id__in" in it.',
    );
  const shared = { set, add, remove };
  const isShared = Object.values(shared).some((each) => Object.keys(each ?? {}).length > 0);
  if (items && isShared)
    throw invalidArgument('With items, the values go in each item.', 'Move set, add and remove there.');
  if (items) return items.map((item) => [item.id, changesIn(item)]);
  if (!isShared) throw invalidArgument('There is nothing to change.', 'Give set, add or remove.');
  return (ids ?? (await matching(context, type, filter ?? {}))).map((each) => [each, shared]);
}

export const updateEntitiesTool = defineModifyTool({
  name: 'update_entities',
  description:
    'Edit up to 10,000 entities, picked by ids or filter, or give items: [{id, set, add, remove}]. set replaces the named fields (null clears); add and remove change lists and keep the rest: add: {tags: ["Sea"]}. Related entities go by id, name or alias; create_missing makes unknown ones. A star is 20 of rating100. Also groups: [{id, scene_index}], and pictures as data URLs. atomic: all or nothing.',
  input: INPUT,
  output: z.object({ matched: z.int(), unchanged: z.int().describe('Those that were as wanted already') }),
  template: 'tools/update_entities',
  async plan(input, context) {
    const asked = await editsAsked(input, context);
    const edits = new EditSet(context.stash, context);
    for (const [each, changes] of asked) edits.update(input.type, each, changes);
    const draft = await edits.draft({ atomic: input.atomic, createMissing: input.create_missing });
    const matched = unique(asked.map(([each]) => each));
    const changed = new Set(draft.items.map(({ label }) => label));
    const unchanged = matched.filter((each) => !changed.has(`${input.type} ${each}`)).length;
    return { ...draft, data: { matched: matched.length, unchanged } };
  },
});
