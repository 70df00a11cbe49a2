import type { JsonObject } from '../../../common/json.js';
import { clip } from '../../../common/text.js';
import { phashHalves } from '../../../library/fingerprints/table.js';
import { folded } from '../../../library/names.js';
import type { StashId, VideoFile } from '../../../library/values.js';
import { hasBalancedBits, phashDistance } from '../../duplicates/index.js';
import type { Skip } from '../skipped.js';
import { type SceneToAsk, type Scraped, type Source, searchText } from './sources.js';

/** Stash's own "High" accuracy. A stash-box also answers for hashes that are further off. */
const MOST_PHASH_DISTANCE = 4;
const SAME_LENGTH_SECONDS = 5;
/** A listing's own length is typed in by people, and may leave out an intro. */
const LISTED_LENGTH_SHARE = 0.1;
const MATCHES_SHOWN = 3;

type Fingerprint = NonNullable<Scraped['fingerprints']>[number];

function isOfFile({ algorithm, hash }: Fingerprint, file: VideoFile): boolean {
  const [kind, theirs] = [algorithm.toLowerCase(), hash.toLowerCase()];
  if (kind !== 'phash') return (kind === 'md5' || kind === 'oshash') && file[kind]?.toLowerCase() === theirs;
  if (!file.phash || !/^[\da-f]{1,16}$/.test(theirs)) return false;
  // All blank videos have nearly the same hash.
  return hasBalancedBits(...phashHalves(file.phash)) && phashDistance(file.phash, theirs) <= MOST_PHASH_DISTANCE;
}

function hasListedLength({ duration }: Scraped, file: VideoFile): boolean {
  return (
    !duration || Math.abs(duration - file.duration) <= Math.max(SAME_LENGTH_SECONDS, duration * LISTED_LENGTH_SHARE)
  );
}

/** Why a match cannot be trusted, as the code of a skipped scene. */
function reasonToDoubt({ kind }: Source, scene: SceneToAsk, match: Scraped): string | undefined {
  if (kind !== 'stash_box') {
    if (kind === 'by_title' && folded(match.stub_title ?? match.title ?? '') !== folded(searchText(scene)))
      return 'title_differs';
    const fits = scene.files.length === 0 || scene.files.some((file) => hasListedLength(match, file));
    return fits ? undefined : 'length_differs';
  }
  const shared = scene.files.flatMap((file) =>
    (match.fingerprints ?? []).filter((print) => isOfFile(print, file)).map((print) => ({ file, print })),
  );
  if (shared.length === 0) return 'fingerprint_differs';
  const isSure = shared.some(({ file, print }) => {
    const length = print.duration || match.duration;
    return length && Math.abs(length - file.duration) <= SAME_LENGTH_SECONDS && hasListedLength(match, file);
  });
  return isSure ? undefined : 'length_differs';
}

/** Under the names of a scene's own fields, so that hidden ones are left out. */
function brief({ title, date, studio, duration, remote_site_id }: Scraped): JsonObject {
  const short = (text: string | null | undefined): string | null => (text ? clip(text, 80) : null);
  return {
    title: short(title),
    date: short(date),
    studio: short(studio?.name),
    duration,
    stash_id: short(remote_site_id),
  };
}

/** The one match that is sure, or why there is none. */
export function chooseMatch(
  source: Source,
  scene: SceneToAsk & { stash_ids: StashId[] },
  answers: readonly Scraped[] | undefined,
  overwrite: boolean,
): { match: Scraped } | { skip: Skip } {
  const skip = (code: string, matches: readonly Scraped[] = []): { skip: Skip } => ({
    skip: {
      scene_id: scene.id,
      code,
      ...(matches.length > 0 && { matches: matches.slice(0, MATCHES_SHOWN).map(brief) }),
    },
  });
  if (!answers) return skip('source_failed');
  // A script that finds nothing may answer with an empty scene, and a stash-box may list one scene twice.
  const filled = answers.filter((each) => Object.values(each).some((value) => String(value ?? '') !== ''));
  const distinct = [...new Map(filled.map((each) => [each.remote_site_id || each, each])).values()];
  const own = source.kind === 'stash_box' && scene.stash_ids.find(({ endpoint }) => endpoint === source.endpoint);
  // A stash id that the scene has is how a person picks among several.
  const picked = own ? distinct.filter(({ remote_site_id }) => remote_site_id === own.stash_id) : [];
  const [match, second] = picked.length > 0 ? picked : distinct;
  if (!match) return skip('not_listed');
  if (second) return skip('several_results', distinct);
  const code = reasonToDoubt(source, scene, match) ?? (own && picked.length === 0 && !overwrite && 'other_stash_id');
  return code ? skip(code, [match]) : { match };
}
