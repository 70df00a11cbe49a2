import { maskHidden } from '../../common/privacy.js';
import { redactSecrets } from '../../common/text.js';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { FOR_EVER_MS, Jobs } from '../../toolkit/jobs.js';
import { callByName } from '../pipeline/call-tool.js';

/** The server's services for one review, with a caller's guard and only these fields hidden. */
export function servicesForReview(server: Services, guard: SafetyGuard, hidden: ReadonlySet<string>): Services {
  // A review shows progress, and never wants the answer `running`. Its tools keep the server's `explain`,
  // since they store sentences in their plans, which the model can read.
  const forTools: Services = { ...server, guard, hidden, jobs: new Jobs(FOR_EVER_MS) };
  return {
    ...forTools,
    explain: (template, variables) =>
      redactSecrets(server.prompts.render(template, maskHidden(variables, hidden)), server.secrets),
    call: (tool, args, caller) => callByName(forTools, tool, args, caller),
  };
}

/** Hidden fields are kept from the model. The page is for the person, who cannot judge without them. */
export function servicesForPage(server: Services, guard: SafetyGuard = server.guard): Services {
  return servicesForReview(server, guard, new Set());
}
