import { objectsIn } from '../../../common/json.js';
import { ENTITIES } from '../../../library/entities.js';
import { readFileRows } from '../../../library/files.js';
import type { StoreReader } from '../../../library/store.js';
import type { EntityRecord } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import type { Finding } from './validate.js';

const EXAMPLES = 4;

/** Names the first few records of each finding, since nobody can judge "tags 12 and 18". */
export function withExamples(
  stash: StashClient,
  reader: StoreReader,
  findings: readonly Finding[],
): Promise<(Finding & { examples: EntityRecord[] })[]> {
  const examplesOf = async ({ type, ids }: Finding): Promise<EntityRecord[]> => {
    const first = ids.slice(0, EXAMPLES);
    if (type === 'file')
      return (await readFileRows(stash, first)).flatMap((file) => (file ? { id: file.id, path: file.path } : []));
    const { label } = ENTITIES[type];
    const records = await reader.load(type, first, type === 'scene' ? [label, 'files'] : [label]);
    return [...records.values()].map((record) => {
      const path = objectsIn(record.files)[0]?.path;
      // An untitled scene is known by its file.
      return { id: record.id, [label]: record[label] ?? null, ...(path && !record[label] ? { path } : {}) };
    });
  };
  return Promise.all(findings.map(async (finding) => ({ ...finding, examples: await examplesOf(finding) })));
}
