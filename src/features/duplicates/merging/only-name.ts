import { baseName, stemOf } from '../../../common/text.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { hasWords, withoutCopyMark, wordsIn } from '../copies/file-names.js';
import type { Copy } from '../judge/rules.js';
import type { MergedValues } from './merged-values.js';

/** One more word is as a rule a release group, or a note such as "old". */
const LEAST_LOST_WORDS = 2;

/** Older versions of Stash gave a scene its file's name for a title. */
function hasTitle({ title, files }: Scene): boolean {
  return Boolean(title?.trim()) && !files.some(({ path }) => baseName(path) === title);
}

/**
 * Where no scene has a title, a film is known by its files' names, and a spare's goes with the spare. It becomes the
 * title if the name that stays has no word in it, and is listed as dropped if it has words which that name lacks.
 */
export function keepOnlyName(scenes: readonly Scene[], spares: readonly Copy[], primary: VideoFile): MergedValues {
  const result: MergedValues = { values: {}, carried: [], dropped: [] };
  if (scenes.some(hasTitle)) return result;
  const wordsOf = ({ file }: Copy): string[] => wordsIn(stemOf(file.path));
  const named = spares.filter(({ file }) => hasWords(file.path)).sort((a, b) => wordsOf(b).length - wordsOf(a).length);
  const [fullest] = named;
  let kept = stemOf(primary.path);
  if (fullest && !hasWords(primary.path) && scenes.every(({ title }) => !title?.trim())) {
    kept = withoutCopyMark(stemOf(fullest.file.path));
    result.values.title = kept;
    result.carried.push({ field: 'title', scene_id: fullest.scene.id, value: kept });
  }
  const known = wordsIn(kept);
  for (const copy of named) {
    const lost = wordsOf(copy).filter((word) => !known.includes(word));
    if (lost.length >= LEAST_LOST_WORDS || known.length === 0)
      result.dropped.push({ field: 'path', scene_id: copy.scene.id, value: baseName(copy.file.path), kept });
  }
  return result;
}
