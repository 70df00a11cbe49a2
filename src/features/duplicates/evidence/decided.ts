import { readDeclinedFiles } from '../../../changes/declines.js';
import { readRecords } from '../../../library/records.js';
import type { Scene } from '../../../library/scene.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { Evidence } from '../copies/evidence.js';
import { readDecisions } from '../memory/decision-store.js';
import type { Occasion } from './reader.js';

/** What the person has said, as it is on the disk now. It asks nothing of Stash. */
export function readDecided(stateFolder: string): Pick<Evidence, 'decisions' | 'isDeclined'> {
  return { decisions: readDecisions(stateFolder), isDeclined: readDeclinedFiles(stateFolder) };
}

/** The others of these scenes' decided groups, as far as those are still in Stash. A verdict needs only the skipped. */
export async function readDecidedWith(
  context: ToolContext,
  scenes: readonly Scene[],
  occasion: Occasion,
): Promise<Evidence['decidedWith']> {
  const { stateFolder } = context.workspace;
  const decisions = readDecisions(stateFolder);
  const mentioned = scenes.filter((scene) => decisions.mentions(scene));
  if (mentioned.length === 0) return () => [];
  const othersOf = (scene: Scene): string[] =>
    decisions
      .about(scene)
      .filter(({ choice }) => occasion !== 'verdict' || choice === 'leave')
      .flatMap(({ copies }) => copies.map(({ id }) => id))
      .filter((id) => id !== scene.id);
  const others = new Map(mentioned.map((scene) => [scene.id, othersOf(scene)]));
  const present = await readRecords(context.stash, 'scene', [...others.values()].flat(), ['files'], context.signal);
  const judged = new Set(scenes.map(({ id }) => id));
  return (sceneId) =>
    (others.get(sceneId) ?? [])
      .flatMap((id) => present.get(id) ?? [])
      .map((other) => ({ ...other, isJudged: judged.has(other.id) }));
}
