import { type JsonObject, objectsIn } from '../../../common/json.js';
import { isHidden } from '../../../common/privacy.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { hiddenField } from '../../../library/mistakes.js';
import type { EntityRecord } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { dateOrderOf } from '../date-order.js';
import { type ProposedChanges, screenChanges } from '../edits/screen.js';
import type { Skip } from '../skipped.js';
import { changesFrom, type PathPattern, readPath, readPathPattern } from './from-path.js';
import { type Replacements, readReplacements, replacedIn } from './replace.js';

/** Edits whose values follow from what each entity holds: from its path, and then by replacing text. */
export interface Derivation {
  type: EntityType;
  pattern?: PathPattern;
  replacements: Replacements;
  /** The fields to read of each entity. */
  needs: string[];
}

export async function readDerivation(
  { stash, hidden }: ToolContext,
  type: EntityType,
  fromPath: string | undefined,
  replace: Record<string, unknown> = {},
): Promise<Derivation> {
  const pattern = fromPath ? readPathPattern(type, fromPath) : undefined;
  const replacements = await readReplacements(await capabilitiesOf(stash), type, replace);
  // Which entities change would tell what a hidden field holds.
  const secret = [...replacements.keys(), ...(pattern ? ['path'] : [])].find((name) => isHidden(name, hidden));
  if (secret) throw hiddenField(secret);
  const ofPath = pattern ? ['files', 'folder', 'date'].filter((name) => name in ENTITIES[type].fields) : [];
  return { type, pattern, replacements, needs: [...ofPath, ...replacements.keys()] };
}

/** The changes of each entity that can have them, by id, and the reasons for the others. */
export async function deriveChanges(
  context: ToolContext,
  { type, pattern, replacements }: Derivation,
  records: readonly EntityRecord[],
  createMissing?: boolean,
): Promise<{ derived: Map<string, ProposedChanges>; skips: Skip[] }> {
  const skips: Skip[] = [];
  const about = (id: string): JsonObject => (type === 'scene' ? { scene_id: id } : { id });
  const fitting = records.flatMap((record) => {
    const [file] = objectsIn(record.files);
    const path = file?.path ?? record.folder ?? null;
    const found = pattern ? path !== null && readPath(pattern, String(path), !file) : {};
    if (!found)
      skips.push({ ...about(record.id), ...(path === null ? { code: 'no_file' } : { code: 'no_fit', path }) });
    return found ? { record, found } : [];
  });
  const order = dateOrderOf(fitting.map(({ found }) => found.date ?? ''));
  const proposed = fitting.map(({ record, found }) => {
    const { set, add } = changesFrom(found, order, String(record.date));
    return { set: { ...set, ...replacedIn({ ...record, ...set }, replacements) }, add };
  });
  const screened = await screenChanges(context, type, proposed, createMissing);
  const derived = new Map<string, ProposedChanges>();
  for (const [index, { record }] of fitting.entries()) {
    const { changes = {}, faults: [fault] = [] } = screened[index] ?? {};
    if (fault) skips.push({ ...about(record.id), ...fault });
    else derived.set(record.id, changes);
  }
  return { derived, skips };
}
