import { invalidArgument } from '../../../common/errors.js';
import { stripInvisible } from '../../../common/text.js';
import { attributesOf } from '../../../library/attributes.js';
import { ENTITIES, type EntityType, fieldNames, fieldOf } from '../../../library/entities.js';
import { quoted, unknownWord } from '../../../library/mistakes.js';
import { availableFields } from '../../../library/records.js';
import type { Capabilities } from '../../../stash/capabilities.js';
import { editableFields } from '../edits/parse.js';

/** What people call some of the fields. A list's name is also understood in the singular. */
const OTHER_NAMES: Record<string, string> = {
  filename: 'basename',
  file_name: 'basename',
  file_path: 'path',
  filepath: 'path',
  description: 'details',
  alias: 'aliases',
  gallery: 'galleries',
  organised: 'organized',
  favourite: 'favorite',
  rating_100: 'rating100',
};

export interface Column {
  /** As the file writes it. */
  header: string;
  /** The field or fact that it holds. */
  name: string;
  /** It is written to Stash. The others can only pick the entity, or are passed over. */
  isWritten: boolean;
  /** It holds ids in the place of names, as `tag_ids` does. */
  holdsIds: boolean;
}

function plainName(header: string): string {
  return stripInvisible(header.normalize('NFKC'))
    .trim()
    .toLowerCase()
    .replace(/^#\s*/, '')
    .replace(/[\s-]+/g, '_');
}

/** The field or fact that a header names, if any. */
export function nameOfColumn(type: EntityType, header: string): string | undefined {
  const [plain, attributes] = [plainName(header), attributesOf(type)];
  if (plain === `${type}_id`) return 'id';
  const squeezed = [...attributes.keys()].find((name) => name.replaceAll('_', '') === plain);
  const byInput = fieldNames(type, ({ input }) => input === plain);
  const label = plain === 'name' || plain === 'title' ? ENTITIES[type].label : undefined;
  const guesses = [plain, squeezed, ...byInput, OTHER_NAMES[plain], `${plain}s`, label];
  return guesses.find((name) => typeof name === 'string' && attributes.has(name));
}

export function readColumns(capabilities: Capabilities, type: EntityType, headers: readonly string[]): Column[] {
  const writable = editableFields(type);
  return headers.map((header): Column => {
    const name = nameOfColumn(type, header);
    if (name === undefined) throw unknownWord(`${type} column`, header, ['id', ...writable]);
    const isWritten = writable.includes(name) && availableFields(capabilities, type, [name]).length > 0;
    return {
      header,
      name,
      isWritten,
      holdsIds: isWritten && !!fieldOf(type, name).target && /_ids?$/.test(plainName(header)),
    };
  });
}

/** JSON rows may spell one column in several ways, but no row may hold it twice. */
export function requireOnce(row: number, columns: readonly Column[]): void {
  const twice = columns.find(({ name }, index) => columns.findIndex((other) => other.name === name) < index);
  if (twice)
    throw invalidArgument(
      `In row ${row}, ${quoted(twice.header)} gives ${twice.name} a second time.`,
      'Keep one of the two columns.',
    );
}
