// What a person has decided about duplicates, and what that rules out. No I/O: memory/decision-store.ts reads and writes.

export const CHOICES = ['merge', 'leave', 'dismiss'] as const;
export type Choice = (typeof CHOICES)[number];

type FileVersion = { id: string; size: number };

/** A copy is known by its file, which outlives a merge and an undo. Only one without a file goes by its scene. */
export type DecidedCopy = {
  scene_id: string;
  file?: FileVersion;
  /** They have picked a `keeper`. An `accepted_keeper` was only the one on show, and binds no more than the merge. */
  role?: 'keeper' | 'accepted_keeper' | 'taken_out';
};

export type Decision = {
  copies: DecidedCopy[];
  /** Absent where they have only picked a keeper or taken a copy out. */
  choice?: Choice;
  /** The holds and protections that were on show when they accepted the merge. */
  accepted?: string[];
  /** It is left because they took its merge back. */
  undone?: true;
  /** An assistant took the merge back for them. That only keeps the group out of plans which do not name it. */
  is_relayed?: true;
  /** Made for many groups at once. `before` is what taking that back restores. */
  batch?: { id: string; before?: Decision };
};

/** A scene, with those of its files that are in question. */
export interface Holder {
  id: string;
  files: readonly FileVersion[];
}

/** The decision that something goes against. */
export type Objection = 'not_duplicate' | 'skipped' | 'undone' | 'taken_out' | 'other_keeper';

/** A decision, and which of its copies each holder is. */
export interface Match {
  decision: Decision;
  copies: (DecidedCopy | undefined)[];
}

type Mention = { rank: number; decision: Decision; copy: DecidedCopy };

const sceneKey = (id: string): string => `scene ${id}`;
const versionKey = ({ id, size }: FileVersion): string => `${id} ${size}`;

/** The merge carries an O count along, so one more of those is no reason to ask again. */
export function acceptsAll({ choice, accepted = [] }: Decision, warnings: readonly string[]): boolean {
  return choice === 'merge' && warnings.every((code) => code === 'o_count' || accepted.includes(code));
}

function reasonToStayApart({ decision, copies }: Match): Objection | undefined {
  const takenOut = copies.filter((copy) => copy?.role === 'taken_out').length;
  // Two that were both taken out may well be copies of each other.
  if (takenOut > 0) return takenOut === 1 ? 'taken_out' : undefined;
  if (decision.choice === 'dismiss') return 'not_duplicate';
  if (decision.choice === 'leave' && !decision.is_relayed) return decision.undone ? 'undone' : 'skipped';
  return undefined;
}

function addTo(index: Map<string, Mention[]>, key: string, mention: Mention): void {
  index.set(key, [...(index.get(key) ?? []), mention]);
}

/** Those that speak of two holders or more, newest first. */
function matchesAmong(mentionsByHolder: readonly Mention[][]): Match[] {
  const byRank = new Map<number, Match>();
  mentionsByHolder.forEach((mentions, at) => {
    for (const { rank, decision, copy } of mentions) {
      const match = byRank.get(rank) ?? { decision, copies: mentionsByHolder.map(() => undefined) };
      if (!match.copies[at] && !match.copies.includes(copy)) match.copies[at] = copy;
      byRank.set(rank, match);
    }
  });
  return [...byRank]
    .sort(([a], [b]) => b - a)
    .map(([, match]) => match)
    .filter(({ copies }) => copies.filter(Boolean).length > 1);
}

/** Of two decisions about the same two files, the later counts. */
export class Decisions {
  readonly #byVersion = new Map<string, Mention[]>();
  readonly #byId = new Map<string, Mention[]>();

  /** Oldest first. */
  constructor(readonly all: readonly Decision[] = []) {
    all.forEach((decision, rank) => {
      for (const copy of decision.copies) {
        const mention = { rank, decision, copy };
        addTo(this.#byVersion, copy.file ? versionKey(copy.file) : sceneKey(copy.scene_id), mention);
        addTo(this.#byId, sceneKey(copy.scene_id), mention);
        if (copy.file) addTo(this.#byId, copy.file.id, mention);
      }
    });
  }

  /** The latest decision about two or more of these, if it is about them all, with the files that they have now. */
  on(holders: readonly Holder[]): Match | undefined {
    const [latest] = matchesAmong(holders.map((holder) => this.#mentionsOf(holder)));
    return latest?.copies.every(Boolean) ? latest : undefined;
  }

  /** All that were once about two or more of these, whatever has become of their files. Newest first. */
  touching(holders: readonly Holder[]): Match[] {
    const mentionsOf = ({ id, files }: Holder): Mention[] =>
      [...files.map((file) => file.id), sceneKey(id)].flatMap((key) => this.#byId.get(key) ?? []);
    return matchesAmong(holders.map(mentionsOf));
  }

  /** Why these two may not end up in one scene, whichever stays. */
  againstJoining(a: Holder, b: Holder): Objection | undefined {
    const match = this.on([a, b]);
    return match && reasonToStayApart(match);
  }

  /** Why `goes` may not be given up for `stays`. */
  againstLosing(goes: Holder, stays: Holder): Objection | undefined {
    const match = this.on([goes, stays]);
    if (!match) return undefined;
    const role = match.copies[0]?.role;
    const isAccepted = role === 'accepted_keeper' && goes.id !== stays.id && !match.decision.is_relayed;
    return reasonToStayApart(match) ?? (role === 'keeper' || isAccepted ? 'other_keeper' : undefined);
  }

  /** Why `goes` may not be given up even for a copy outside the group that it shares with `other`. */
  againstLosingOutside(goes: Holder, other: Holder, stays: Holder): Objection | undefined {
    const match = this.on([goes, other]);
    const objection = match && reasonToStayApart(match);
    if (!match || (objection !== 'skipped' && objection !== 'undone')) return undefined;
    const own = this.on([goes, stays])?.decision;
    const isOverruled = own && !own.is_relayed && this.all.indexOf(own) > this.all.indexOf(match.decision);
    return isOverruled ? undefined : objection;
  }

  about(holder: Holder): Decision[] {
    return this.#mentionsOf(holder).map(({ decision }) => decision);
  }

  /** A quick test, since most scenes are in no decision. */
  mentions(holder: Holder): boolean {
    return this.all.length > 0 && this.#mentionsOf(holder).length > 0;
  }

  #mentionsOf({ id, files }: Holder): Mention[] {
    return [...files.map(versionKey), sceneKey(id)].flatMap((key) => this.#byVersion.get(key) ?? []);
  }
}

export function holdersOf({ copies }: Pick<Decision, 'copies'>): Holder[] {
  return copies.map(({ scene_id, file }) => ({ id: scene_id, files: file ? [file] : [] }));
}

/** A new decision replaces those that it covers. One that is about further copies too still holds for those. */
export function withAdded(decisions: Decisions, added: readonly Decision[]): Decision[] {
  const covered = added
    .flatMap((decision) => decisions.touching(holdersOf(decision)))
    .filter(({ decision, copies }) => decision.copies.every((copy) => copies.includes(copy)));
  const replaced = new Set(covered.map(({ decision }) => decision));
  return [...decisions.all.filter((decision) => !replaced.has(decision)), ...added];
}

/** Without any decision about two or more of these. */
export function withForgotten(decisions: Decisions, holders: readonly Holder[]): Decision[] {
  const forgotten = new Set(decisions.touching(holders).map(({ decision }) => decision));
  return decisions.all.filter((decision) => !forgotten.has(decision));
}
