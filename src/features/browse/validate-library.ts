import { z } from 'zod';
import { checksArgument, paging, SHOWN } from '../../toolkit/arguments.js';
import { pageFrom } from '../../toolkit/paging.js';
import { watchingReads } from '../../toolkit/slow-reads.js';
import { visitStore } from '../../toolkit/store.js';
import { defineTool } from '../../toolkit/tool.js';
import { ADVICE, adviceOn } from './advice.js';
import { SEVERITIES } from './checks/check.js';
import { withExamples } from './checks/labels.js';
import { checksOf, chooseChecks, createChecks, validateLibrary } from './checks/validate.js';
import { answerAt, listingsOf } from './search/listings.js';

const IDS_SHOWN = 50;
const FINDING_BYTES = 15_000;

const VALUES = z.record(z.string(), z.unknown());
const TALLY = z.object({ check: z.string(), severity: z.enum(SEVERITIES), count: z.int() });
const OUR_CHECKS = createChecks()
  .list()
  .map(({ name }) => name);

export const validateLibraryTool = defineTool({
  name: 'validate_library',
  category: 'analyze',
  description: `Audit the library: findings with severity, ids and the call that mends each. checks (default all): ${OUR_CHECKS.join(' ')}.`,
  input: z.object({ checks: checksArgument.optional(), ...paging(25, 200) }),
  output: z.object({
    summary: z.array(TALLY),
    skipped: z.array(z.string()).describe('Checks that would tell about a hidden field'),
    total: z.int(),
    findings: z.array(
      TALLY.extend({
        message: z.string(),
        type: z.string(),
        ids: z.array(z.string()),
        examples: z.array(SHOWN),
        filter: VALUES.optional().describe('Finds them all in search_library'),
        fix: z.object({ tool: z.string(), arguments: VALUES, fill_in: z.string().optional() }).optional(),
      }),
    ),
    next_cursor: z.string().nullable(),
    warnings: ADVICE.warnings,
  }),
  template: 'tools/validate_library',
  async run({ checks: names, limit, cursor }, outer) {
    const context = watchingReads(outer);
    const { stash } = context;
    const checks = chooseChecks(checksOf(context), names);
    const request = ['validate', checks.map(({ name }) => name)];
    const [{ summary, skipped, findings }, at] = await answerAt(listingsOf(context), request, cursor, () =>
      validateLibrary(stash, checks, context, IDS_SHOWN),
    );
    const named = await withExamples(stash, visitStore(context, true), findings.slice(at.offset, at.offset + limit));
    const { items, next_cursor } = pageFrom(named, at, findings.length, FINDING_BYTES);
    return { summary, skipped, total: findings.length, findings: items, next_cursor, ...(await adviceOn(context)) };
  },
});
