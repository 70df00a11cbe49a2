import { RE2JS } from 're2js';
import { AppError } from '../../../common/errors.js';
import { groupBy, subtract } from '../../../common/lists.js';
import { ENTITY_TYPES, type EntityType } from '../../../library/entities.js';
import { claimsOf, UNIQUE_FIELDS } from '../../../library/name-claims.js';
import { readAll } from '../../../library/scan.js';
import type { EntityRecord, Values } from '../../../library/values.js';
import { changedIn, currentOf, type EditBuffer, type Entry } from './edit-buffer.js';
import type { Dependency } from './items.js';

const WILDCARD = /[_%]/;
const patterns = new WeakMap<Values, ((claim: string) => boolean)[]>();

function likePattern(claim: string): (other: string) => boolean {
  if (!WILDCARD.test(claim)) return (other) => other === claim;
  const parts = [...claim].map((letter) => ({ _: '.', '%': '.*' })[letter] ?? RE2JS.quote(letter));
  const pattern = RE2JS.compile(parts.join(''), RE2JS.DOTALL);
  return (other) => pattern.matches(other);
}

/** Whether Stash would refuse these names beside `other`. It compares with LIKE, where `_` and `%` are wildcards. */
export function isBlockedBy(type: EntityType, names: Values, other: Values): boolean {
  const tests = patterns.get(names) ?? claimsOf(type, names).map(likePattern);
  patterns.set(names, tests);
  return claimsOf(type, other).some((claim) => tests.some((matches) => matches(claim)));
}

export function readNamed({ reader, signal }: EditBuffer, type: EntityType): Promise<EntityRecord[]> {
  return readAll(reader.stash, type, UNIQUE_FIELDS[type] ?? [], signal);
}

/** An undo could not make an entity again whose name Stash would refuse. */
function requireRestorable(entry: Entry, all: readonly EntityRecord[]): void {
  const blocker = all.find((other) => other.id !== entry.id && isBlockedBy(entry.type, entry.stored, other));
  if (!blocker) return;
  throw new AppError(
    'not_undoable',
    `Stash takes a name of ${entry.label} for one of ${entry.type} ${blocker.id}, so an undo could not make it again.`,
    'Merge the two with merge_entities, or rename it with update_entities first.',
  );
}

async function checkType(buffer: EditBuffer, type: EntityType, fields: string[]): Promise<Dependency[]> {
  const concerned = buffer.entries.filter(
    (entry) =>
      entry.type === type && (entry.role === 'delete' || changedIn(entry).some((name) => fields.includes(name))),
  );
  if (concerned.length === 0) return [];
  await Promise.all(concerned.map(({ id }) => buffer.load(type, id, fields)));
  const all = await readNamed(buffer, type);
  const claims = all.flatMap((record) => claimsOf(type, record).map((claim) => ({ claim, id: record.id })));
  const holders = groupBy(claims, ({ claim }) => claim);
  // Introspection cannot see this. Later versions are left to judge such names themselves.
  const hasWildcards = /^v?0\.30\./.test(buffer.reader.capabilities.version);
  const claimsAfter = (entry: Entry): string[] => (entry.role === 'delete' ? [] : claimsOf(type, currentOf(entry)));
  const changing = new Set(concerned);
  const takers = new Map<string, Entry>();
  const dependencies: Dependency[] = [];
  for (const entry of concerned) {
    if (entry.role === 'delete') requireRestorable(entry, all);
    const taken = (by: string): AppError =>
      new AppError(
        'name_taken',
        `The ${entry.label} cannot have the ${fields.join(' or ')} given: ${by} has it.`,
        type === 'performer'
          ? 'Use that performer, join the two with merge_entities, or tell them apart with a disambiguation.'
          : `Use that ${type}, join the two with merge_entities, or choose another name.`,
      );
    for (const claim of subtract(claimsAfter(entry), claimsOf(type, entry.stored))) {
      const rival = takers.get(claim) ?? entry;
      if (rival !== entry) throw taken(rival.label);
      takers.set(claim, entry);
      const isPattern = hasWildcards && WILDCARD.test(claim);
      const matches = isPattern ? likePattern(claim) : (other: string): boolean => other === claim;
      for (const { id } of isPattern ? claims.filter((each) => matches(each.claim)) : (holders.get(claim) ?? [])) {
        const holder = buffer.find(type, id);
        if (holder === entry) continue;
        if (!holder || !changing.has(holder) || claimsAfter(holder).some(matches))
          throw taken(`${type} ${id}${isPattern ? ' (to Stash, _ and % match anything)' : ''}`);
        dependencies.push([entry, holder]);
      }
    }
  }
  return dependencies;
}

/** Refuses a name that is taken. One that another edit sets free can be had after that edit. */
export async function checkNames(buffer: EditBuffer): Promise<Dependency[]> {
  const checks = ENTITY_TYPES.map((type) => {
    const fields = UNIQUE_FIELDS[type];
    return fields ? checkType(buffer, type, fields) : [];
  });
  return (await Promise.all(checks)).flat();
}
