import { groupBy } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { areByteCopies, isDegeneratePhash, phashDistance } from './fingerprints.js';

/** In phash bits and in seconds. A negative `duration_diff` means any. */
type MatchLimits = { distance: number; duration_diff: number };

export const DEFAULT_LIMITS: MatchLimits = { distance: 4, duration_diff: 1 };

/** Up to here a phash is trusted, and two lengths count as the same. */
export const SURE_BITS = 4;
export const SURE_SECONDS = 2;

/** Null when either file has no phash that says anything. */
export function bitsApart({ phash: a }: VideoFile, { phash: b }: VideoFile): number | null {
  return a && b && !isDegeneratePhash(a) && !isDegeneratePhash(b) ? phashDistance(a, b) : null;
}

/** Whether two files show the same thing: by the search's own limits, but never stricter than the holds are. */
export function isSameContent(
  a: VideoFile,
  b: VideoFile,
  { distance = 0, duration_diff = 0 }: Partial<MatchLimits>,
): boolean {
  if (areByteCopies(a, b)) return true;
  const isNearInLength =
    duration_diff < 0 || Math.abs(a.duration - b.duration) <= Math.max(duration_diff, SURE_SECONDS);
  return isNearInLength && (bitsApart(a, b) ?? Number.POSITIVE_INFINITY) <= Math.max(distance, SURE_BITS);
}

type Held = { scene: Scene; file: VideoFile };

function contentsOf(files: Held[], options: Partial<MatchLimits>): Held[][] {
  const contents: Held[][] = [];
  for (let open = files; open.length > 0; ) {
    const content = open.slice(0, 1);
    open = open.slice(1);
    for (const { file } of content) {
      const byLikeness = groupBy(open, (other) => isSameContent(file, other.file, options));
      content.push(...(byLikeness.get(true) ?? []));
      open = byLikeness.get(false) ?? [];
    }
    contents.push(content);
  }
  return contents;
}

/**
 * For each scene, its files of the content that the group is about, the primary first. That is the content which most
 * scenes share, so that part one is compared with part one. A scene that shares none is taken by its primary file.
 */
export function matchedFiles(scenes: readonly Scene[], options: Partial<MatchLimits>): Map<Scene, VideoFile[]> {
  const files = scenes.flatMap((scene) => scene.files.map((file) => ({ scene, file })));
  const contents = contentsOf(files, options)
    .map((content) => ({
      content,
      sceneCount: new Set(content.map(({ scene }) => scene)).size,
      primaryCount: content.filter(({ scene, file }) => scene.primary_file === file.id).length,
    }))
    .sort((a, b) => b.sceneCount - a.sceneCount || b.primaryCount - a.primaryCount);
  const matched = new Map<Scene, VideoFile[]>();
  for (const { content } of contents) {
    for (const [scene, own] of groupBy(content, (held) => held.scene)) {
      if (matched.has(scene)) continue;
      matched.set(
        scene,
        scene.files.filter((file) => own.some((held) => held.file === file)),
      );
    }
  }
  return matched;
}
