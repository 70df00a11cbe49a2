import { startReview } from '../../review/server.js';
import { servicesForPage } from '../../server/review/services.js';
import { EXIT, type Invocation, portIn } from '../command.js';
import { loadConfiguration } from '../configuration.js';
import { openForCommand, stopSignal } from '../session.js';
import { print, progressBar } from '../terminal.js';

/** The link has been printed, so a machine with no browser loses nothing. */
async function openBrowser(link: string): Promise<void> {
  const ignore = (): void => undefined;
  await import('open').then(async ({ default: open }) => (await open(link)).on('error', ignore)).catch(ignore);
}

export async function run({ args: [planId], flags }: Invocation<{ open?: boolean; port?: string }>): Promise<number> {
  const port = portIn(flags.port ?? '0');
  const signal = stopSignal();
  const stopped = new Promise((resolve) => signal.addEventListener('abort', resolve));
  const configuration = loadConfiguration(flags);
  const services = servicesForPage(await openForCommand(configuration));

  const { progress, clear } = progressBar(process.stderr);
  const review = await startReview(services, { signal, progress }, { planId, port }).finally(clear);
  print(services.explain('review/started', { link: review.link, sandbox: configuration.sandbox }));
  if (flags.open !== false) await openBrowser(review.link);
  await stopped;
  await review.stop();
  return EXIT.ok;
}
