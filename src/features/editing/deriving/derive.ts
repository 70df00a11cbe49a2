import { invalidArgument } from '../../../common/errors.js';
import { type JsonObject, objectsIn } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import { isHidden } from '../../../common/privacy.js';
import { forEachInTurns } from '../../../common/turns.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { hiddenField } from '../../../library/mistakes.js';
import { type EntityRecord, isBlank } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import { namesBelow, pathRules, readLibraryFolders } from '../../../stash/paths.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { dateOrderOf } from '../date-order.js';
import { type ProposedChanges, screenChanges } from '../edits/screen.js';
import type { Skip } from '../skipped.js';
import { readPlace, saysNothing } from './auto/read-name.js';
import { changesFrom, NAMED_TYPES, type PathPattern, readPath, readPathPattern } from './from-path.js';
import { type KnownNames, readKnownNames } from './known-names.js';
import { type Replacements, readReplacements, replacedIn } from './replace.js';

const AUTO_FIELDS = ['title', 'code', 'date', 'studio', 'performers'];

interface DerivationRequest {
  from_path?: string;
  replace?: Record<string, unknown>;
  overwrite?: boolean;
  create_missing?: boolean;
}

/** Edits whose values follow from what each entity holds: from its path, and then by replacing text. */
interface Derivation {
  type: EntityType;
  pattern?: PathPattern | 'auto';
  replacements: Replacements;
  overwrite: boolean;
  createMissing: boolean;
  /** The fields to read of each entity. */
  needs: string[];
}

/** What a path says of its entity. `doubts` are about single fields, while `skip` leaves the whole entity out. */
interface Proposal {
  record: EntityRecord;
  set?: JsonObject;
  add?: JsonObject;
  doubts?: Skip[];
  skip?: Skip;
}

export async function readDerivation(
  { stash, hidden }: ToolContext,
  type: EntityType,
  { from_path, replace = {}, overwrite: asked, create_missing = false }: DerivationRequest,
): Promise<Derivation> {
  const { fields } = ENTITIES[type];
  if (from_path && !('files' in fields))
    throw invalidArgument(`A ${type} has no path.`, 'from_path is for scenes, galleries and images.');
  const isAuto = from_path?.trim().toLowerCase() === 'auto';
  const pattern = isAuto ? 'auto' : from_path ? readPathPattern(type, from_path) : undefined;
  const replacements = await readReplacements(await capabilitiesOf(stash), type, replace);
  // Which entities change would tell what a hidden field holds.
  const secret = [...replacements.keys(), ...(pattern ? ['path'] : [])].find((name) => isHidden(name, hidden));
  if (secret) throw hiddenField(secret);
  const overwrite = asked ?? !isAuto;
  const written = overwrite ? [] : pattern === 'auto' ? AUTO_FIELDS : (pattern?.writes ?? []);
  const ofPath = pattern ? ['files', 'folder', 'date', ...written].filter((name) => name in fields) : [];
  const needs = unique([...ofPath, ...replacements.keys()]);
  return { type, pattern, replacements, overwrite, createMissing: create_missing, needs };
}

function pathOf({ files, folder }: EntityRecord): string | undefined {
  const path = objectsIn(files)[0]?.path ?? folder;
  return path ? String(path) : undefined;
}

/** The names in a path, with no extension on a file's. */
function namesOf(record: EntityRecord, path: string): string[] {
  const rules = pathRules(path);
  const bare = record.folder && isBlank(record.files) ? path : path.slice(0, path.length - rules.extname(path).length);
  return bare.normalize('NFC').replaceAll(rules.sep, '/').split('/');
}

async function proposeEach(
  records: readonly EntityRecord[],
  propose: (record: EntityRecord, names: string[], path: string) => Omit<Proposal, 'record'>,
): Promise<Proposal[]> {
  const proposals: Proposal[] = [];
  await forEachInTurns(records, (record) => {
    const path = pathOf(record);
    const own = path === undefined ? { skip: { code: 'no_file' } } : propose(record, namesOf(record, path), path);
    proposals.push({ record, ...own });
  });
  return proposals;
}

async function byPattern(
  context: ToolContext,
  pattern: PathPattern,
  records: readonly EntityRecord[],
): Promise<Proposal[]> {
  const named = Object.entries(NAMED_TYPES).filter(([field]) => pattern.fields.includes(field));
  const known = new Map<string, KnownNames>(
    await Promise.all(named.map(async ([field, type]) => [field, await readKnownNames(context, type)] as const)),
  );
  const texts = new Map<EntityRecord, Record<string, string>>();
  const proposals = await proposeEach(records, (record, names, path) => {
    const { found, skip } = readPath(pattern, names, known);
    if (found) texts.set(record, found);
    return skip ? { skip: { ...skip, path } } : {};
  });
  const order = dateOrderOf([...texts.values()].map(({ date = '' }) => date));
  await forEachInTurns(proposals, (proposal) => {
    const found = texts.get(proposal.record);
    if (found) Object.assign(proposal, changesFrom(found, known, order, String(proposal.record.date)));
  });
  return proposals;
}

async function byGuessing(
  context: ToolContext,
  createMissing: boolean,
  records: readonly EntityRecord[],
): Promise<Proposal[]> {
  const [studios, performers, roots] = await Promise.all([
    readKnownNames(context, 'studio', true),
    readKnownNames(context, 'performer', true),
    readLibraryFolders(context.stash, context.signal),
  ]);
  return proposeEach(records, (record, names, path) => {
    // Folders above the library say nothing about what is in it.
    const below = roots.map((root) => namesBelow(root, path)).find(Boolean) ?? [''];
    const folders = names.slice(-Math.max(below.length, 1), -1);
    const reading = readPlace(folders, names.at(-1) ?? '', { studios, performers }, createMissing);
    if (saysNothing(reading)) return { skip: { code: 'nothing_read', path } };
    const { title, code, date, studio } = reading;
    const doubts: Skip[] = reading.doubts;
    const usable = (field: string, entries: JsonObject[]): JsonObject[] =>
      entries.filter(({ id, name = '' }) => {
        if (!id && !createMissing)
          doubts.push({ code: 'unknown_name', field, value: name, values: [], can_create: true });
        return id || createMissing;
      });
    const [[known], cast] = [usable('studio', studio ? [studio] : []), usable('performers', reading.performers)];
    const isNewDate = date && !String(record.date).startsWith(date);
    const set = {
      ...(title && { title }),
      ...(code && { code }),
      ...(isNewDate && { date }),
      ...(known && { studio: known }),
    };
    return { set, add: cast.length > 0 ? { performers: cast } : undefined, doubts };
  });
}

/**
 * The changes of each entity that can have them, by id, and the reasons for what is left out. A pattern is followed
 * whole or not at all, while `auto` writes the fields that it is sure of.
 */
export async function deriveChanges(
  context: ToolContext,
  { type, pattern, replacements, overwrite, createMissing }: Derivation,
  records: readonly EntityRecord[],
): Promise<{ derived: Map<string, ProposedChanges>; skips: Skip[] }> {
  const proposals = await (pattern === 'auto'
    ? byGuessing(context, createMissing, records)
    : pattern
      ? byPattern(context, pattern, records)
      : records.map((record): Proposal => ({ record })));
  const isOpen = (record: EntityRecord, field: string): boolean => overwrite || isBlank(record[field]);
  const open = (record: EntityRecord, values: JsonObject = {}): JsonObject =>
    Object.fromEntries(Object.entries(values).filter(([field]) => isOpen(record, field)));
  const proposed = proposals.map(({ record, set: read, add, skip }): ProposedChanges => {
    const set = open(record, read);
    return skip ? {} : { set: { ...set, ...replacedIn({ ...record, ...set }, replacements) }, add: open(record, add) };
  });
  const screened = await screenChanges(context, type, proposed, createMissing);

  const [derived, skips]: [Map<string, ProposedChanges>, Skip[]] = [new Map(), []];
  for (const [index, { record, skip, doubts = [] }] of proposals.entries()) {
    const { changes = {}, faults = [] } = screened[index] ?? {};
    const reasons = skip ? [skip] : [...doubts.filter(({ field }) => isOpen(record, String(field))), ...faults];
    const isPartial = pattern === 'auto' && !skip;
    if (isPartial || reasons.length === 0) derived.set(record.id, changes);
    const about: JsonObject = type === 'scene' ? { scene_id: record.id } : { id: record.id };
    const told = isPartial ? [...new Map(reasons.map((each) => [each.field, each])).values()] : reasons.slice(0, 1);
    for (const reason of told) skips.push({ ...about, ...reason });
  }
  return { derived, skips };
}
