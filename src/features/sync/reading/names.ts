import { objectsIn } from '../../../common/json.js';
import { baseName } from '../../../common/text.js';
import { aliasesOf } from '../../../library/names.js';
import { scan } from '../../../library/scan.js';
import type { EntityRecord } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import type { Named, RelatedType } from '../matching/entities.js';
import { stashIdsIn } from '../matching/stash-ids.js';

const NAMING_FIELDS: Record<RelatedType, string[]> = {
  tag: ['name', 'aliases', 'stash_ids'],
  performer: ['name', 'aliases', 'stash_ids', 'disambiguation'],
  studio: ['name', 'aliases', 'stash_ids'],
  group: ['name', 'aliases'],
  gallery: ['title', 'files', 'folder'],
};

function toNamed(record: EntityRecord): Named {
  const zips = objectsIn(record.files);
  const checksums = zips.flatMap(({ md5 }) => (md5 ? [{ endpoint: 'md5', stash_id: String(md5) }] : []));
  const label = (record.name ?? record.title)?.toString() ?? null;
  return {
    id: record.id,
    created_at: String(record.created_at),
    label,
    name: label ?? baseName(String(record.folder ?? zips[0]?.path ?? '')),
    disambiguation: String(record.disambiguation ?? ''),
    aliases: aliasesOf(record),
    stash_ids: record.stash_ids ? stashIdsIn(record.stash_ids) : checksums,
  };
}

/** Every entity of a type, with what it is matched by. */
export async function readNames(stash: StashClient, type: RelatedType, signal: AbortSignal): Promise<Named[]> {
  const found: Named[] = [];
  for await (const records of scan(stash, type, { fields: [...NAMING_FIELDS[type], 'created_at'], signal }))
    found.push(...records.map(toNamed));
  return found;
}
