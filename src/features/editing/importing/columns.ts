import { distance } from 'fastest-levenshtein';
import { invalidArgument } from '../../../common/errors.js';
import type { Json } from '../../../common/json.js';
import { clip, stripInvisible } from '../../../common/text.js';
import { attributesOf } from '../../../library/attributes.js';
import { ENTITIES, type EntityType, fieldNames, fieldOf } from '../../../library/entities.js';
import { quoted, unknownWord } from '../../../library/mistakes.js';
import { availableFields } from '../../../library/records.js';
import type { Capabilities } from '../../../stash/capabilities.js';
import { editableFields } from '../edits/parse.js';
import type { Row } from './rows.js';

const LONGEST_HEADER = 100;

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
  /** The field or fact that it holds, or else its header. */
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
  if (header.length > LONGEST_HEADER) return undefined;
  const [plain, attributes] = [plainName(header), attributesOf(type)];
  if (plain === `${type}_id`) return 'id';
  const squeezed = [...attributes.keys()].find((name) => name.replaceAll('_', '') === plain);
  const byInput = fieldNames(type, ({ input }) => input === plain);
  const label = plain === 'name' || plain === 'title' ? ENTITIES[type].label : undefined;
  const guesses = [plain, squeezed, ...byInput, OTHER_NAMES[plain], `${plain}s`, label];
  return guesses.find((name) => typeof name === 'string' && attributes.has(name));
}

/** Whether a header is a field's name with a slip in it, and not a column of the person's own such as "notes". */
function isSlipFor(header: string, name: string): boolean {
  const [plain, sorted] = [plainName(header), (text: string): string => [...text].sort().join('')];
  const isCutShort = plain.length >= 4 && name.startsWith(plain);
  return (
    isCutShort || sorted(plain) === sorted(name) || distance(plain, name) <= Math.min(Math.floor(name.length / 4), 2)
  );
}

/** With `takesAny`, no header counts as a slip, since no person typed them. */
export function readColumns(
  capabilities: Capabilities,
  type: EntityType,
  headers: readonly string[],
  takesAny: boolean,
): Column[] {
  const writable = editableFields(type);
  const names = headers.map((header) => nameOfColumn(type, header));
  const lacking = ['id', ...writable].filter((name) => !names.includes(name));
  const hasUse = names.some((name) => writable.includes(name ?? ''));
  return headers.map((header, index): Column => {
    const name = names[index];
    if (name === undefined) {
      const isSlip = header.length <= LONGEST_HEADER && lacking.some((each) => isSlipFor(header, each));
      if (!takesAny && (isSlip || !hasUse)) throw unknownWord(`${type} column`, header, ['id', ...writable]);
      return { header, name: clip(header, 40), isWritten: false, holdsIds: false };
    }
    const isWritten = writable.includes(name) && availableFields(capabilities, type, [name]).length > 0;
    return {
      header,
      name,
      isWritten,
      holdsIds: isWritten && !!fieldOf(type, name).target && /_ids?$/.test(plainName(header)),
    };
  });
}

export const isBlankCell = (cell: Json | undefined): boolean =>
  typeof cell === 'string' ? cell.trim() === '' : cell == null;

/** The columns in which a row has a value. JSON rows may spell one in several ways, but no row may hold it twice. */
export function filledColumns(columns: readonly Column[], { cells, number }: Row): Column[] {
  const filled = columns.filter(({ header }) => Object.hasOwn(cells, header) && !isBlankCell(cells[header]));
  const twice = filled.find(({ name }, index) => filled.findIndex((other) => other.name === name) < index);
  if (!twice) return filled;
  throw invalidArgument(
    `In row ${number}, ${quoted(twice.header)} gives ${twice.name} a second time.`,
    'Keep one of the two columns.',
  );
}
