import { extensionCommands } from '../../server/extensions/context.js';
import { EXIT, type Invocation } from '../command.js';
import { loadConfiguration } from '../configuration.js';
import { extensionsSettled, openForCommand } from '../session.js';
import { print } from '../terminal.js';

export async function run({ flags }: Invocation): Promise<number> {
  const services = await openForCommand(loadConfiguration(flags));
  await extensionsSettled();
  const { extensions } = services;
  print(services.explain('cli/extensions', { extensions, commands: services.use(extensionCommands).list() }));
  return extensions.some(({ state }) => state === 'error') ? EXIT.failed : EXIT.ok;
}
