import type { Note } from '../../../../changes/plan.js';
import { sum, unique } from '../../../../common/lists.js';
import type { FileTable } from '../../../../library/fingerprints/table.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { slowReadNote } from '../../../../toolkit/slow-reads.js';
import { matchFingerprints } from '../../matching/match.js';
import { fingerprintReaders } from '../../matching/search.js';
import { inSlices } from '../../matching/steps.js';
import type { FileLink } from '../../matching/types.js';
import { dismissedInTable } from '../../memory/dismissals.js';
import { linkPictures } from './links.js';
import { readSignatures } from './read-signatures.js';
import { indexSignatures } from './signature-index.js';
import { SignatureStore } from './signature-store.js';

export const PICTURE_MATCHES = ['phash', 'md5'] as const;
export type PictureMatch = (typeof PICTURE_MATCHES)[number];

export type PictureCriteria = { distance: number; match: PictureMatch[] };
export type PictureGroup = { ids: string[]; matched_by: PictureMatch[]; reclaimable_bytes: number };

/** Counts of files, where byte copies count once. */
export type PictureCoverage = { files: number; with_phash: number; unread: number };

export interface PictureMatches {
  /** Largest saving first. A group of one record holds two copies itself. */
  groups: PictureGroup[];
  coverage: PictureCoverage;
  warnings: Note[];
  dismissed_pairs: number;
}

interface ImageSearchRequest extends PictureCriteria {
  refresh?: boolean;
  /** When to stop reading pictures, and search among those that have been read. */
  deadline: number;
}

const IMAGES_NAMED = 10;
const COMPARING = 'Comparing pictures';

function notesOn(files: FileTable, rowsByReason: Iterable<[string, number[]]>): Note[] {
  return [...rowsByReason]
    .filter(([, rows]) => rows.length > 0)
    .map(([reason, rows]) => ({
      note: 'unmatched_pictures',
      reason,
      count: rows.length,
      ids: unique(rows.slice(0, IMAGES_NAMED).map((row) => String(files.ownerId[row]))),
    }));
}

async function linkByPicture(
  context: ToolContext,
  files: FileTable,
  { distance, deadline }: ImageSearchRequest,
): Promise<Pick<PictureMatches, 'coverage' | 'warnings'> & { links: FileLink[] }> {
  const store = new SignatureStore(context.workspace.stateFolder);
  try {
    let index = await inSlices(indexSignatures(files, store), context, COMPARING);
    const rows = index.unread;
    const failed = await readSignatures(context, { files, rows, store }, deadline);
    if (failed.length < rows.length) index = await inSlices(indexSignatures(files, store), context, COMPARING);
    const distinct = index.firstOf.reduce((count, first, row) => count + Number(first === row), 0);
    const without = index.unread.length + sum([...index.undecodable.values()].map(({ length }) => length));
    const unread = Math.max(index.unread.length - failed.length, 0);
    return {
      links: await inSlices(linkPictures(index, store, distance), context, COMPARING),
      coverage: { files: distinct, with_phash: distinct - without, unread },
      warnings: [
        ...(unread > 0 ? [{ note: 'unread_pictures', count: unread }] : []),
        ...notesOn(files, [['not_served', failed], ...index.undecodable]),
      ],
    };
  } finally {
    store.close();
  }
}

/** Searches all images, with the matcher that scenes use: their MD5s stand in for oshashes. */
export async function searchImages(context: ToolContext, request: ImageSearchRequest): Promise<PictureMatches> {
  const { files, slowReason } = await context.use(fingerprintReaders).image.read([], request.refresh ?? false, context);
  const { links, coverage, warnings } = request.match.includes('phash')
    ? await linkByPicture(context, files, request)
    : { links: [], coverage: { files: files.length, with_phash: 0, unread: 0 }, warnings: [] };
  const { groups, keptApart } = await matchFingerprints(
    { files: { ...files, oshash: files.md5 }, keys: [], givenLinks: links },
    { distance: 0, duration_diff: -1, match: ['oshash'] },
    dismissedInTable(context, files, 'image'),
    context,
  );
  const slowRead = slowReason && slowReadNote(context, slowReason);
  return {
    groups: groups.map(({ scene_ids, matched_by, reclaimable_bytes }) => ({
      ids: scene_ids,
      matched_by: matched_by.map((kind) => (kind === 'oshash' ? 'md5' : 'phash')),
      reclaimable_bytes,
    })),
    coverage,
    warnings: slowRead ? [slowRead, ...warnings] : warnings,
    dismissed_pairs: keptApart,
  };
}
