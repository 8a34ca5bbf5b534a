import type { TuningJob } from '../api/job.ts';
import type { Status, Trial } from '../api/status/status.ts';
import type { RunId } from './state/attempt.ts';

/** Follows one job and never steers it. MLflow, Events, metrics and the terminal's progress are each one of these. */
export interface JobObserver {
  /** Called after each write of the status. */
  statusWritten?(before: Status | undefined, after: Status): void;
  /** Called once in each step with the job as it is stored, whether or not the step wrote it. */
  jobStored?(job: TuningJob, archived: readonly Trial[]): void;
  /** Adds the observer's own fields and conditions to a status that is about to be written. */
  amendStatus?(next: Status, job: TuningJob, now: number): Status;
  /** Variables for an attempt's environment. It must not reject, and must answer within two seconds. */
  variablesFor?(run: RunId): Promise<Record<string, string>>;
  close?(wasDeleted: boolean): void;
}

export function combineObservers(all: JobObserver[]): Required<JobObserver> {
  return {
    statusWritten: (before, after) => all.forEach((each) => each.statusWritten?.(before, after)),
    jobStored: (job, archived) => all.forEach((each) => each.jobStored?.(job, archived)),
    amendStatus: (next, job, now) => all.reduce((status, each) => each.amendStatus?.(status, job, now) ?? status, next),
    async variablesFor(run) {
      const sets = await Promise.all(all.flatMap((each) => each.variablesFor?.(run) ?? []));
      return Object.fromEntries(sets.flatMap((variables) => Object.entries(variables)));
    },
    close: (wasDeleted) => all.forEach((each) => each.close?.(wasDeleted)),
  };
}
