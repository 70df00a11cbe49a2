// What a person has decided about duplicates, and what that rules out. No I/O: memory/decision-store.ts reads and writes.

export const CHOICES = ['merge', 'leave', 'dismiss'] as const;
export type Choice = (typeof CHOICES)[number];

type FileVersion = { id: string; size: number };

/** A copy is known by its file, which outlives a merge and an undo. Only one without a file goes by its record. */
export type DecidedCopy = {
  /** That of its scene, image or gallery. */
  id: string;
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
  /** Why it is left, if they have not skipped it: they took its merge back, or declined a plan that held it. */
  because?: 'undone' | 'declined';
  /** An assistant took the merge back for them. That only keeps the group out of plans which do not name it. */
  is_relayed?: true;
  /** Made for many groups at once. `before` is what taking that back restores. */
  batch?: { id: string; before: Decision[] };
};

/** A record, with those of its files that are in question. */
export interface Holder {
  id: string;
  files: readonly FileVersion[];
}

/** The decision that something goes against. */
export type Objection = 'not_duplicate' | 'taken_out' | 'skipped' | 'undone' | 'declined' | 'other_keeper';

/** A decision, and which of its copies each holder is. */
export interface Match {
  decision: Decision;
  copies: (DecidedCopy | undefined)[];
}

type Mention = { rank: number; decision: Decision; copy: DecidedCopy };

const recordKey = (id: string): string => `record ${id}`;
const heirKey = (fileId: string): string => `heir ${fileId}`;
const versionKey = ({ id, size }: FileVersion): string => `${id} ${size}`;
const isTakenOut = (copy?: DecidedCopy): boolean => copy?.role === 'taken_out';

export function isKeeper(copy?: DecidedCopy): boolean {
  return copy?.role === 'keeper' || copy?.role === 'accepted_keeper';
}

/** The merge carries an O count along, so one more of those is no reason to ask again. */
export function acceptsAll({ choice, accepted = [] }: Decision, warnings: readonly string[]): boolean {
  return choice === 'merge' && warnings.every((code) => code === 'o_count' || accepted.includes(code));
}

/** Whether it says that two copies show different things, and not only that they are to be left alone. */
export function isDifference(objection?: Objection): boolean {
  return objection === 'not_duplicate' || objection === 'taken_out';
}

export function tellsApart({ choice, copies }: Decision): boolean {
  return choice === 'dismiss' || copies.some(isTakenOut);
}

/** The pairs that are not the same. Two that were both taken out may well be copies of each other. */
export function pairsApart({ choice, copies }: Decision): [DecidedCopy, DecidedCopy][] {
  const rest = copies.filter((copy) => !isTakenOut(copy));
  const withEach = (copy: DecidedCopy, others: DecidedCopy[]): [DecidedCopy, DecidedCopy][] =>
    others.map((other) => [copy, other]);
  return [
    ...(choice === 'dismiss' ? rest.flatMap((copy, at) => withEach(copy, rest.slice(at + 1))) : []),
    ...copies.filter(isTakenOut).flatMap((copy) => withEach(copy, rest)),
  ];
}

/** A pick by itself does not say whether two copies belong together, and nor does an assistant's undo. */
function speaksOfJoining({ decision, copies }: Match): boolean {
  const takenOut = copies.filter(isTakenOut).length;
  return takenOut === 1 || (takenOut === 0 && decision.choice !== undefined && !decision.is_relayed);
}

function reasonToStayApart({ decision, copies }: Match): Objection | undefined {
  if (copies.some(isTakenOut)) return 'taken_out';
  if (decision.choice === 'dismiss') return 'not_duplicate';
  return decision.choice === 'leave' ? (decision.because ?? 'skipped') : undefined;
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

/** Of two decisions that answer the same question about the same two files, the later counts. */
export class Decisions {
  readonly #byVersion = new Map<string, Mention[]>();
  readonly #byId = new Map<string, Mention[]>();

  /** `all` is oldest first. A file that another was given up for, one of its `heirs`, differs from all that it did. */
  constructor(
    readonly all: readonly Decision[] = [],
    heirs: (fileId: string) => readonly string[] = (): string[] => [],
  ) {
    all.forEach((decision, rank) => {
      const isInherited = tellsApart(decision);
      for (const copy of decision.copies) {
        const mention = { rank, decision, copy };
        addTo(this.#byVersion, copy.file ? versionKey(copy.file) : recordKey(copy.id), mention);
        addTo(this.#byId, recordKey(copy.id), mention);
        if (copy.file) addTo(this.#byId, copy.file.id, mention);
        for (const heir of copy.file && isInherited ? heirs(copy.file.id) : [])
          for (const index of [this.#byVersion, this.#byId]) addTo(index, heirKey(heir), mention);
      }
    });
  }

  /** The latest decision about two or more of these, if it is about them all, with the files that they have now. */
  on(holders: readonly Holder[]): Match | undefined {
    const [latest] = this.#among(holders);
    return latest?.copies.every(Boolean) ? latest : undefined;
  }

  /** All that were once about two or more of these, whatever has become of their files. Newest first. */
  touching(holders: readonly Holder[]): Match[] {
    const mentionsOf = ({ id, files }: Holder): Mention[] =>
      [...files.map((file) => file.id), recordKey(id), ...files.map((file) => heirKey(file.id))].flatMap(
        (key) => this.#byId.get(key) ?? [],
      );
    return this.all.length === 0 ? [] : matchesAmong(holders.map(mentionsOf));
  }

  /** Why these two may not end up in one record, whichever stays. */
  againstJoining(a: Holder, b: Holder): Objection | undefined {
    const match = this.#among([a, b]).find(speaksOfJoining);
    return match && reasonToStayApart(match);
  }

  /** Whether the person wants `one` kept rather than `other`. */
  prefers(one: Holder, other: Holder): boolean {
    const match = this.#among([one, other]).find(
      ({ decision, copies }) => decision.choice === 'merge' || copies.some(isKeeper),
    );
    const role = match?.copies[0]?.role;
    return role === 'keeper' || (role === 'accepted_keeper' && one.id !== other.id && !match?.decision.is_relayed);
  }

  /** Why `goes` may not be given up for `stays`. */
  againstLosing(goes: Holder, stays: Holder): Objection | undefined {
    return this.againstJoining(goes, stays) ?? (this.prefers(goes, stays) ? 'other_keeper' : undefined);
  }

  /** What keeps `goes` apart from `other`, unless the person has since said something of it and `stays`. */
  againstLosingOutside(goes: Holder, other: Holder, stays: Holder): Objection | undefined {
    const match = this.#among([goes, other]).find(speaksOfJoining);
    if (!match || isTakenOut(match.copies[1])) return undefined;
    const own = this.on([goes, stays])?.decision;
    const isOverruled = own && !own.is_relayed && this.all.indexOf(own) >= this.all.indexOf(match.decision);
    return isOverruled ? undefined : reasonToStayApart(match);
  }

  about(holder: Holder): Decision[] {
    return this.#mentionsOf(holder).map(({ decision }) => decision);
  }

  /** A record whose files are not at hand, with those by which the decisions know it. */
  holderOf(id: string): Holder {
    return { id, files: (this.#byId.get(recordKey(id)) ?? []).flatMap(({ copy }) => copy.file ?? []) };
  }

  /** A quick test, since most scenes are in no decision. */
  mentions(holder: Holder): boolean {
    return this.all.length > 0 && this.#mentionsOf(holder).length > 0;
  }

  #among(holders: readonly Holder[]): Match[] {
    return this.all.length === 0 ? [] : matchesAmong(holders.map((holder) => this.#mentionsOf(holder)));
  }

  #mentionsOf({ id, files }: Holder): Mention[] {
    return [...files.map(versionKey), recordKey(id), ...files.map((file) => heirKey(file.id))].flatMap(
      (key) => this.#byVersion.get(key) ?? [],
    );
  }
}

export function holdersOf({ copies }: Pick<Decision, 'copies'>): Holder[] {
  return copies.map(({ id, file }) => ({ id, files: file ? [file] : [] }));
}
