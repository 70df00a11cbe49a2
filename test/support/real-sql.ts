import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { firstDay } from '../../src/sandbox/filters/values.js';
import { FINGERPRINTS } from '../../src/sandbox/graphql/objects.js';
import type { Database } from '../../src/sandbox/model/database.js';
import { sidecar } from '../../src/sandbox/model/disk.js';
import { ENTITIES, type EntityKind, fieldsOf, type Version } from '../../src/sandbox/model/entities.js';
import { detail, one, type Row, related } from '../../src/sandbox/model/row.js';
import { list } from '../../src/sandbox/mutations/values.js';

// Turns a loaded fixture into SQL for the tables of Stash 0.30 (database schema 75) or later.

type Cells = Record<string, unknown>;

/** In an order that satisfies the foreign keys. */
const KINDS: EntityKind[] = ['tag', 'studio', 'performer', 'group', 'gallery', 'scene', 'image', 'marker', 'chapter'];
const ROWS_PER_STATEMENT = 2000;
/** Before this schema, the last builds before 0.31 held a career's start and end as years. */
const CAREERS_AS_DATES = 85;

/** The release whose fields a database schema has. */
export const versionOfSchema = (schema: number): Version => (schema < 84 ? '0.30' : schema < 87 ? '0.31' : '0.32');

/** Columns that are not named as their GraphQL field. */
const COLUMNS: Record<string, string> = {
  rating100: 'rating',
  height_cm: 'height',
  synopsis: 'description',
  cover_image: 'cover',
};

/** Relations kept in a column of the owner. */
const OWNER_COLUMNS: Partial<Record<EntityKind, string[]>> = {
  scene: ['studio'],
  group: ['studio'],
  image: ['studio'],
  gallery: ['studio', 'folder'],
  marker: ['scene', 'primary_tag'],
  chapter: ['gallery'],
};

/** Owner, relation, table, the owner's column, the target's column, and the column for the link's own value. */
const LINK_TABLES: [EntityKind, string, string, string, string, string?][] = [
  ['scene', 'files', 'scenes_files', 'scene_id', 'file_id', 'primary'],
  ['scene', 'tags', 'scenes_tags', 'scene_id', 'tag_id'],
  ['scene', 'performers', 'performers_scenes', 'scene_id', 'performer_id'],
  ['scene', 'galleries', 'scenes_galleries', 'scene_id', 'gallery_id'],
  ['scene', 'groups', 'groups_scenes', 'scene_id', 'group_id', 'scene_index'],
  ['marker', 'tags', 'scene_markers_tags', 'scene_marker_id', 'tag_id'],
  ['tag', 'parents', 'tags_relations', 'child_id', 'parent_id'],
  ['performer', 'tags', 'performers_tags', 'performer_id', 'tag_id'],
  ['studio', 'tags', 'studios_tags', 'studio_id', 'tag_id'],
  ['group', 'tags', 'groups_tags', 'group_id', 'tag_id'],
  ['group', 'sub_groups', 'groups_relations', 'containing_id', 'sub_id', 'description'],
  ['gallery', 'files', 'galleries_files', 'gallery_id', 'file_id', 'primary'],
  ['gallery', 'tags', 'galleries_tags', 'gallery_id', 'tag_id'],
  ['gallery', 'performers', 'performers_galleries', 'gallery_id', 'performer_id'],
  ['image', 'files', 'images_files', 'image_id', 'file_id', 'primary'],
  ['image', 'tags', 'images_tags', 'image_id', 'tag_id'],
  ['image', 'performers', 'performers_images', 'image_id', 'performer_id'],
  ['image', 'galleries', 'galleries_images', 'image_id', 'gallery_id'],
];

function literal(value: unknown): string {
  if (value === null || value === undefined) return 'NULL';
  if (Buffer.isBuffer(value)) return `x'${value.toString('hex')}'`;
  if (typeof value !== 'string') return String(typeof value === 'boolean' ? Number(value) : value);
  return value.includes('\0') ? `CAST(${literal(Buffer.from(value))} AS TEXT)` : `'${value.replaceAll("'", "''")}'`;
}

function* insert(table: string, rows: Cells[]): Generator<string> {
  const columns = Object.keys(rows[0] ?? {}).map((name) => `"${name}"`);
  for (let start = 0; start < rows.length; start += ROWS_PER_STATEMENT) {
    const values = rows.slice(start, start + ROWS_PER_STATEMENT).map((row) => `(${Object.values(row).map(literal)})`);
    yield `INSERT INTO "${table}" (${columns}) VALUES ${values}`;
  }
}

const pick = (row: Row, names: string): Cells => Object.fromEntries(names.split(' ').map((name) => [name, row[name]]));

const checksum = (bytes: unknown): string =>
  createHash('md5')
    .update(bytes as Buffer)
    .digest('hex');

function* fileTables(db: Database, version: Version): Generator<string> {
  const files = db.all('file');
  const folders = db.all('folder');
  const common = (row: Row): Cells => ({
    ...pick(row, 'id mod_time created_at updated_at'),
    parent_folder_id: one(row, 'parent_folder')?.id,
  });
  const typed = (type: string, names: string): Cells[] =>
    files.filter((file) => file.__typename === type).map((file) => ({ file_id: file.id, ...pick(file, names) }));
  const fingerprint = (file: Row, type: string): unknown =>
    type === 'phash' ? BigInt.asIntN(64, BigInt(`0x${file.phash}`)) : file[type];
  const basename = (file: Row, ending?: string): string =>
    posix.basename(ending ? sidecar(String(file.path), ending) : String(file.path));

  yield* insert(
    'folders',
    folders.map((folder) => ({
      ...common(folder),
      path: folder.path,
      ...(version !== '0.30' && { basename: posix.basename(String(folder.path)) || '/' }),
    })),
  );
  yield* insert(
    'files',
    files.map((file) => ({
      ...common(file),
      basename: basename(file),
      size: file.size,
      zip_file_id: one(file, 'zip_file')?.id,
    })),
  );
  for (const { id, zip_file } of folders)
    if (zip_file) yield `UPDATE folders SET zip_file_id = ${(zip_file as Row).id} WHERE id = ${id}`;
  yield* insert(
    'video_files',
    typed('VideoFile', 'duration video_codec audio_codec format width height frame_rate bit_rate interactive'),
  );
  yield* insert('image_files', typed('ImageFile', 'format width height'));
  yield* insert(
    'files_fingerprints',
    files.flatMap((file) =>
      FINGERPRINTS.filter((type) => file[type]).map((type) => ({
        file_id: file.id,
        type,
        fingerprint: fingerprint(file, type),
      })),
    ),
  );
  yield* insert(
    'video_captions',
    files.flatMap((file) =>
      list<string>(file.captions).map((code) => ({
        file_id: file.id,
        language_code: code,
        caption_type: 'srt',
        filename: basename(file, `.${code}.srt`),
      })),
    ),
  );
}

function* entityTables(db: Database, kind: EntityKind, blobs: Set<string>, schema: number): Generator<string> {
  const rows = db.all(kind);
  const fields = fieldsOf(kind, versionOfSchema(schema));
  const owned = (table: string, entries: (row: Row) => Cells[]): Generator<string> =>
    insert(
      table,
      rows.flatMap((row) => entries(row).map((cells) => ({ [`${kind}_id`]: row.id, ...cells }))),
    );

  for (const bytes of rows.flatMap((row) =>
    fields.flatMap(([name, type]) => (type === 'picture' && row[name] ? [row[name]] : [])),
  )) {
    if (!blobs.has(checksum(bytes))) yield* insert('blobs', [{ checksum: checksum(bytes), blob: bytes }]);
    blobs.add(checksum(bytes));
  }
  yield* insert(
    ENTITIES[kind].plural,
    rows.map((row) => mainCells(kind, row, schema)),
  );
  for (const [name, type] of fields) {
    if (type === 'urls')
      yield* owned(`${kind}_urls`, (row) => list(row.urls).map((url, position) => ({ url, position })));
    if (type === 'aliases') yield* owned(`${kind}_aliases`, (row) => list(row[name]).map((alias) => ({ alias })));
    if (type === 'stashIds') yield* owned(`${kind}_stash_ids`, (row) => list(row.stash_ids));
    if (type === 'custom')
      yield* owned(`${kind}_custom_fields`, (row) =>
        Object.entries(row[name] ?? {}).map(([field, value]) => ({ field, value })),
      );
  }
  if (kind === 'scene') {
    yield* owned('scenes_view_dates', (row) => list(row.play_history).map((view_date) => ({ view_date })));
    yield* owned('scenes_o_dates', (row) => list(row.o_history).map((o_date) => ({ o_date })));
  }
  for (const row of kind === 'studio' ? rows : []) {
    const parent = one(row, 'parent_studio');
    if (parent) yield `UPDATE studios SET parent_id = ${parent.id} WHERE id = ${row.id}`;
  }
}

function mainCells(kind: EntityKind, row: Row, schema: number): Cells {
  const cells = pick(row, `id created_at updated_at${kind === 'scene' ? ' resume_time play_duration' : ''}`);
  if (kind === 'image') cells.o_counter = row.o_counter;
  for (const name of OWNER_COLUMNS[kind] ?? []) cells[`${name}_id`] = one(row, name)?.id;
  for (const [name, type] of fieldsOf(kind, versionOfSchema(schema))) {
    const [column, value] = [COLUMNS[name] ?? name, row[name]];
    if (type === 'picture') cells[`${column}_blob`] = value && checksum(value);
    else if (type === 'flag') cells[column] = value ?? false;
    else if (name.startsWith('career_') && type === 'date' && schema < CAREERS_AS_DATES)
      cells[column] = value && Number.parseInt(String(value), 10);
    else if (type === 'date') {
      cells[column] = firstDay(value);
      // 0 for a day, 1 for a month, 2 for a year.
      cells[`${column}_precision`] = value && 3 - String(value).split('-').length;
    } else if (!['urls', 'aliases', 'stashIds', 'custom'].includes(type)) cells[column] = value;
  }
  return cells;
}

/** The INSERT statements that fill an empty Stash with these rows. */
export function* fillStatements(db: Database, schema: number): Generator<string> {
  const blobs = new Set<string>();
  yield* fileTables(db, versionOfSchema(schema));
  for (const kind of KINDS) yield* entityTables(db, kind, blobs, schema);
  for (const [kind, name, table, ownerColumn, targetColumn, detailColumn] of LINK_TABLES) {
    const links = db.all(kind).flatMap((row) =>
      related(row, name).map((other, index) => ({
        [ownerColumn]: row.id,
        [targetColumn]: other.id,
        ...(detailColumn && { [detailColumn]: detail(row, name, other) }),
        ...(name === 'sub_groups' && { order_index: index }),
      })),
    );
    yield* insert(table, links);
  }
}

/** Empties a Stash and starts its ids afresh. Everything else goes with these tables by cascade. */
export const CLEAR_STATEMENTS: string[] = [
  'PRAGMA defer_foreign_keys = ON',
  ...[
    ...KINDS.map((kind) => ENTITIES[kind].plural).reverse(),
    'files',
    'folders',
    'blobs',
    'saved_filters',
    'sqlite_sequence',
  ].map((table) => `DELETE FROM "${table}"`),
  'PRAGMA defer_foreign_keys = OFF',
];
