import { z } from 'zod';
import { loadPlan } from '../../changes/plan-store.js';
import { createReader } from '../../changes/reader.js';
import { allowPresentTwins } from '../../changes/steps/twins.js';
import { textsIn } from '../../common/json.js';
import { capabilitiesOf } from '../../stash/capabilities.js';
import { atomicArgument, createMissingArgument, MOST_IDS, typeOrSavedFilter } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { EditSet } from './edits/edit-set.js';
import { pictureFetcher } from './edits/picture-references.js';
import { idsOfSavedFilters, planSavedFilters } from './edits/saved-filters.js';

export const createEntitiesTool = defineModifyTool({
  name: 'create_entities',
  description:
    'Create entities (not images). Each item holds fields as in update_entities\' set: {name: "Sea", parents: ["Water"]}. A marker needs scene, seconds and primary_tag (any fitting tag). A saved_filter is {name, type, filter, sort}.',
  example: { type: 'tag', items: [{ name: 'Waders', parents: ['Birds'] }] },
  input: z.object({
    type: typeOrSavedFilter,
    items: z.array(z.looseObject({})).min(1).max(MOST_IDS).describe('The fields of each new entity'),
    create_missing: createMissingArgument,
    atomic: atomicArgument,
  }),
  output: z.object({
    ids: z.array(z.string().nullable()).optional().describe('In the order of items; null for one that was not made'),
  }),
  template: 'tools/create_entities',
  async plan({ type, items, atomic, create_missing }, context) {
    if (type === 'saved_filter')
      return {
        ...(await planSavedFilters(
          context,
          items.map((values) => ({ values })),
          atomic,
        )),
        data: {},
      };
    const edits = new EditSet(context.stash, context);
    const placeholders = items.map((values) => edits.create(type, values));
    const draft = await edits.draft({ atomic, createMissing: create_missing, fetchPicture: pictureFetcher(context) });
    await allowPresentTwins(createReader(context.stash, await capabilitiesOf(context.stash)), draft.items);
    return { ...draft, data: {}, details: placeholders };
  },
  async afterwards({ type }, { plan_id, created, rolled_back }, context) {
    const plan = loadPlan(context.workspace, plan_id);
    if (type === 'saved_filter') return { ids: await idsOfSavedFilters(context, plan.items) };
    const ids = new Map(rolled_back ? [] : created.map(({ was, id }) => [was, id]));
    return { ids: textsIn(plan.details).map((was) => ids.get(was) ?? null) };
  },
});
