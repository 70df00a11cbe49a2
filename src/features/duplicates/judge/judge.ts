import { compareIds, unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { type Evidence, isMissing, NO_FILE, primaryOf } from '../copies/evidence.js';
import { matchedFiles } from '../copies/same-content.js';
import { comparisonRule } from './comparison-checks.js';
import { asDecided, type DecidedGroup, decidedHolds, pickedOver } from './decided.js';
import { wholeFilmRule } from './frame-checks.js';
import type { Pairing } from './hold-checks.js';
import {
  clashHolds,
  copyHolds,
  FLAWS,
  fileHolds,
  type Hold,
  keeperHolds,
  missingHolds,
  ruleOf,
  tidyHolds,
} from './holds.js';
import type { ResolveOptions } from './options.js';
import { exceptionsFor, isAnsweredBySync, type ProtectionCode } from './protections.js';
import { type Choice, type Copy, chooseKeeper, highest, type KeeperRule, PATH_PREFERENCES } from './rules.js';
import { unknownValueHolds } from './unknown-values.js';

export const VERDICTS = ['safe', 'sync', 'review'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** All that decides a group, apart from its scenes. */
export interface ResolveContext {
  options: ResolveOptions;
  /** From `arrangeRules`. */
  rules: readonly KeeperRule[];
  evidence: Evidence;
  /** The scenes that the caller picks as keepers. */
  keep?: ReadonlySet<string>;
  /** The files that a person picks, among those of one scene. */
  keepFiles?: ReadonlySet<string>;
}

interface Loser extends Copy {
  lostOn: string;
  exceptions: ProtectionCode[];
}

export interface Judgement {
  /** By id. */
  scenes: Scene[];
  matched: Map<Scene, VideoFile[]>;
  keeper: Copy;
  /** The record that stays. It has a file, unless no scene has. */
  survivor: Scene;
  /** The survivor's primary file afterwards. */
  primary: VideoFile;
  decidedBy: string | null;
  /** Of a scene by itself, the primary file that a second file is to replace, or all that a picked file beats. */
  losers: Loser[];
  holds: Hold[];
  verdict: Verdict;
  evidence: Evidence;
}

function choose(copies: readonly Copy[], { options, rules, evidence, keep, keepFiles }: ResolveContext): Choice {
  const first = [
    highest('file_missing', ({ file }) => (file === NO_FILE ? 0 : isMissing(file, evidence) ? 1 : 2)),
    ...FLAWS.map(({ code, flaw }) => highest(code, ({ file }) => !flaw(file, evidence))),
    highest('keep', ({ scene, file }) => Boolean(keep?.has(scene.id) || keepFiles?.has(file.id))),
    wholeFilmRule(copies, evidence),
  ];
  // What the user says of folders comes before the comparison, and SmartResolve's rules after it.
  const [paths, rest] = [
    rules.filter((rule) => PATH_PREFERENCES.includes(rule)),
    rules.filter((rule) => !PATH_PREFERENCES.includes(rule)),
  ];
  return chooseKeeper(copies, [...first, ...paths, comparisonRule(evidence), ...rest], options);
}

/** The best of a scene's own files. The primary wins a tie, and stays ahead of what somebody has chosen it over. */
export function bestFile(scene: Scene, files: readonly VideoFile[], resolveContext: ResolveContext): Choice {
  if (files.length < 2) return { keeper: { scene, file: files[0] ?? NO_FILE }, decidedBy: null, lostOn: new Map() };
  const primary = primaryOf(scene);
  const { evidence } = resolveContext;
  const isUnfit = isMissing(primary, evidence) || FLAWS.some(({ flaw }) => flaw(primary, evidence));
  const passedOver = isUnfit ? [] : [...evidence.chosenOver(primary.id), ...pickedOver(scene, evidence)];
  const open = files.includes(primary) ? files.filter(({ id }) => !passedOver.includes(id)) : files;
  return choose(
    (open.length > 0 ? open : [NO_FILE]).map((file) => ({ scene, file })),
    resolveContext,
  );
}

function unmatched({ scene, file }: Copy): Hold {
  return { hold: 'unmatched_file', scene_id: scene.id, path: file.path };
}

type Facts = Pick<ResolveContext, 'options' | 'evidence'>;

/**
 * What speaks against giving up `files` of a scene for the keeper's file. A resolve, a purge and the deletion of a
 * scene all ask here. `matched` are the scene's files that show the keeper's film.
 */
export function lossHolds(
  keeper: Copy,
  { scene, files, matched }: { scene: Scene; files: readonly VideoFile[]; matched: readonly VideoFile[] },
  { options, evidence }: Facts,
): Hold[] {
  const lossOf = (file: VideoFile): Pairing => ({ keeper, loser: { scene, file }, options, evidence });
  return [
    ...keeperHolds(keeper, evidence),
    ...(files.length > 0 ? [] : copyHolds(lossOf(NO_FILE))),
    ...files.flatMap((file) => [
      ...(matched.includes(file) ? copyHolds(lossOf(file)) : [unmatched({ scene, file })]),
      ...fileHolds(lossOf(file)),
    ]),
  ];
}

/** The holds of a group whose keeper has been chosen. Of the keeper's own scene, `losers` names single files. */
export function groupHolds(
  { scenes, matched, keeper }: Pick<Judgement, 'scenes' | 'matched' | 'keeper'>,
  losers: readonly Copy[],
  facts: Facts,
): Hold[] {
  const ownPrimary: Copy = { scene: keeper.scene, file: primaryOf(keeper.scene) };
  const givenUp = ownPrimary.file === keeper.file ? losers : [...losers, ownPrimary];
  const survivor = survivorOf(scenes, keeper, facts);
  return tidyHolds([
    ...unknownValueHolds(scenes, survivor, facts.evidence),
    ...givenUp.flatMap(({ scene, file }) => {
      const files = scene === keeper.scene ? [file] : scene.files;
      const own = matched.get(scene) ?? [];
      // A primary file that shows something else stays where it is.
      if (scene === keeper.scene && !own.includes(file)) return [unmatched({ scene, file })];
      return lossHolds(keeper, { scene, files, matched: own }, facts).filter(
        (hold) => !ruleOf(hold).allowsMerge?.(hold),
      );
    }),
    ...scenes.flatMap((scene) => missingHolds(scene, facts.evidence)),
    ...clashHolds(unique([keeper.scene, ...scenes]), facts.evidence),
    ...decidedHolds(keeper, givenUp, facts.evidence),
  ]);
}

/** The protections that fire for one loser of a group. */
export function loserExceptions(loser: Copy, keeper: Copy, { options, evidence }: Facts): ProtectionCode[] {
  // A scene that stays loses no O count, but the ignore tag asks for it to be left as it is.
  const disabled = [
    ...(options.disable_protections ?? []),
    ...(loser.scene === keeper.scene ? (['o_count'] as const) : []),
  ];
  return exceptionsFor(loser.scene, keeper.scene, evidence.ignoreTags, disabled);
}

function oldest(scenes: readonly Scene[]): Scene | undefined {
  return scenes.filter(({ files }) => files.length > 0).toSorted((a, b) => a.created_at.localeCompare(b.created_at))[0];
}

function survivorOf(scenes: readonly Scene[], keeper: Copy, { options }: Facts): Scene {
  return (options.survivor === 'oldest' && oldest(scenes)) || keeper.scene;
}

function verdictOf(holds: readonly Hold[], exceptions: readonly ProtectionCode[]): Verdict {
  if (holds.length > 0 || !exceptions.every(isAnsweredBySync)) return 'review';
  return exceptions.length > 0 ? 'sync' : 'safe';
}

/** Picks the keeper of a group, and finds what speaks against giving up the rest. The order of `group` does not count. */
export function judge(group: readonly Scene[], resolveContext: ResolveContext): Judgement {
  const { options, evidence } = resolveContext;
  const scenes = group.toSorted((a, b) => compareIds(a.id, b.id));
  const matched = matchedFiles(scenes, options);
  const filesOf = (scene: Scene): VideoFile[] => matched.get(scene) ?? [];
  const best = scenes.map((scene) => bestFile(scene, filesOf(scene), resolveContext));
  const isAlone = scenes.length === 1;
  const copies = best.map((choice) => choice.keeper);
  const { keeper, decidedBy, lostOn } = (isAlone && best[0]) || choose(copies, resolveContext);
  const survivor = survivorOf(scenes, keeper, resolveContext);

  const ownPrimary: Copy = { scene: keeper.scene, file: primaryOf(keeper.scene) };
  const showsOther = ownPrimary.file !== keeper.file && !filesOf(keeper.scene).includes(ownPrimary.file);
  const isPicked = resolveContext.keepFiles?.has(keeper.file.id);
  const losers = (isAlone ? [...lostOn.keys()].filter(({ file }) => isPicked || file === ownPrimary.file) : copies)
    .filter((copy) => copy !== keeper)
    .map(
      (copy): Loser => ({
        ...copy,
        lostOn: lostOn.get(copy) ?? '',
        exceptions: loserExceptions(copy, keeper, resolveContext),
      }),
    );
  const holds = groupHolds({ scenes, matched, keeper }, losers, resolveContext);
  // A keeper whose primary file shows something else goes on showing that.
  const primary = showsOther && survivor === keeper.scene ? ownPrimary.file : keeper.file;
  const verdict = verdictOf(
    holds,
    losers.flatMap(({ exceptions }) => exceptions),
  );
  return { scenes, matched, keeper, survivor, primary, decidedBy, losers, holds, verdict, evidence };
}

/** Judges a group as the person has left it: without the copies that they took out, and with their keeper. */
export function judgeAsDecided(
  group: readonly Scene[],
  context: ResolveContext,
): DecidedGroup & { judgement: Judgement } {
  const decided = asDecided(group, context.evidence);
  const { scenes, keeper } = decided;
  // A keeper that the call names stands, so that the answer can say which decision is in its way.
  const isPinned = keeper && !scenes.some(({ id }) => context.keep?.has(id));
  return { ...decided, judgement: judge(scenes, isPinned ? { ...context, keepFiles: new Set([keeper]) } : context) };
}
