import { type JsonObject, objectsIn } from '../../../common/json.js';
import { stripInvisible } from '../../../common/text.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { aliasesOf, folded, lookUp } from '../../../library/names.js';
import { readRecords } from '../../../library/records.js';
import type { EntityRecord } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { EditSet } from '../edits/edit-set.js';

const LONGEST_NAME = 255;

/** A studio, performer, tag or group as a source names it. `stored_id` is Stash's guess at which of its own that is. */
export interface Mention {
  stored_id: string | null;
  name: string | null;
  disambiguation?: string | null;
  remote_site_id?: string | null;
}

const clean = (text: string | null | undefined): string =>
  stripInvisible(text ?? '')
    .replace(/\s+/g, ' ')
    .trim();

export function nameOf({ name, disambiguation }: Mention): string {
  return clean(disambiguation) ? `${clean(name)} (${clean(disambiguation)})` : clean(name);
}

/** In Stash's guess, `_` and `%` match anything. So it counts only if a name or the stash id bears it out. */
function bearsOut(record: EntityRecord, mention: Mention, endpoint: string | undefined): boolean {
  const names = [String(record.name), ...aliasesOf(record)].map((name) => folded(clean(name)));
  return (
    names.includes(folded(clean(mention.name))) ||
    objectsIn(record.stash_ids).some((each) => each.endpoint === endpoint && each.stash_id === mention.remote_site_id)
  );
}

/** Stash guesses a performer by name alone, though a stash id or a disambiguation may show that it is somebody else. */
function isSomebodyElse(performer: EntityRecord, mention: Mention, endpoint: string | undefined): boolean {
  const known = objectsIn(performer.stash_ids).filter((each) => each.endpoint === endpoint);
  if (known.length > 0 && mention.remote_site_id)
    return !known.some((each) => each.stash_id === mention.remote_site_id);
  const [ours, theirs] = [String(performer.disambiguation ?? ''), clean(mention.disambiguation)];
  return ours !== '' && theirs !== '' && folded(ours) !== folded(theirs);
}

/**
 * Gives each mention's id in Stash, or undefined. With `edits`, what Stash lacks is created there, with its stash id.
 * `endpoint` is the stash-box's.
 */
export async function resolverFor(
  { stash, signal }: ToolContext,
  type: EntityType,
  mentions: readonly Mention[],
  endpoint: string | undefined,
  edits: EditSet | undefined,
): Promise<(mention: Mention) => string | undefined> {
  const isUsable = (mention: Mention): boolean => clean(mention.name) !== '' && nameOf(mention).length <= LONGEST_NAME;
  const names = new Set(mentions.filter(isUsable).map(nameOf));
  const index = await lookUp(
    stash,
    type,
    [...names].map((name) => ({ name })),
    signal,
  );
  const fields = ['name', 'aliases', 'stash_ids', 'disambiguation'].filter((name) => name in ENTITIES[type].fields);
  const ids = [
    ...mentions.flatMap(({ stored_id }) => stored_id ?? []),
    ...[...names].flatMap(index.named).map(({ id }) => id),
  ];
  const records = await readRecords(stash, type, ids, fields, signal);
  const created = new Map<string, { id: string; remote: Mention['remote_site_id'] }>();

  return (mention) => {
    const name = nameOf(mention);
    const namesakes = isUsable(mention) ? index.named(name) : [];
    const guess = records.get(mention.stored_id ?? '');
    const candidates = [
      guess && bearsOut(guess, mention, endpoint) ? guess.id : null,
      namesakes.length === 1 ? namesakes[0]?.id : null,
    ];
    const found = candidates
      .flatMap((id) => records.get(id ?? '') ?? [])
      .find((record) => type !== 'performer' || !isSomebodyElse(record, mention, endpoint));
    if (found || !edits || !isUsable(mention) || namesakes.length > 0) return found?.id;

    const remote = mention.remote_site_id;
    const values: JsonObject = {
      name: clean(mention.name),
      ...(clean(mention.disambiguation) && { disambiguation: clean(mention.disambiguation) }),
      ...(endpoint && remote && { stash_ids: [{ endpoint, stash_id: remote }] }),
    };
    const made = created.get(folded(name)) ?? { id: edits.create(type, values), remote };
    created.set(folded(name), made);
    return type !== 'performer' || made.remote === remote ? made.id : undefined;
  };
}
