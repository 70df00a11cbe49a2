import { badSetting } from '../common/errors.js';
import { unique } from '../common/lists.js';
import { nearest } from '../common/nearest.js';
import { clip } from '../common/text.js';
import { FEATURES } from '../features/index.js';
import type { Services } from '../toolkit/context.js';
import type { SafetyGuard } from '../toolkit/guard.js';
import type { Tool } from '../toolkit/tool.js';
import { matchWord } from './settings/values.js';

// Toolsets shorten the list that a model is given. They are no guard: the review page, resources, prompts and
// extensions still reach every tool.

/** The tools that belong to no feature: those of extensions, and an embedder's own. */
const EXTENSIONS = 'extensions';
const TOOLSETS = [...FEATURES.map(({ name }) => name), EXTENSIONS];

const TOOLSET_BY_TOOL = new Map(FEATURES.flatMap(({ name, tools }) => tools.map((tool) => [tool.name, name])));

export function toolsetOf(tool: string): string {
  return TOOLSET_BY_TOOL.get(tool) ?? EXTENSIONS;
}

/** Names as people list them. PowerShell hands `a,b` on as `a b`. */
export function checkedToolsets(given: readonly string[], setting: string): string[] {
  const names = given.flatMap((entry) => entry.split(/[\s,;]+/)).filter(Boolean);
  const checked = names.map((name) => {
    const toolset = matchWord(name, TOOLSETS);
    if (toolset) return toolset;
    throw badSetting(
      `${setting} names ${JSON.stringify(clip(name, 60))}, which is no toolset (did you mean ${nearest(name, TOOLSETS, 1)}?).`,
      `Choose from ${TOOLSETS.join(', ')}.`,
    );
  });
  return unique(checked);
}

/** The tools of the chosen toolsets, and the two without which a call of theirs could not be finished. */
export function toolsInToolsets({ tools, settings: { toolsets } }: Services, guard: SafetyGuard): Tool[] {
  if (toolsets.length === 0) return tools.list();
  const chosen = tools.list().filter(({ name }) => toolsets.includes(toolsetOf(name)));
  const makesPlans = chosen.some(({ category }) => category === 'modify' || guard.needsConfirmation(category));
  const needed = makesPlans ? ['get_status', 'apply_plan'] : ['get_status'];
  return tools.list().filter((tool) => chosen.includes(tool) || needed.includes(tool.name));
}
