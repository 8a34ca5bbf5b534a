import type { Status } from '../../operator/api/status/status.ts';
import { failureParts } from '../../operator/engine/results/outcome.ts';
import type { JobEvent } from './protocol.ts';

function inStatus(status: Status): Status {
  const withParts = <T extends NonNullable<Status['refit']> | Status['trials'][number]>(run: T): T =>
    run.state === 'Failed' ? { ...run, failure: failureParts(run) } : run;
  return { ...status, trials: status.trials.map(withParts), refit: status.refit && withParts(status.refit) };
}

/** Gives each failed trial of an event the field `failure`, from which Python words the failure for a function. */
export function withFailureParts(event: JobEvent): JobEvent {
  if (event.kind === 'status') return { ...event, status: inStatus(event.status) };
  if (event.kind !== 'opened' || !event.stored?.status) return event;
  return { ...event, stored: { ...event.stored, status: inStatus(event.stored.status) } };
}
