// Embeds the server with a guard, a template and a tool of its own. Run: node examples/embed.mjs
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  AppError,
  createServer,
  defineTool,
  PromptLibrary,
  SafetyGuard,
  startSandbox,
  ToolRegistry,
  z,
} from 'stashapp-mcp';

const countScenes = defineTool({
  name: 'count_scenes',
  category: 'query',
  description: 'How many scenes the library holds.',
  input: z.object({}),
  output: z.object({ scenes: z.int() }),
  template: 'count_scenes',
  async run(_args, { call }) {
    const { data, error } = await call('search_library', { type: 'scene', limit: 1 });
    if (error) throw new AppError(error.code, error.message, error.next);
    return { scenes: data?.total };
  },
});

const tools = new ToolRegistry();
tools.add(countScenes);

// For your own Stash, give its address and apiKey, and leave dataFolder out.
const stash = await startSandbox();
const dataFolder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-example-'));
const server = createServer({
  settings: { stash: { url: stash.url } },
  dataFolder,
  guard: new SafetyGuard({ mode: 'read_only' }),
  prompts: new PromptLibrary([fileURLToPath(new URL('templates', import.meta.url))]),
  tools,
});

const { url } = await server.start({ transport: 'http', port: 0 });
console.log(`Clients can connect at ${url}`);
console.log((await server.call('count_scenes')).text);
console.log((await server.call('undo')).text);

await server.stop();
await stash.stop();
rmSync(dataFolder, { recursive: true });
