import type { Feature } from '../../toolkit/tool.js';
import { judgeAgain } from './applying/judge-again.js';
import { deleteSceneTool } from './delete-scene.js';
import { diffScenesTool } from './diff-scenes.js';
import { dismissDuplicatesTool } from './dismiss-duplicates.js';
import { findDuplicatesTool } from './find-duplicates.js';
import { purgeFilesTool } from './purge-files.js';
import { smartResolveTool } from './smart-resolve.js';
import { syncSceneTool } from './sync-scene.js';

export const duplicates: Feature = {
  name: 'duplicates',
  tools: [
    findDuplicatesTool,
    smartResolveTool,
    diffScenesTool,
    syncSceneTool,
    deleteSceneTool,
    purgeFilesTool,
    dismissDuplicatesTool,
  ],
  checkPlan: judgeAgain,
};

export {
  acceptsAll,
  CHOICES,
  type Choice,
  type DecidedCopy,
  type Decision,
  Decisions,
  type Holder,
  holdersOf,
  isKeeper,
  type Match,
  pairsApart,
} from './copies/decisions.js';
export { hasBalancedBits, phashDistance } from './copies/fingerprints.js';
export { DUPLICATE_TYPES } from './copies/picture-sets.js';
export { withAdded, withBatch, withForgotten, withoutBatch } from './copies/revising.js';
export { planDismissal } from './dismiss-duplicates.js';
export { Ffmpeg } from './ffmpeg/ffmpeg.js';
export { ffmpegVersion, findIn, programsOf, versionOf } from './ffmpeg/programs.js';
export { surveyFrames } from './frames/survey.js';
export { VERDICTS } from './judge/judge.js';
export { RESOLVE_OPTIONS, type ResolveOptions } from './judge/options.js';
export { namesDifferInPart } from './judge/part-names.js';
export { type Copy, keeperRules } from './judge/rules.js';
export { MAY_BE_MERGED } from './matching/read-scenes.js';
export { criteriaOf } from './matching/search.js';
export { notePersonsNo, notePersonsYes, noteUndoByAssistant, takeBackNo } from './memory/answers.js';
export { changeDecisions, readDecisions } from './memory/decision-store.js';
export { dismissedPairs, listDismissals } from './memory/dismissals.js';
export type { PictureDetails } from './pictures/resolving/plan-resolve.js';
export type { PictureReport } from './pictures/resolving/report.js';
export { explainPictures, pictureDetailsOf } from './pictures/resolving/resolve-page.js';
export { type JudgedSpare, listSpares, planPurge } from './purge-files.js';
export type { CopyReport, GroupReport } from './reports/group-report.js';
export { showPastMerges } from './resolving/past-merges.js';
export { planResolve, type ResolveDetails, type ResolveDraft, type ResolveRequest } from './resolving/plan-resolve.js';
