import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ExtensionHost } from '../../../src/server/extensions/host.js';
import { type ConnectOptions, connect, type Target, tempFolder } from '../../support/client.js';
import { stopWithTest } from '../../support/stash.js';

/** A folder with a module for each entry. An entry is the rest of an extension's definition, as source text. */
export function extensionFolder(bodies: Record<string, string>) {
  const folder = tempFolder();
  for (const [name, body] of Object.entries(bodies)) {
    const source = `let tries = 0;
      export default ({ defineExtension, defineTool, z, AppError }) => {
        const tool = (name, run) => defineTool({ name, category: 'query', description: name, input: z.object({}), run });
        return defineExtension({ name: '${name}', version: '1.0.0', ${body} });
      };`;
    writeFileSync(join(folder, `${name}.mjs`), source);
  }
  return folder;
}

export async function connectWith(stash: Target, folder: string, options: ConnectOptions = {}) {
  const client = await connect(stash, { ...options, settings: { ...options.settings, extensions: [folder] } });
  const host = new ExtensionHost(client.services);
  stopWithTest(() => host.stop());
  await host.settled;
  const states = async () =>
    Object.fromEntries((await client.ok('get_status')).extensions.map((status) => [status.name, status]));
  const toolNames = async () => (await client.mcp.listTools()).tools.map(({ name }) => name);
  return { ...client, host, states, toolNames };
}
