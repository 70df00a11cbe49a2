import { RE2JS } from 're2js';
import { AppError, invalidArgument } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject, objectsIn } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import { isHidden } from '../../../common/privacy.js';
import type { VideoFile } from '../../../library/values.js';
import { fieldsIn, type Piece, parsePathTemplate } from '../path-template.js';
import { safeName, safeText } from './file-names.js';

/** What a file's new path is made from. */
interface Subject {
  /** As search_library shows it, with the template's `needs`. */
  scene: JsonObject;
  file: VideoFile;
  /** The folders between the library folder and the file. */
  folders: string[];
  stem: string;
  extension: string;
}

interface TemplateField {
  /** The scene's field that it comes from. */
  needs?: string;
  read(subject: Subject): Json | undefined;
}

function namesIn(related: Json | undefined): string[] {
  const names = [related ?? []].flat().flatMap((each) => (isObject(each) && each.name ? String(each.name) : []));
  return names.sort((a, b) => a.localeCompare(b, 'en'));
}

const own = (name: string): TemplateField => ({ needs: name, read: ({ scene }) => scene[name] });
const named = (name: string): TemplateField => ({ needs: name, read: ({ scene }) => namesIn(scene[name]).join(', ') });
const datePart = (index: number): TemplateField => ({
  needs: 'date',
  read: ({ scene }) => String(scene.date ?? '').split('-')[index],
});
const firstGroup = ({ scene }: Subject): JsonObject | undefined => objectsIn(scene.groups)[0];

const FIELDS: Record<string, TemplateField> = {
  title: own('title'),
  code: own('code'),
  director: own('director'),
  rating100: own('rating100'),
  id: own('id'),
  date: own('date'),
  year: datePart(0),
  month: datePart(1),
  day: datePart(2),
  studio: named('studio'),
  parent_studio: {
    needs: 'studio__parent',
    read: ({ scene: { studio } }) => (isObject(studio) ? namesIn(studio.parent)[0] : undefined),
  },
  performers: named('performers'),
  tags: named('tags'),
  group: { needs: 'groups', read: (subject) => firstGroup(subject)?.name },
  scene_index: { needs: 'groups', read: (subject) => firstGroup(subject)?.scene_index },
  resolution: { read: ({ file }) => Math.min(file.width, file.height) || null },
  width: { read: ({ file }) => file.width || null },
  height: { read: ({ file }) => file.height || null },
  codec: { read: ({ file }) => file.video_codec },
  oshash: { read: ({ file }) => file.oshash },
  ext: { read: ({ extension }) => extension.slice(1) },
  basename: { read: ({ stem }) => stem },
  folder: { read: ({ folders }) => folders.join(' ') },
};

/** The fields that a move itself changes. */
const OF_OLD_PATH = ['basename', 'folder'];
const WRITTEN_EXTENSION = /\.(\{\s*(ext|extension)\s*\}|m4v|mp4|mov|wmv|avi|mpe?g|flv|mkv|webm)\s*$/i;

export interface MoveTemplate {
  names: Piece[][];
  /** The scene's fields that it is filled from. */
  needs: string[];
}

const isOnly = (pieces: readonly Piece[], field: string): boolean =>
  pieces.length === 1 && fieldsIn([[...pieces]])[0] === field;

export function readMoveTemplate(text: string, hidden: ReadonlySet<string>): MoveTemplate {
  if (/^\s*([\\/~]|[a-z]:[\\/]|$)|(^|[\\/])\s*\.\.\s*([\\/]|$)/i.test(text)) {
    throw invalidArgument(
      'A template is a path below the library folder: it cannot be empty, start at a root, or hold "..".',
      'Write it like "{studio|Unsorted}/{year}/{title}". "{folder}/{title}" renames files where they are.',
    );
  }
  const withName = text.replace(WRITTEN_EXTENSION, '').replace(/[\\/]\s*$/, '/{basename}');
  const names = parsePathTemplate(withName.replace(/^\s*\.[\\/]/, ''), Object.keys(FIELDS));
  const fields = fieldsIn(names);
  const needs = unique(fields.flatMap((field) => FIELDS[field]?.needs ?? []));
  const secret = [...needs, ...fields.filter((field) => !OF_OLD_PATH.includes(field))].find((name) =>
    isHidden(name, hidden),
  );
  if (secret) {
    throw new AppError(
      'hidden_field',
      `The owner has hidden ${secret}, and a path made from it would show it.`,
      'Use other fields. Only the owner can change privacy.hide_fields.',
    );
  }
  return { names, needs };
}

/** Undefined where the scene has no value and the template no fallback. */
function textOf(piece: Piece, subject: Subject): string | undefined {
  if (typeof piece === 'string') return safeText(piece);
  const value = safeText(String(FIELDS[piece.field]?.read(subject) ?? '')).trim();
  if (value !== '' || (piece.field === 'folder' && piece.fallback === undefined)) return value;
  return piece.fallback === undefined ? undefined : safeText(piece.fallback);
}

/** Whether the file's path could have come from the template, whatever its path was before. */
function fitsAlready(names: readonly Piece[][], subject: Subject): boolean {
  // No name can hold these two, and they pass through `safeName`.
  const wildcards = { ...subject, stem: '\ue000', folders: ['\ue001'] };
  const pattern = fill(names, wildcards)
    .map((name) => (name === '\ue001' ? '(?:.*/)?' : `${RE2JS.quote(name).replace(/[\ue000\ue001]/g, '[^/]*')}/`))
    .join('');
  const path = [...subject.folders, subject.stem + subject.extension].join('/');
  return RE2JS.compile(pattern).matches(`${path.normalize('NFC')}/`);
}

/** A field that falls back to nothing takes its brackets along, and the dash or comma that set it off. */
function withoutBlanks(pieces: readonly Piece[], texts: readonly string[]): string[] {
  const parts = [...texts];
  for (const [at, piece] of pieces.entries()) {
    if (typeof piece === 'string' || parts[at] !== '') continue;
    const [left, right] = [
      parts.findLastIndex((part, i) => i < at && part !== ''),
      parts.findIndex((part, i) => i > at && part !== ''),
    ];
    const literal = (index: number): string => (typeof pieces[index] === 'string' ? (parts[index] ?? '') : '');
    let [before, after] = [literal(left), literal(right)];
    if (['()', '[]'].includes(before.trimEnd().slice(-1) + after.trimStart().charAt(0)))
      [before, after] = [before.trimEnd().slice(0, -1), after.trimStart().slice(1)];
    const opens = left < 0 || (left === 0 && literal(0) !== '' && before.trim() === '') || /[([]$/.test(before);
    const closes =
      right < 0 || (right === parts.length - 1 && literal(right) !== '' && after.trim() === '') || /^[)\]]/.test(after);
    if (closes) before = before.replace(/ ?[-–,_.] *$/, '');
    else if (opens || /[-–,_.] *$/.test(before)) after = after.replace(/^ *[-–,_.] ?/, '');
    if (literal(left)) parts[left] = before;
    if (literal(right)) parts[right] = after;
  }
  return parts;
}

function fill(names: readonly Piece[][], subject: Subject): string[] {
  return names.flatMap((pieces, index) => {
    const isFile = index === names.length - 1;
    if (!isFile && isOnly(pieces, 'folder') && subject.folders.length > 0) return subject.folders;
    const parts = withoutBlanks(
      pieces,
      pieces.map((piece) => textOf(piece, subject) ?? ''),
    );
    const name = safeName(parts, isFile ? subject.extension : '');
    return name === '' && !isFile ? [] : name;
  });
}

/** The names that lead from the library folder to the file's new place, or the fields that have no value. */
export function newPlace({ names }: MoveTemplate, subject: Subject): { names: string[] } | { missing: string[] } {
  const missing = fieldsIn([names.flat().filter((piece) => textOf(piece, subject) === undefined)]);
  if (missing.length > 0) return { missing: unique(missing) };
  const filled = fill(names, subject);
  if (filled.at(-1) === '') return { missing: unique(fieldsIn(names.slice(-1))) };
  // "{studio} - {basename}" would otherwise put the studio in front once more at every run.
  const [folders, stem] = [filled.slice(0, -1), (filled.at(-1) ?? '').slice(0, -subject.extension.length || undefined)];
  const wouldGrow = fill(names, { ...subject, folders, stem }).join('/') !== filled.join('/');
  const isLong = Buffer.byteLength(filled.at(-1) ?? '') > 250;
  const isDone = (wouldGrow || isLong) && fitsAlready(names, subject);
  return { names: isDone ? [...subject.folders, subject.stem + subject.extension] : filled };
}
