import type { TuningJob } from '../../operator/api/job.ts';
import type { Status } from '../../operator/api/status/status.ts';
import { failureParts } from '../../operator/engine/results/outcome.ts';
import type { JobEvent } from './protocol.ts';

function inStatus(status: Status): Status {
  const withParts = <T extends NonNullable<Status['refit']> | Status['trials'][number]>(run: T): T =>
    run.state === 'Failed' ? { ...run, failure: failureParts(run) } : run;
  return { ...status, trials: status.trials.map(withParts), refit: status.refit && withParts(status.refit) };
}

/** Gives each failed trial the field `failure`, from which Python words the failure for a function. */
export function jobWithFailureParts(job: TuningJob): TuningJob {
  return job.status ? { ...job, status: inStatus(job.status) } : job;
}

/** Does what `jobWithFailureParts` does for the trials of an event. */
export function withFailureParts(event: JobEvent): JobEvent {
  if (event.kind === 'status') return { ...event, status: inStatus(event.status) };
  return event.kind === 'opened' && event.stored ? { ...event, stored: jobWithFailureParts(event.stored) } : event;
}
