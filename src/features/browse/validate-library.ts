import { z } from 'zod';
import { byteSize } from '../../common/json.js';
import { checksArgument, paging, SHOWN } from '../../toolkit/arguments.js';
import { pageFrom } from '../../toolkit/paging.js';
import { watchingReads } from '../../toolkit/slow-reads.js';
import { storeReaderFor } from '../../toolkit/store.js';
import { defineTool } from '../../toolkit/tool.js';
import { ADVICE, adviceOn } from './advice.js';
import { SEVERITIES } from './checks/check.js';
import { fixAll } from './checks/fix-all.js';
import { withExamples } from './checks/labels.js';
import { checksOf, chooseChecks, createChecks, validateLibrary } from './checks/validate.js';
import { answerAt } from './search/listings.js';

const IDS_SHOWN = 50;
const FINDING_BYTES = 15_000;

const VALUES = z.record(z.string(), z.unknown());
const TALLY = z.object({ check: z.string(), severity: z.enum(SEVERITIES), count: z.int() });
const FIX = z.object({ tool: z.string(), arguments: VALUES, fill_in: z.string().optional() });
const OUR_CHECKS = createChecks()
  .list()
  .filter(({ onlyWhenNamed }) => !onlyWhenNamed)
  .map(({ name }) => name);

export const validateLibraryTool = defineTool({
  name: 'validate_library',
  category: 'analyze',
  description: `Audit the library: findings with severity, ids and the call that mends each. fix_all mends many at once. checks (default all but broken_files, which finds missing and cut-off files): ${OUR_CHECKS.join(' ')}.`,
  example: { checks: ['broken_files', 'duplicate_tags'] },
  input: z.object({ checks: checksArgument.optional().describe('Run only these checks'), ...paging(25, 200) }),
  output: z.object({
    summary: z.array(TALLY),
    skipped: z.array(z.string()).describe('Checks that run only when named, or that would tell about a hidden field'),
    only_when_named: z.array(z.string()).describe('Those of skipped that run when they are named'),
    total: z.int(),
    findings: z.array(
      TALLY.extend({
        message: z.string(),
        kind: z.string().optional(),
        confidence: z.enum(['certain', 'likely']).optional(),
        type: z.string(),
        ids: z.array(z.string()),
        examples: z.array(SHOWN),
        filter: VALUES.optional().describe('Finds them all in search_library'),
        fix: FIX.optional(),
      }),
    ),
    fix_all: FIX.extend({ check: z.string(), findings: z.int(), left_out: z.int(), less_sure: z.int() })
      .optional()
      .describe('On the first page: one call for the largest set of findings that have one kind of fix'),
    next_cursor: z.string().nullable(),
    warnings: ADVICE.warnings,
  }),
  template: 'tools/validate_library',
  async run({ checks: names, limit, cursor }, outer) {
    const context = watchingReads(outer);
    const { stash } = context;
    const checks = chooseChecks(checksOf(context), names);
    const request = ['validate', checks.map(({ name }) => name)];
    const [{ summary, skipped, findings }, at] = await answerAt(context, request, cursor, () =>
      validateLibrary(stash, checks, context, IDS_SHOWN),
    );
    const named = await withExamples(
      stash,
      storeReaderFor(context, true),
      findings.slice(at.offset, at.offset + limit),
    );
    const fix_all = at.offset === 0 ? fixAll(findings) : undefined;
    const { items, next_cursor } = pageFrom(named, at, findings.length, FINDING_BYTES - byteSize(fix_all));
    const unnamed = names?.length
      ? []
      : checksOf(context)
          .list()
          .filter((check) => !checks.includes(check));
    const only_when_named = unnamed.map(({ name }) => name);
    return {
      summary,
      skipped: [...skipped, ...only_when_named],
      only_when_named,
      total: findings.length,
      findings: items,
      fix_all,
      next_cursor,
      ...(await adviceOn(context)),
    };
  },
});
