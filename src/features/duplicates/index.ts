import type { Feature } from '../../toolkit/tool.js';
import { deleteSceneTool } from './delete-scene.js';
import { diffScenesTool } from './diff-scenes.js';
import { dismissDuplicatesTool } from './dismiss-duplicates.js';
import { findDuplicatesTool } from './find-duplicates.js';
import { purgeFilesTool } from './purge-files.js';
import { recheckPlan } from './recheck-plan.js';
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
  checkPlan: recheckPlan,
};

export { planDismissal } from './dismiss-duplicates.js';
export { ffmpegVersion } from './evidence/frames/ffmpeg.js';
export { surveyFrames } from './evidence/frames/survey.js';
export { MAY_BE_MERGED } from './evidence/read.js';
export { VERDICTS } from './keeper/judge.js';
export { namesDifferInPart } from './keeper/part-names.js';
export type { CopyReport, GroupReport } from './keeper/report.js';
export { type Copy, keeperRules } from './keeper/rules.js';
export { listDismissals } from './matching/dismissals.js';
export { hasSoundBits, phashDistance } from './matching/pairs.js';
export { criteriaOf } from './matching/search.js';
export { showPastMerges } from './merging/past-merges.js';
export { planResolve, type ResolveDetails, type ResolveDraft, type ResolveRequest } from './merging/plan-resolve.js';
export { RESOLVE_OPTIONS, type ResolveOptions } from './options.js';
