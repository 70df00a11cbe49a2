// A group of images or galleries, with the person's decision laid over it. No I/O.
import {
  type Choice,
  type DecidedCopy,
  type Decision,
  type Decisions,
  holdersOf,
  isKeeper,
  type PictureReport,
} from '../../features/duplicates/index.js';

/** One act of the person's. `keeper` and `out` are file ids. */
type PictureAct = { choice?: Choice; keeper?: string; out?: string };

/** The keeper comes first. */
export function copiesIn({ keeper, losers }: PictureReport): DecidedCopy[] {
  return [keeper, ...losers].map(({ id, file_id, file_size }) => ({
    id,
    ...(file_id && { file: { id: file_id, size: file_size } }),
  }));
}

/** One image may be in several groups, by its several files. */
export function pictureKeyOf(report: PictureReport): string {
  return copiesIn(report)
    .map(({ id, file }) => `${id}_${file?.id ?? ''}`)
    .join('-');
}

/** What the person has said of these very copies. */
export function decisionOn(report: PictureReport, decisions: Decisions): Decision | undefined {
  const copies = copiesIn(report);
  const match = decisions.on(holdersOf({ copies }));
  if (!match) return undefined;
  const withRoles = copies.map((copy, at) => ({ ...copy, role: match.copies[at]?.role }));
  const rest = withRoles.filter(({ role }) => role !== 'taken_out').length;
  if (rest > 1) return { ...match.decision, copies: withRoles };
  return rest === 1 ? { copies, choice: 'dismiss' } : undefined;
}

/** As for scenes, a pick leaves "Skip" and "Not duplicates" as they are, and ends an acceptance. */
export function decisionAfter(report: PictureReport, last: Decision | undefined, act: PictureAct): Decision {
  const copies = (last?.copies ?? copiesIn(report)).map(({ role, ...copy }): DecidedCopy => {
    if (act.keeper && copy.file?.id === act.keeper) return { ...copy, role: 'keeper' };
    if (act.out && copy.file?.id === act.out) return { ...copy, role: 'taken_out' };
    return role === 'taken_out' || (role === 'keeper' && !act.keeper) ? { ...copy, role } : copy;
  });
  const [shown] = copies;
  if (act.choice !== 'merge')
    return { copies, choice: act.choice ?? (last?.choice === 'merge' ? undefined : last?.choice) };
  if (shown && !copies.some(isKeeper)) shown.role ??= 'accepted_keeper';
  return { copies, choice: 'merge', accepted: report.holds };
}
