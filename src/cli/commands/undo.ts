import { loadPlan } from '../../changes/plan-store.js';
import { notePersonsYes } from '../../features/duplicates/index.js';
import type { Ask } from '../../toolkit/approvals.js';
import { questionFor } from '../../toolkit/plans/carry-out.js';
import { judgePlan } from '../../toolkit/plans/preview.js';
import { EXIT, type Invocation } from '../command.js';
import { loadConfiguration } from '../configuration.js';
import { openForPerson, stopSignal } from '../session.js';
import { callWithBar, confirm, print, report } from '../terminal.js';

export async function run({ args: [change_id], flags }: Invocation): Promise<number> {
  const signal = stopSignal();
  const services = await openForPerson(loadConfiguration(flags));
  const preview = await callWithBar(services, 'undo', { change_id, dry_run: true }, { signal });
  if (preview.envelope.status !== 'needs_confirmation') return report(preview);

  const context = { ...services, signal, progress: (): void => undefined };
  const plan = loadPlan(services.workspace, String(preview.envelope.data?.plan_id));
  const question = await questionFor(context, plan, await judgePlan(context, plan), Number.POSITIVE_INFINITY);
  if (!(await confirm(question, signal))) {
    print(services.explain('cli/approve', { agreed: false }));
    return EXIT.denied;
  }
  await notePersonsYes(context, plan);
  const ask: Ask = async ({ subject }) => (subject === plan.id ? 'accept' : 'no_answer');
  return report(await callWithBar(services, 'apply_plan', { plan_id: plan.id }, { signal, ask }));
}
