import { canRemoveCover } from '../../../changes/writes.js';
import { type AppError, invalidArgument } from '../../../common/errors.js';
import { type Json, objectsIn } from '../../../common/json.js';
import { subtract, unique } from '../../../common/lists.js';
import { type EntityType, fieldNames, fieldOf } from '../../../library/entities.js';
import { type EntityRecord, isBlank, relatedIds } from '../../../library/values.js';
import { changedIn, currentOf, type EditBuffer, type Entry } from './edit-buffer.js';
import { without } from './lists.js';

/** Something that Stash would refuse or quietly alter, found while planning. */
interface Rule {
  types: readonly EntityType[];
  /** It runs when one of these changes, and for a new entity. They are all loaded by then. */
  fields: string[];
  /** May throw, or write. */
  check(record: EntityRecord, entry: Entry, buffer: EditBuffer): void | Promise<void>;
}

function refuse(entry: Entry, problem: string, next: string): AppError {
  return invalidArgument(`The ${entry.label} ${problem}.`, next);
}

function required(types: EntityType[], ...fields: string[]): Rule {
  return {
    types,
    fields,
    check(record, entry): void {
      const lacking = fields.filter((name) => record[name] === null);
      if (lacking.length > 0)
        throw refuse(entry, `would have no ${lacking.join(' and no ')}`, 'Stash requires that: give it a value.');
    },
  };
}

function ordered(type: EntityType, first: string, last: string): Rule {
  return {
    types: [type],
    fields: [first, last],
    check({ [first]: start = null, [last]: end = null }, entry): void {
      if (start !== null && end !== null && end < start)
        throw refuse(entry, `would have its ${last} before its ${first}`, `Correct one, or set ${last} to null.`);
    },
  };
}

function titled(type: EntityType, ...standIns: string[]): Rule {
  const fields = ['title', ...standIns];
  return {
    types: [type],
    fields,
    check(record, entry): void {
      if (fields.every((name) => isBlank(record[name])))
        throw refuse(entry, 'has no file, and so needs a title', 'Give it one.');
    },
  };
}

/** Stash fills a zip or folder gallery itself. Needs its files and folder. */
export function isScanned({ files, folder }: EntityRecord): boolean {
  return !isBlank(files) || !isBlank(folder);
}

/** Whether the entity is above itself, going up by the links that `view` gives. */
async function isOwnAncestor(
  buffer: EditBuffer,
  entry: Entry,
  field: string,
  view: (each: Entry) => (Json | undefined)[],
): Promise<boolean> {
  const seen = new Set<string>();
  for (let level = [entry]; level.length > 0; ) {
    const above = unique(level.flatMap(view).flatMap(relatedIds)).filter((id) => !seen.has(id));
    if (above.includes(entry.id)) return true;
    for (const id of above) seen.add(id);
    level = await buffer.loadAll(entry.type, above, [field]);
  }
  return false;
}

function hierarchy(type: EntityType): Rule {
  const [field = ''] = fieldNames(type, ({ target, input }) => input && target === type);
  return {
    types: [type],
    fields: [field],
    async check(_record, entry, buffer): Promise<void> {
      if (await isOwnAncestor(buffer, entry, field, (each) => [currentOf(each)[field]]))
        throw refuse(entry, 'would be its own ancestor', `Remove a link of that loop (${field}) first.`);
      // Stash judges each write by the hierarchy as it is at that moment.
      if (await isOwnAncestor(buffer, entry, field, ({ stored, wanted }) => [stored[field], wanted[field]]))
        throw refuse(entry, 'cannot move below its own descendant in one go', 'Remove the old link in a first call.');
    },
  };
}

const RULES: Rule[] = [
  required(['performer', 'studio', 'tag', 'group'], 'name'),
  required(['marker'], 'scene', 'seconds', 'primary_tag'),
  titled('scene', 'files'),
  titled('gallery', 'files', 'folder'),
  ordered('marker', 'seconds', 'end_seconds'),
  ordered('performer', 'birthdate', 'death_date'),
  hierarchy('tag'),
  hierarchy('studio'),
  hierarchy('group'),
  {
    types: ['marker'],
    fields: ['primary_tag', 'tags'],
    check: ({ primary_tag = null, tags }, entry, buffer) =>
      buffer.write(entry, 'tags', without(fieldOf('marker', 'tags'), tags, [primary_tag])),
  },
  {
    types: ['performer'],
    fields: ['name', 'aliases'],
    check: ({ name = null, aliases }, entry, buffer) =>
      buffer.write(entry, 'aliases', without(fieldOf('performer', 'aliases'), aliases, [name])),
  },
  {
    types: ['scene'],
    fields: ['stash_ids'],
    check({ stash_ids }, entry): void {
      const endpoints = objectsIn(stash_ids).map(({ endpoint }) => endpoint);
      if (unique(endpoints).length < endpoints.length)
        throw refuse(entry, 'can have only one stash id for each endpoint', 'Remove the other in the same call.');
    },
  },
  {
    types: ['scene'],
    fields: ['primary_file', 'files'],
    check({ primary_file, files }, entry): void {
      if (entry.role !== 'create' && !relatedIds(files).includes(String(primary_file)))
        throw refuse(entry, 'has no such file', `Its primary_file must be one of: ${relatedIds(files).join(', ')}.`);
    },
  },
  {
    types: ['scene'],
    fields: ['cover'],
    check({ cover }, entry, { reader }): void {
      if (!cover && entry.stored.cover && !canRemoveCover(reader.capabilities))
        throw refuse(entry, 'cannot lose its cover before Stash 0.31', 'Set another cover, or upgrade Stash.');
    },
  },
  {
    types: ['image'],
    fields: ['galleries'],
    async check({ galleries }, entry, buffer): Promise<void> {
      const [old, now] = [relatedIds(entry.stored.galleries), relatedIds(galleries)];
      const touched = await buffer.loadAll(
        'gallery',
        [...subtract(old, now), ...subtract(now, old)],
        ['files', 'folder'],
      );
      const scanned = touched.find(({ stored }) => isScanned(stored));
      if (scanned)
        throw refuse(
          scanned,
          'is a zip or folder, whose images only a scan changes',
          'No tool moves pictures. Have the user move the files, and then run a scan.',
        );
    },
  },
];

/** Refuses what Stash would refuse, and makes the adjustments that it would make, so that the preview is true. */
export async function applyRules(buffer: EditBuffer): Promise<void> {
  const entries = buffer.written.filter(({ role }) => role !== 'delete');
  const changed = new Map(entries.map((entry) => [entry, changedIn(entry)]));
  for (const { types, fields, check } of RULES) {
    const concerned = entries.filter(
      (entry) =>
        types.includes(entry.type) &&
        (entry.role === 'create' || changed.get(entry)?.some((name) => fields.includes(name))),
    );
    await Promise.all(
      concerned.map(async (entry) => check(currentOf(await buffer.load(entry.type, entry.id, fields)), entry, buffer)),
    );
  }
}
