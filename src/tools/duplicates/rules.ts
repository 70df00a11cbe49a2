import { reportError } from '../../common/errors.js';
import { Registry } from '../../common/registry.js';
import { badSetting } from '../../config/errors.js';
import { arrangeRules, KEEPER_RULES, type KeeperRule } from '../../duplicates/keeper-rules.js';
import type { Services } from '../context.js';

/** For `context.use`. A rule that is added runs just before `scene_id`, unless `rule_order` places it. */
export function keeperRules(): Registry<KeeperRule> {
  return new Registry(KEEPER_RULES);
}

/** The rules as the config's `resolve` arranges them. Extensions add rules, so its names can only be checked now. */
export function standingRules({ settings, use }: Services): KeeperRule[] {
  try {
    return arrangeRules(use(keeperRules).list(), settings.resolve);
  } catch (error) {
    const { message, next } = reportError(error);
    throw badSetting(`In the config's resolve: ${message}`, `The owner must mend mcp.config.json. ${next}`);
  }
}
