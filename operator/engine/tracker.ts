/** How the engine talks to an experiment tracker, which follows a job and never steers it. */
import type { TuningJob } from '../api/job.ts';
import type { Condition, Status, Trial } from '../api/status.ts';
import type { Cause, RunId } from './attempt.ts';
import { clip } from './results/text.ts';
import { transitionTime } from './summary.ts';

const TRACKER_CONDITION = 'MlflowSynced';

/** Reasons of that condition: the job has ended and is all sent; it has ended and is not; there is no server for it. */
export const [SYNCED, CATCHING_UP, UNAVAILABLE] = ['Synced', 'CatchingUp', 'NotConfigured'];

export interface TrackerReport extends Cause, Pick<Status, 'mlflow'> {
  isWell: boolean;
}

export interface Tracker {
  /** Told of the job as it is stored, after each step. Never waits. */
  follow(job: TuningJob, archived: readonly Trial[]): void;
  /** For a trial's environment. Never rejects, and never takes two seconds. */
  variablesFor(run: RunId): Promise<Record<string, string>>;
  report(status: Status): TrackerReport;
  close(wasDeleted?: boolean): void;
}

export function trackerCondition(status: Status | undefined): Condition | undefined {
  return status?.conditions.find(({ type }) => type === TRACKER_CONDITION);
}

/** Whether an ended job has results that may yet reach its tracker. */
export function awaitsTracker(status: Status | undefined): boolean {
  return ![undefined, SYNCED, UNAVAILABLE].includes(trackerCondition(status)?.reason);
}

/** A freshly summarised status, with the tracker's condition added. */
export function withTracker(next: Status, before: Status, tracker: Tracker | undefined, now: number): Status {
  if (!tracker) return next;
  const { isWell, reason, message, mlflow } = tracker.report(next);
  const status = isWell ? 'True' : 'False';
  const lastTransitionTime = transitionTime(trackerCondition(before), status, now);
  const condition = {
    type: TRACKER_CONDITION,
    status,
    reason,
    message: clip(message, 1000),
    lastTransitionTime,
  } as const;
  return {
    ...next,
    mlflow,
    conditions: [...next.conditions, { ...condition, observedGeneration: next.observedGeneration }],
  };
}
