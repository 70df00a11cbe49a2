import type { JsonObject } from '../../../common/json.js';
import { chunks, sum } from '../../../common/lists.js';
import { isHidden } from '../../../common/privacy.js';
import { Registry } from '../../../common/registry.js';
import type { Work } from '../../../common/work.js';
import { readOption } from '../../../library/input.js';
import type { Reading } from '../../../library/names.js';
import { rowsIn } from '../../../library/records.js';
import { countedList } from '../../../library/scan.js';
import { findIds, findRecords, prepareSearch } from '../../../library/search.js';
import { queryShared } from '../../../library/shared-requests.js';
import type { EntityRecord } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import type { Services } from '../../../toolkit/context.js';
import { BROKEN_FILES } from './broken-files.js';
import { type Check, type Fix, type Inspection, type Problem, SEVERITIES } from './check.js';
import { DOUBLE_CHECKS } from './duplicate-names.js';
import { GAP_CHECKS } from './missing-values.js';

/** The most that a fix's tool takes. */
const IDS_PER_CALL = 1000;

export type Finding = {
  check: string;
  severity: Check['severity'];
  message: string;
  kind?: string;
  confidence?: Problem['confidence'];
  type: Problem['type'];
  count: number;
  ids: string[];
  filter?: JsonObject;
  fix?: Fix;
};

interface Report {
  /** For each check that ran, how many records its findings name. */
  summary: { check: string; severity: Check['severity']; count: number }[];
  skipped: string[];
  /** The gravest first. */
  findings: Finding[];
}

export function createChecks(): Registry<Check> {
  return new Registry([...GAP_CHECKS, ...DOUBLE_CHECKS, BROKEN_FILES]);
}

/** The named checks, or all that need no naming. */
export function chooseChecks(registry: Registry<Check>, names: readonly string[] = []): Check[] {
  const known = registry.list().map(({ name }) => name);
  const wanted = names.map((name) => readOption('check', name, known));
  return registry
    .list()
    .filter(({ name, onlyWhenNamed }) => (wanted.length === 0 ? !onlyWhenNamed : wanted.includes(name)));
}

function inspect(
  stash: StashClient,
  { signal, progress, hidden, onSlowRead }: Reading & Work,
  mostIds?: number,
): Inspection {
  // A check may read what is hidden: it gives back ids alone.
  const reading = { signal, onSlowRead, hidden: new Set<string>() };
  return {
    stash,
    signal,
    progress,
    onSlowRead,
    async *records(type, filter, fields): AsyncGenerator<EntityRecord> {
      for await (const batch of findRecords(stash, type, filter, fields, reading)) yield* batch;
    },
    async matching(type, filter): Promise<Problem> {
      const shown = Object.keys(filter).some((key) => isHidden(key, hidden)) ? undefined : filter;
      const { criteria, rest } = await prepareSearch(stash, type, filter, reading);
      if (rest.length > 0 || !mostIds) return { type, ids: await findIds(stash, type, filter, reading), filter: shown };
      const paging = { sort: 'id', direction: 'ASC', per_page: mostIds };
      const answer = await queryShared(stash, countedList(type, { criteria, paging }, 'id'), signal);
      return { type, ids: rowsIn(type, answer).map(({ id }) => String(id)), count: answer.count, filter: shown };
    },
  };
}

async function findingsOf(check: Check, inspection: Inspection, mostIds?: number): Promise<Finding[]> {
  const { name, severity, description } = check;
  const findings: Finding[] = [];
  for await (const problem of check.run(inspection)) {
    const { type, ids: all, count = all.length, filter, fix, kind, confidence, message = description } = problem;
    for (const ids of chunks(all.slice(0, mostIds), IDS_PER_CALL)) {
      const finding = {
        check: name,
        severity,
        message,
        kind,
        confidence,
        type,
        count: mostIds ? count : ids.length,
        ids,
      };
      findings.push({ ...finding, filter, fix: fix?.(ids) });
    }
  }
  return findings;
}

/** With `mostIds`, a finding lists that many ids and counts the rest. Without, a long one is split into several. */
export async function validateLibrary(
  stash: StashClient,
  checks: readonly Check[],
  work: Reading & Work,
  mostIds?: number,
): Promise<Report> {
  const inspection = inspect(stash, work, mostIds);
  const gravestFirst = checks.toSorted((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
  const skipped = gravestFirst.filter(({ reveals = [] }) => reveals.some((field) => isHidden(field, work.hidden)));
  const due = gravestFirst.filter((check) => !skipped.includes(check));
  let done = 0;
  work.progress(done, due.length, 'Checking');
  // All at once, so that their first questions share a request, on which Stash can use all of its cores.
  const found = await Promise.all(
    due.map(async (check) => {
      const findings = await findingsOf(check, inspection, mostIds);
      work.progress(++done, due.length, 'Checking');
      return findings;
    }),
  );
  const countOf = (index: number): number => sum((found[index] ?? []).map(({ count }) => count));
  return {
    summary: due.map(({ name, severity }, index) => ({ check: name, severity, count: countOf(index) })),
    skipped: skipped.map(({ name }) => name),
    findings: found.flat(),
  };
}

/** What validate_library runs: our checks, and any that an extension has added. */
export function checksOf(services: Services): Registry<Check> {
  return services.use(createChecks);
}
