import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import type { PairFacts } from '../copies/evidence.js';
import type { SceneLoss } from '../judge/losses.js';
import type { Copy } from '../judge/rules.js';

/** The scenes that are compared with each other. Where the keeper is known, it comes first. */
export type Groups = readonly (readonly Scene[])[];

/**
 * What the evidence is for, which decides how much is read. A `verdict` writes nothing. A `merge` can be undone, and
 * a `deletion` cannot.
 */
export type Occasion = 'verdict' | 'merge' | 'deletion';

/** A file that is about to be deleted, and the one that stays in its place. */
export type Deletion = SceneLoss & { stays: Copy };

export type MeasuredPair = [keeper: VideoFile, spare: VideoFile, facts: PairFacts];

/** One way to compare two files. It reads into the evidence store, and answers from there. */
export interface PairReader {
  /** Stash streams the primary file of each of these scenes. */
  readGroups?(groups: Groups): Promise<void>;
  /** Just before a deletion, while the keeper is its scene's primary file. */
  readKeeper?(deletion: Deletion): Promise<void>;
  /** After that, while the spare is its scene's primary file. */
  readSpare?(deletion: Deletion): Promise<void>;
  /** What is known of any two of one group's files, with no request. */
  measurements(files: readonly VideoFile[]): Iterable<MeasuredPair>;
}
