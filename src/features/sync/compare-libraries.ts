import { z } from 'zod';
import type { Workspace } from '../../changes/workspace.js';
import type { JsonObject } from '../../common/json.js';
import type { Work } from '../../common/work.js';
import type { Reading } from '../../library/names.js';
import type { Filter } from '../../library/search.js';
import { findIds } from '../../library/search.js';
import { filterArgument, paging } from '../../toolkit/arguments.js';
import { renderNotes } from '../../toolkit/plans/preview.js';
import { watchingReads } from '../../toolkit/slow-reads.js';
import { defineTool } from '../../toolkit/tool.js';
import { onSide } from './reading/libraries.js';
import { readSceneNames } from './reading/scenes-in-bulk.js';
import { firstPage, laterPage, type Report } from './reports/report.js';
import { ambiguousEntityRows, ambiguousSceneRow, brief, changedRow } from './reports/rows.js';
import { Unsupported } from './reports/unsupported.js';
import { PAIR, remoteArgument, remoteNamed, SHARED, VALUES } from './schemas.js';
import { findThere, narrow } from './selection.js';
import { bothAtOnce } from './sides.js';
import { type Remote, readPairs, surveyLibraries } from './survey.js';

const COMPARISON_LISTS = ['ambiguous', 'changed', 'only_here', 'only_there'] as const;

interface Comparison {
  remote: Remote;
  filter?: Filter;
  /** The one list to fill. All are counted. */
  show?: (typeof COMPARISON_LISTS)[number];
}

async function compareLibraries(
  workspace: Workspace,
  { remote, filter, show }: Comparison,
  work: Work & Reading,
): Promise<Report> {
  const here = filter && (await findIds(workspace.stashFor(), 'scene', filter, work));
  const survey = await surveyLibraries(workspace, remote, work, 'comparison');
  const there = filter && (await onSide(remote.name, findThere(workspace.stashFor(remote.name), filter, work)));
  const scenes = here ? narrow(survey.scenes, { local: new Set(here), remote: new Set(there) }) : survey.scenes;

  const unsupported = new Unsupported(survey);
  const changed: JsonObject[] = [];
  let identical = 0;
  for await (const pair of readPairs(survey, scenes.pairs, work)) {
    if (!pair) continue;
    unsupported.countIn(pair);
    const row = changedRow(survey, pair);
    if (row) changed.push(row);
    else identical++;
  }

  const alone = await bothAtOnce((side) => {
    const { stash, remote: name } = survey.libraries[side];
    return onSide(name, readSceneNames(stash, scenes.alone[side], work));
  });
  const all = {
    ambiguous: [...scenes.ambiguous.map(ambiguousSceneRow), ...ambiguousEntityRows(survey)],
    changed,
    only_here: alone.local.map(brief),
    only_there: alone.remote.map(brief),
  };
  const counts = {
    matched: scenes.pairs.length,
    identical,
    ...Object.fromEntries(COMPARISON_LISTS.map((name) => [name, all[name].length])),
    ...(filter && !there && { only_there: null }),
  };
  return {
    head: { remote: remote.name, counts, unsupported: unsupported.rows() },
    lists: Object.fromEntries(COMPARISON_LISTS.map((name) => [name, (show ?? name) === name ? all[name] : []])),
  };
}

const SCENES = z.array(z.object({ id: z.string(), title: z.string().nullable(), path: z.string().nullable() }));

const COMPARISON = z.object({
  ...SHARED,
  counts: z.object({
    matched: z.int(),
    identical: z.int(),
    changed: z.int(),
    only_here: z.int(),
    only_there: z.int().nullable().describe('Null when the filter cannot be asked of the remote'),
    ambiguous: z.int(),
  }),
  changed: z.array(
    z.object({
      ...PAIR,
      matched_by: z.string(),
      fields: z
        .array(z.object({ ...VALUES, more: z.int().optional() }))
        .describe('Of a list, only the entries that differ'),
    }),
  ),
  only_here: SCENES,
  only_there: SCENES,
  warnings: z.array(z.string()).optional(),
});

export const compareLibrariesTool = defineTool({
  name: 'compare_libraries',
  category: 'analyze',
  description:
    'Compare scenes with another Stash, matched by fingerprint or stash id: only here, only there, and changed, field by field.',
  example: { remote: 'nas' },
  input: z.object({
    remote: remoteArgument,
    filter: filterArgument.optional(),
    show: z.enum(COMPARISON_LISTS).optional().describe('Give only this list'),
    ...paging(50, 500),
  }),
  output: COMPARISON,
  template: 'tools/compare_libraries',
  async run({ remote: name, filter, show, limit, cursor }, outer) {
    const context = watchingReads(outer);
    const { workspace } = context;
    const request = { remote: remoteNamed(context, name), filter, show };
    const page = cursor
      ? laterPage(workspace.stateFolder, 'comparison', cursor, { limit })
      : firstPage(workspace.stateFolder, 'comparison', await compareLibraries(workspace, request, context), { limit });
    const warnings = renderNotes(context, context.slowReadNotes());
    // The stored report was made in this shape.
    return { ...page, ...(warnings.length > 0 && { warnings }) } as z.input<typeof COMPARISON>;
  },
});
