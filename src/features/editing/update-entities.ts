import { z } from 'zod';
import type { Draft } from '../../changes/plan.js';
import { invalidArgument } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import type { EntityType } from '../../library/entities.js';
import { unwrapJson } from '../../library/input.js';
import {
  atomicArgument,
  createMissingArgument,
  filterArgument,
  id,
  idList,
  MOST_IDS,
  textUpTo,
  typeOrSavedFilter,
} from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { deriveChanges, readDerivation } from './deriving/derive.js';
import { EditSet } from './edits/edit-set.js';
import type { Changes } from './edits/parse.js';
import { pictureFetcher } from './edits/picture-references.js';
import { planSavedFilters } from './edits/saved-filters.js';
import { readSelected } from './selection.js';
import { SKIPPED, type Skip, skippedFields } from './skipped.js';

/** Only those that change count towards a plan's own limit. */
const MOST_TO_DERIVE_FROM = 100_000;

const values = (): z.ZodOptional<z.ZodObject<Record<never, never>, z.core.$loose>> => z.looseObject({}).optional();

const INPUT = z.object({
  type: typeOrSavedFilter,
  ids: idList().optional().describe('The entities to edit, in place of filter'),
  filter: filterArgument.optional(),
  set: values().describe('Fields and their new values'),
  add: values().describe('Entries to put into lists'),
  remove: values().describe('Entries to take out of lists'),
  replace: values().describe('By field: {find, with, regex}'),
  from_path: textUpTo(500).optional().describe('"auto", or a pattern that reads values from file names'),
  overwrite: z.boolean().optional().describe('from_path replaces values: true for a pattern, false for auto'),
  items: z.array(z.looseObject({ id })).min(1).max(MOST_IDS).optional().describe('Each entity with its own edits'),
  create_missing: createMissingArgument,
  atomic: atomicArgument,
});
type Input = z.output<typeof INPUT>;

/** An item's fields are set, whether they stand in it or under `set`. */
function changesIn({ id: _id, set, add, remove, ...fields }: Record<string, unknown>): Changes {
  const [own, ...rest] = [set, add, remove].map((given) => {
    const object = unwrapJson(given) ?? {};
    if (isObject(object)) return object;
    throw invalidArgument("An item's set, add and remove are objects.", 'Write {"id": "1", "add": {"tags": ["Sea"]}}.');
  });
  return { set: { ...fields, ...own }, add: rest[0], remove: rest[1] };
}

const isFilled = (object: object | undefined): boolean => Object.keys(object ?? {}).length > 0;

interface Asked {
  matched: string[];
  edits: [id: string, changes: Changes][];
  /** Present where values were derived, and so may fail for some entities. */
  skips?: Skip[];
}

async function editsAsked(input: Input & { type: EntityType }, context: ToolContext): Promise<Asked> {
  const { type, ids, filter, items, set, add, remove, replace, from_path } = input;
  if ([ids, filter, items].filter(Boolean).length !== 1)
    throw invalidArgument(
      'Give exactly one of ids, filter and items.',
      `To narrow a filter to some ids, put "id__in" in it. To change every ${type}, use the filter {"id__gte": 1}.`,
    );
  const shared = { set, add, remove };
  const [isShared, isDerived] = [Object.values(shared).some(isFilled), isFilled(replace) || Boolean(from_path)];
  if (items && (isShared || isDerived))
    throw invalidArgument(
      'With items, the values go in each item.',
      'Move set, add and remove there. replace and from_path go with ids or a filter.',
    );
  if (items)
    return { matched: unique(items.map((item) => item.id)), edits: items.map((item) => [item.id, changesIn(item)]) };
  if (!isShared && !isDerived)
    throw invalidArgument('There is nothing to change.', 'Give set, add, remove, replace or from_path.');
  if (!isDerived) {
    const matched = ids ?? (await readSelected(context, type, { filter }, [])).map((record) => record.id);
    return { matched, edits: matched.map((each) => [each, shared]) };
  }

  const derivation = await readDerivation(context, type, input);
  const records = await readSelected(context, type, { ids, filter }, derivation.needs, MOST_TO_DERIVE_FROM);
  const { derived, skips } = await deriveChanges(context, derivation, records);
  const edits = [...derived].flatMap(([each, own]) =>
    [own, shared]
      .filter((changes) => Object.values(changes).some(isFilled))
      .map((changes): Asked['edits'][0] => [each, changes]),
  );
  return { matched: records.map((record) => record.id), edits, skips };
}

async function updateSavedFilters(input: Input, context: ToolContext): Promise<Draft> {
  const { type: _type, create_missing: _missing, atomic, ids, set, items, ...others } = input;
  const asked =
    items?.map((item) => ({ id: item.id, ...changesIn(item) })) ??
    ids?.map((each): Changes & { id: string } => ({ id: each, set }));
  if (
    !asked ||
    (items && (ids || set)) ||
    isFilled(others) ||
    asked.some(({ set, add, remove }) => !isFilled(set) || isFilled(add) || isFilled(remove))
  )
    throw invalidArgument(
      'A saved filter is changed by its id, with set alone.',
      'Give ids, and set with name, filter, sort or q.',
    );
  const draft = await planSavedFilters(
    context,
    asked.map((each) => ({ id: each.id, values: each.set })),
    atomic,
  );
  return { ...draft, data: { matched: asked.length, unchanged: asked.length - draft.items.length } };
}

export const updateEntitiesTool = defineModifyTool({
  name: 'update_entities',
  description:
    'Edit up to 10,000 entities, picked by ids or filter, or give items: [{id, set, add, remove}]. set replaces the named fields (null clears); add and remove change lists and keep the rest: add: {tags: ["Sea"]}. Related entities go by id, name or alias; create_missing makes unknown ones. A star is 20 of rating100. Also groups: [{id or name, scene_index}] (to renumber, remove and add in one call), a cover or image as a data URL, {image_id} or {scene_id, seconds}, and play_history (resume_time and play_duration do not follow it). replace: {title: {find, with, regex}} edits text. from_path: "auto" fills blanks from file names, by known studios and performers; or give a pattern: "{studio} - {title} ({date})", * is any text. atomic: all or nothing.',
  example: {
    type: 'scene',
    filter: { path__contains: 'downloads' },
    add: { tags: ['Unsorted'] },
    create_missing: true,
  },
  input: INPUT,
  output: SKIPPED.partial().extend({
    matched: z.int(),
    unchanged: z.int().describe('Those that were as wanted already'),
  }),
  template: 'tools/update_entities',
  async plan(input, context) {
    const { type } = input;
    if (type === 'saved_filter') return updateSavedFilters(input, context);
    const { matched, edits: asked, skips } = await editsAsked({ ...input, type }, context);
    const edits = new EditSet(context.stash, context);
    for (const [each, changes] of asked) edits.update(type, each, changes);
    const draft = await edits.draft({
      atomic: input.atomic,
      createMissing: input.create_missing,
      fetchPicture: pictureFetcher(context),
    });
    const changed = new Set(draft.items.map(({ label }) => label));
    const skipped = new Set(skips?.map((skip) => skip.scene_id ?? skip.id));
    const unchanged = matched.filter((each) => !changed.has(`${input.type} ${each}`) && !skipped.has(each)).length;
    return { ...draft, data: { matched: matched.length, unchanged, ...(skips && skippedFields(context, skips)) } };
  },
});
