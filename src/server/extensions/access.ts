import { AppError } from '../../common/errors.js';
import { Registry } from '../../common/registry.js';
import type { Caller, Services } from '../../toolkit/context.js';
import { storeOf } from '../../toolkit/store.js';
import type { Access, GetService, Lifetime } from './contract.js';

interface Provider {
  name: string;
  lifetime: Lifetime;
  make(service: GetService): unknown;
  /** A singleton, once made. It goes with its provider. */
  made?: { service: unknown };
}

export function providers(): Registry<Provider> {
  return new Registry();
}

/** `ofCall` holds the per-call services of the tool call under way. Outside one, there are none to be had. */
function serviceFinder(services: Services, ofCall?: Map<string, unknown>, askedBy: string[] = []): GetService {
  const refuse = (message: string): AppError =>
    new AppError('extension', message, 'Mend the extension that asks for it.');
  const find = (name: string): unknown => {
    const provider = services.use(providers).get(name);
    if (!provider) throw refuse(`No active extension provides the service ${name}.`);
    if (askedBy.includes(name)) throw refuse(`These services need each other: ${[...askedBy, name].join(' → ')}.`);
    // A singleton outlives the call, so it must not hold on to what belongs to one.
    const make = (): unknown =>
      provider.make(
        serviceFinder(services, provider.lifetime === 'singleton' ? undefined : ofCall, [...askedBy, name]),
      );
    if (provider.lifetime === 'transient') return make();
    if (provider.lifetime === 'singleton') {
      provider.made ??= { service: make() };
      return provider.made.service;
    }
    if (!ofCall) throw refuse(`The service ${name} is made for each tool call, and this is outside one.`);
    if (!ofCall.has(name)) ofCall.set(name, make());
    return ofCall.get(name);
  };
  // Only the extensions know what they provide to each other.
  return <Service>(name: string): Service => find(name) as Service;
}

/** With a caller, for one tool call, whose guard then judges every call made from it. */
export function accessFor(services: Services, caller?: Caller): Access {
  const store = storeOf(services);
  const { guard = services.guard, signal = new AbortController().signal } = caller ?? {};
  return {
    library: {
      get: store.get.bind(store),
      getMany: store.getMany.bind(store),
      find: store.find.bind(store),
      iterate: store.iterate.bind(store),
    },
    async call(tool, args): ReturnType<Access['call']> {
      const { envelope, text } = await services.call(tool, args, { guard, signal });
      return { ...envelope, text };
    },
    service: serviceFinder(services, caller && new Map()),
  };
}
