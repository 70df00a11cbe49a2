import type { McpServer } from '@modelcontextprotocol/server';
import { invalidArgument } from '../../common/errors.js';
import { byteSize, isObject } from '../../common/json.js';
import { Registry } from '../../common/registry.js';
import { clip, redactSecrets, stripInvisible } from '../../common/text.js';
import { ENTITY_TYPES } from '../../library/entities.js';
import { readOption, readText } from '../../library/input.js';
import { unknownWord } from '../../library/mistakes.js';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { COMPLETABLE, type Completable } from '../resources/completions.js';
import { Reader } from '../resources/reader.js';
import { refuseCursor } from '../tool-list.js';
import { toolsetOf, toolsInToolsets } from '../toolsets.js';
import { whenClosed } from '../when-closed.js';
import { type Prompt, readPromptFiles } from './prompt-files.js';

const LONGEST_ARGUMENT = 2000;
const READ_BYTES = 28_000;
const PROMPT_BYTES = 38_000;

type Arguments = Record<string, string | undefined>;

const listenersOf = (): Set<() => void> => new Set();

function createPrompts(services: Services): Registry<Prompt> {
  const prompts = new Registry(readPromptFiles(services.prompts.folders));
  prompts.onChange(() => {
    for (const listener of services.use(listenersOf)) listener();
  });
  return prompts;
}

/** The server's MCP prompts. The files are read on first use, and an extension may add more. */
export function promptsOf(services: Services): Registry<Prompt> {
  return services.use(createPrompts);
}

/** Tells when the list of prompts changes. Returns the function that stops it. */
export function watchPrompts(services: Services, listener: () => void): () => void {
  services.use(listenersOf).add(listener);
  return (): void => void services.use(listenersOf).delete(listener);
}

function namedBy(names: string | undefined, args: Arguments): Completable | undefined {
  const what = names?.startsWith('$') ? args[names.slice(1)]?.trim().toLowerCase() : names;
  return COMPLETABLE.find((each) => each === what);
}

export function completableIn(
  services: Services,
  prompt: string,
  argument: string,
  args: Arguments = {},
): Completable | undefined {
  const declared = promptsOf(services).get(prompt)?.arguments;
  return namedBy(declared?.find(({ name }) => name === argument)?.names, args);
}

async function readArguments(reader: Reader, prompt: Prompt, given: Arguments): Promise<Arguments> {
  const args: Arguments = {};
  for (const { name, required, names } of prompt.arguments) {
    const text = readText(name, given[name] ?? '', LONGEST_ARGUMENT).trim();
    if (text === '' && required) throw invalidArgument(`${prompt.name} needs the argument ${name}.`, 'Give it.');
    if (text === '') continue;
    const type = ENTITY_TYPES.find((each) => each === namedBy(names, args));
    args[name] = names === 'type' ? readOption(name, text, ENTITY_TYPES) : type ? await reader.idOf(type, text) : text;
  }
  return args;
}

/** Puts each argument where "$name" stands. It takes the place of a whole value, and so stays a value. */
function filledIn(value: unknown, args: Arguments): unknown {
  if (typeof value === 'string') return value.startsWith('$') ? args[value.slice(1)] : value;
  if (Array.isArray(value)) return value.map((each) => filledIn(each, args)).filter((each) => each !== undefined);
  if (!isObject(value)) return value;
  const entries = Object.entries(value).map(([key, each]) => [key, filledIn(each, args)]);
  return Object.fromEntries(entries.filter(([, each]) => each !== undefined));
}

function cutTo(bytes: number, text: string): string {
  let shorter = text;
  while (byteSize(shorter) > bytes) shorter = clip(shorter, Math.floor(shorter.length * 0.9));
  return shorter;
}

async function render(reader: Reader, prompt: Prompt, given: Arguments): Promise<string> {
  if (prompt.fault) throw prompt.fault;
  const { prompts, secrets, explain } = reader.services;
  const args = await readArguments(reader, prompt, given);
  const reads = Object.entries(prompt.reads);
  const blocks = await Promise.all(
    reads.map(async ([name, { tool, arguments: template }]) => {
      const text = reader.refusal(tool)?.message ?? (await reader.call(tool, filledIn(template, args))).text;
      // Library text must not be able to close the block that marks it as data.
      const inert = text.replace(/<(?=\/?\s*library-data)/gi, '&lt;');
      return [name, explain('mcp/_data', { tool, text: cutTo(READ_BYTES / reads.length, inert) })];
    }),
  );
  const omitted = Object.fromEntries(prompt.arguments.map(({ name }) => [name, '']));
  const text = prompts.renderSource(prompt.name, prompt.source, { ...omitted, ...args, ...Object.fromEntries(blocks) });
  return cutTo(PROMPT_BYTES, redactSecrets(stripInvisible(text), secrets));
}

/** A prompt is of no use if the model has none of the tools that it names. The history tools serve every subject. */
function suitsToolsets(services: Services, guard: SafetyGuard, { source }: Prompt): boolean {
  const named = services.tools.list().filter(({ name }) => source.includes(name) && toolsetOf(name) !== 'history');
  const offered = toolsInToolsets(services, guard);
  return named.length === 0 || named.some((tool) => offered.includes(tool));
}

/** Serves the MCP prompts. It does no I/O until it is asked. */
export function registerPrompts({ server }: McpServer, services: Services, guard: SafetyGuard): void {
  server.setRequestHandler('prompts/list', async ({ params }) => {
    refuseCursor(params?.cursor);
    await services.ready;
    const prompts = promptsOf(services)
      .list()
      .filter((prompt) => suitsToolsets(services, guard, prompt))
      .map(({ name, description, arguments: declared }) => ({
        name,
        description,
        arguments: declared.map(({ names: _names, ...shown }) => shown),
      }));
    return { prompts };
  });
  server.setRequestHandler('prompts/get', async ({ params }, { mcpReq }) => {
    await services.ready;
    const reader = new Reader(services, guard, mcpReq.signal);
    try {
      const prompt = promptsOf(services).get(params.name);
      if (!prompt)
        throw unknownWord(
          'prompt',
          params.name,
          promptsOf(services)
            .list()
            .map(({ name }) => name),
        );
      const text = await render(reader, prompt, params.arguments ?? {});
      return { description: prompt.description, messages: [{ role: 'user', content: { type: 'text', text } }] };
    } catch (error) {
      throw reader.protocolError(error);
    }
  });
  const stopListening = watchPrompts(services, () => void server.sendPromptListChanged().catch(() => undefined));
  whenClosed({ server }, stopListening);
}
