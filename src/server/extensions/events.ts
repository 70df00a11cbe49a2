import type { AppliedEvent } from '../../changes/events.js';
import { stepsOf } from '../../changes/plan.js';
import { JOB_UPDATES, subscribe } from '../../stash/jobs.js';
import type { Services } from '../../toolkit/context.js';
import type { ChangeEvent, Events } from './contract.js';

const RECONNECT_MS = 5000;

function changeEvent({ report, tool, items }: AppliedEvent): ChangeEvent {
  const present = new Map(report.created.map(({ type, was, id, remote }) => [`${remote} ${type} ${was}`, id]));
  const entities = items.flatMap((item) =>
    stepsOf([item])
      .flatMap((step) => step.entities)
      // An entity that is only looked at has not changed.
      .filter(({ after }) => after === null || Object.keys(after).length > 0)
      .map(({ type, id }) => ({
        type,
        id: present.get(`${item.remote} ${type} ${id}`) ?? id,
        ...(item.remote && { remote: item.remote }),
      })),
  );
  const { change_id, applied, conflicts, failed } = report;
  return {
    change_id,
    tool,
    applied,
    conflicts,
    failed,
    entities: [...new Map(entities.map((entity) => [JSON.stringify(entity), entity])).values()],
  };
}

/** Listens to a subscription until `signal` aborts, coming back after Stash has been away. */
function keepSubscribed(start: (ended: () => void) => Promise<() => void>, signal: AbortSignal): void {
  let close = (): void => undefined;
  let timer: NodeJS.Timeout | undefined;
  const again = (): void => {
    clearTimeout(timer);
    if (!signal.aborted) timer = setTimeout(open, RECONNECT_MS).unref();
  };
  const open = (): void => {
    close();
    start(again).then((closeIt) => {
      close = closeIt;
      if (signal.aborted) close();
    }, again);
  };
  signal.addEventListener('abort', () => {
    clearTimeout(timer);
    close();
  });
  open();
}

type Source<Event> = (services: Services, hear: (event: Event) => void, signal: AbortSignal) => void;

export const EVENT_SOURCES: { [Name in keyof Events]: Source<Events[Name]> } = {
  change({ workspace }, hear, signal): void {
    const listener = (event: AppliedEvent): void => {
      if (!event.isEcho) hear(changeEvent(event));
    };
    workspace.listeners.add(listener);
    signal.addEventListener('abort', () => workspace.listeners.delete(listener));
  },
  job({ stash }, hear, signal): void {
    keepSubscribed((ended) => subscribe(stash.connection(), JOB_UPDATES, ({ job }) => hear(job), ended), signal);
  },
  scan({ stash }, hear, signal): void {
    const scans = 'subscription{scanCompleteSubscribe}';
    keepSubscribed((ended) => subscribe(stash.connection(), scans, () => hear(undefined), ended), signal);
  },
};
