import { AppError } from '../../common/errors.js';
import { faultTrace } from '../../common/log.js';
import { Registry } from '../../common/registry.js';
import { checksOf, type Problem } from '../../features/browse/index.js';
import { keeperRules } from '../../features/duplicates/index.js';
import type { Services } from '../../toolkit/context.js';
import { inputSchemaOf } from '../pipeline/validate.js';
import { promptsOf } from '../prompts/prompts.js';
import { accessFor, providers } from './access.js';
import type { ExtensionCommand, ExtensionContext, ExtensionRule } from './contract.js';
import { EVENT_SOURCES } from './events.js';

const LIFETIMES = ['singleton', 'per_call', 'transient'];

export function extensionCommands(): Registry<ExtensionCommand> {
  return new Registry();
}

interface Activation {
  name: string;
  config: unknown;
  /** Everything that the extension has added goes when this aborts. */
  signal: AbortSignal;
  /** Listeners that are still at work, such as a webhook's request. */
  pending: Set<Promise<unknown>>;
  deactivate(): void;
}

/** Each `add` puts an entry in the same registry that holds our own tools, checks, rules or prompts. */
export function contextFor(
  services: Services,
  { name, config, signal, pending, deactivate }: Activation,
): ExtensionContext {
  const { log } = services;
  const add = <Entry extends { name: string }>(registry: Registry<Entry>, entry: Entry): void => {
    // An attempt that timed out may still be running.
    if (!signal.aborted) signal.addEventListener('abort', registry.add(entry));
  };
  const explainFailure = (what: string, error: unknown): AppError => {
    if (error instanceof AppError) return error;
    log.error({ extension: name, trace: faultTrace(error) }, `${what} failed`);
    return new AppError(
      'extension',
      `The ${what} of the extension ${name} failed.`,
      'Mend the extension or take it out; the server log says where it failed.',
    );
  };

  return {
    ...accessFor(services),
    config,
    log,
    signal,
    deactivate,
    addTool(tool): void {
      // A schema that cannot be listed would take tools/list down for every tool.
      inputSchemaOf(tool);
      add(services.tools, tool);
    },
    addCommand: (command) => add(services.use(extensionCommands), command),
    addCheck(check): void {
      add(checksOf(services), {
        ...check,
        async *run(inspection): AsyncIterable<Problem> {
          try {
            yield* check.run(inspection);
          } catch (error) {
            throw inspection.signal.aborted ? error : explainFailure(`check ${check.name}`, error);
          }
        },
      });
    },
    addKeeperRule(rule): void {
      const survivors: ExtensionRule['survivors'] = (copies) => {
        try {
          return [...rule.survivors([...copies])];
        } catch (error) {
          throw explainFailure(`keeper rule ${rule.name}`, error);
        }
      };
      add(services.use(keeperRules), { name: rule.name, survivors });
    },
    addPrompt({ template, ...prompt }): void {
      add(promptsOf(services), { ...prompt, arguments: prompt.arguments ?? [], reads: {}, source: template });
    },
    provide(service, lifetime, make): void {
      if (!LIFETIMES.includes(lifetime)) throw new TypeError(`A lifetime is one of ${LIFETIMES.join(', ')}.`);
      add(services.use(providers), { name: service, lifetime, make });
    },
    on(event, listener): void {
      if (!Object.hasOwn(EVENT_SOURCES, event))
        throw new TypeError(`An event is one of ${Object.keys(EVENT_SOURCES).join(', ')}.`);
      const hear: typeof listener = (heard) => {
        const work: Promise<unknown> = Promise.resolve(heard)
          .then(listener)
          .catch((error) => log.error({ extension: name, event, trace: faultTrace(error) }, 'a listener failed'))
          .finally(() => pending.delete(work));
        pending.add(work);
      };
      if (!signal.aborted) EVENT_SOURCES[event](services, hear, signal);
    },
  };
}
