import { SafetyGuard } from '../../toolkit/guard.js';
import { EXIT, type Invocation } from '../command.js';
import { loadConfiguration } from '../configuration.js';
import { openForPerson } from '../session.js';
import { print, report } from '../terminal.js';

export async function run({ args: [change_id], flags }: Invocation): Promise<number> {
  const services = await openForPerson(loadConfiguration(flags));
  // The owner reads their own journal here: what is blocked or held for a model does not apply.
  const guard = new SafetyGuard({ mode: 'read_only' });
  print(services.explain('cli/history', { address: services.stash.url }));
  let cursor: unknown;
  do {
    const page = await services.call('list_changes', { change_id, cursor, limit: 200 }, { guard });
    if (report(page) !== EXIT.ok) return EXIT.failed;
    cursor = page.envelope.data?.next_cursor;
  } while (cursor);
  return EXIT.ok;
}
