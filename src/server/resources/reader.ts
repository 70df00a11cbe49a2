import { ProtocolError, ProtocolErrorCode } from '@modelcontextprotocol/server';
import { AppError, reportError } from '../../common/errors.js';
import { redactSecrets, stripInvisible } from '../../common/text.js';
import { ENTITIES, type EntityType } from '../../library/entities.js';
import { hiddenField } from '../../library/mistakes.js';
import { readReference, requireIds } from '../../library/names.js';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { Jobs } from '../../toolkit/jobs.js';
import type { CallResult } from '../../toolkit/reply.js';
import { callByName } from '../pipeline/call-tool.js';

const AN_HOUR = 3_600_000;

/** Resources, prompts and completions read through the tools, and so obey all that the tools do. */
export class Reader {
  constructor(
    readonly services: Services,
    private readonly guard: SafetyGuard,
    private readonly signal: AbortSignal,
  ) {}

  /** Why this tool cannot be used here, where nothing may be written and nobody can be asked. */
  refusal(name: string): AppError | undefined {
    const tool = this.services.tools.get(name);
    const refused = tool && this.guard.refuseTool(tool);
    if (refused) return new AppError(refused.code, refused.message, refused.next);
    if (tool && /^(query|analyze)$/.test(tool.category) && !this.guard.needsConfirmation(tool.category))
      return undefined;
    return new AppError(
      'denied',
      `A resource or a prompt cannot use ${name} here.`,
      'Call it as a tool, if it is one.',
    );
  }

  require(name: string): void {
    const refusal = this.refusal(name);
    if (refusal) throw refusal;
  }

  /** The result may be `running`, which a model can follow up. */
  call(name: string, args: unknown, services: Services = this.services): Promise<CallResult> {
    this.require(name);
    return callByName(services, name, args, { guard: this.guard, signal: this.signal });
  }

  /** Waits for the answer however long it takes, and throws a failure. */
  async data(name: string, args: unknown): Promise<Record<string, unknown>> {
    const { error, data } = (await this.call(name, args, { ...this.services, jobs: new Jobs(AN_HOUR) })).envelope;
    if (error) throw new AppError(error.code, error.message, error.next);
    return data ?? {};
  }

  /** The id that an id, a name or an alias stands for. */
  async idOf(type: EntityType, given: string): Promise<string> {
    const { stash, hidden } = this.services;
    const { id } = readReference(type, given);
    if (id) return id;
    this.require('search_library');
    if (hidden.has(ENTITIES[type].label)) throw hiddenField(ENTITIES[type].label);
    const [found = given] = await requireIds(stash, type, [given], { hidden, signal: this.signal });
    return found;
  }

  /** Outside a tool's result, a failure is an error of the protocol. */
  protocolError(failure: unknown): ProtocolError {
    const { code, message, next } = reportError(failure);
    const isOurs = code === 'internal' || code === 'template' || code.startsWith('stash_');
    const text = redactSecrets(stripInvisible(`${message} ${next}`), this.services.secrets);
    return new ProtocolError(isOurs ? ProtocolErrorCode.InternalError : ProtocolErrorCode.InvalidParams, text, {
      code,
    });
  }
}
