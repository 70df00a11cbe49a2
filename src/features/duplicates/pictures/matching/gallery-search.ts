import { compareIds, groupBy, sum, unique } from '../../../../common/lists.js';
import { readMany } from '../../../../library/bulk.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { liesIn } from '../../copies/picture-sets.js';
import { Sets } from '../../copies/sets.js';
import { dismissedPairs } from '../../memory/dismissals.js';
import { PICTURE_MATCHES, type PictureGroup, type PictureMatches } from './image-search.js';

/** A picture in more galleries than this is a logo or an advertisement, and links none. */
const MANY_GALLERIES = 50;

/** How many pictures each two galleries share. Each list holds the galleries that show one picture. */
function countShared(holders: readonly string[][]): { a: string; b: string; shared: number }[] {
  const pairs = new Map<string, { a: string; b: string; shared: number }>();
  for (const ids of holders.filter(({ length }) => length <= MANY_GALLERIES)) {
    for (const [at, a] of ids.entries()) {
      for (const b of ids.slice(at + 1)) {
        const pair = pairs.get(`${a} ${b}`) ?? { a, b, shared: 0 };
        pairs.set(`${a} ${b}`, pair);
        pair.shared++;
      }
    }
  }
  return [...pairs.values()].sort((x, y) => y.shared - x.shared);
}

/**
 * Zips and folders that show the same set: more than half of the larger one's pictures have a copy in the other. So a
 * few favourites are no copy of the set that they came from. A hand-made gallery has no files, and matches nothing.
 */
export async function groupGalleries(context: ToolContext, images: PictureMatches): Promise<PictureMatches> {
  const { stash } = context;
  const ids = images.groups.flatMap((group) => group.ids);
  const members = await readMany(stash, 'image', ids, ['galleries', 'files'], context);
  const listed = [...members.values()].flatMap(({ galleries }) => galleries);
  const all = await readMany(stash, 'gallery', listed, ['files', 'folder', 'image_count'], context);
  const galleries = new Map([...all].filter(([, { files, folder }]) => files.length > 0 || folder !== null));

  const copiesIn = images.groups.flatMap(({ ids: own, matched_by }, picture) =>
    own
      .flatMap((id) => members.get(id) ?? [])
      .flatMap(({ galleries: holders, files }) =>
        holders
          .flatMap((id) => galleries.get(id) ?? [])
          .flatMap((gallery) =>
            files
              .filter(({ path }) => liesIn(path, gallery))
              .map(({ size }) => ({ id: gallery.id, size, picture, matched_by })),
          ),
      ),
  );
  const holders = [...groupBy(copiesIn, ({ picture }) => picture).values()].map((copies) =>
    unique(copies.map(({ id }) => id)).sort(compareIds),
  );
  const countOf = (id: string): number => galleries.get(id)?.image_count ?? 0;
  const links = countShared(holders).filter(({ a, b, shared }) => 2 * shared > Math.max(countOf(a), countOf(b)));

  const dismissed = dismissedPairs(context, [...galleries.values()], 'gallery');
  const sets = new Sets();
  const setOf = (id: string): number => sets.find(Number(id));
  const keptApart = new Set<unknown>();
  for (const { a, b } of links) {
    const both = [setOf(a), setOf(b)];
    const against = dismissed.find((pair) => pair.every((id) => both.includes(setOf(id))));
    if (against) keptApart.add(against);
    else sets.join(Number(a), Number(b));
  }

  const copiesOf = groupBy(copiesIn, ({ id }) => id);
  const groups = [...groupBy(galleries.values(), ({ id }) => setOf(id)).values()].flatMap((group): PictureGroup[] => {
    const sizes = group.flatMap(({ id, files }) =>
      files.length > 0 ? files.map(({ size }) => size) : sum(copiesOf.get(id)?.map(({ size }) => size) ?? []),
    );
    const kinds = new Set(group.flatMap(({ id }) => copiesOf.get(id) ?? []).flatMap(({ matched_by }) => matched_by));
    const found = {
      ids: group.map(({ id }) => id).sort(compareIds),
      matched_by: PICTURE_MATCHES.filter((kind) => kinds.has(kind)),
      reclaimable_bytes: sum(sizes) - Math.max(...sizes),
    };
    return sizes.length > 1 ? [found] : [];
  });
  groups.sort((a, b) => b.reclaimable_bytes - a.reclaimable_bytes);
  return { ...images, groups, dismissed_pairs: keptApart.size };
}
