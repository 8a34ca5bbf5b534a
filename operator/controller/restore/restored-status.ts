/** What becomes of a status that was written for an earlier object, such as the job that a backup was made of. */
import type { Metadata } from '../../api/job.ts';
import { pausedClock } from '../../api/status/clock.ts';
import { transitionTime, trueCondition, type Status, type Trial } from '../../api/status/status.ts';
import { isBeforeCreation } from '../../contract/holds.ts';
import type { Cause } from '../../engine/state/attempt.ts';

/**
 * Fits a status to the object that now holds it. The trials' generations go on from where they were, and the time in
 * the backup does not count toward the timeout. A status that fits already stays as it is.
 */
export function fitted(status: Status, metadata: Metadata): Status {
  const { observedGeneration, generationOffset = 0, trials, clock } = status;
  const reached = Math.max(observedGeneration + generationOffset, ...trials.map(({ generation = 0 }) => generation));
  return {
    ...status,
    observedGeneration: Math.min(observedGeneration, metadata.generation),
    generationOffset: Math.max(generationOffset, reached - metadata.generation) || undefined,
    clock: isBeforeCreation(clock?.since, metadata) ? pausedClock(status) : clock,
  };
}

/**
 * The status as the job's own, marked so that the engine looks at the job even if it has ended. The first release's
 * status of a job with no success is not marked, since the job would then count as corrected, and start over.
 */
export function owned(status: Status, { uid }: Metadata): Status {
  const wouldStartOver = status.setup === undefined && status.counts.succeeded === 0 && status.counts.failed > 0;
  return { ...status, uid, observedGeneration: wouldStartOver ? status.observedGeneration : 0 };
}

/** The status with the condition `Blocked`. All else stays as it was, since it may be the only copy. */
export function blocked(status: Status, cause: Cause, { generation }: Metadata, now: number): Status {
  const conditions = ['Blocked', 'Stalled'].map((type) => ({
    ...{ type, status: 'True' as const, reason: cause.reason, message: cause.message, observedGeneration: generation },
    lastTransitionTime: transitionTime(trueCondition(status, type), 'True', now),
  }));
  const others = status.conditions.filter(({ type }) => !conditions.some((each) => each.type === type));
  return { ...status, observedGeneration: generation, reason: cause.reason, conditions: [...others, ...conditions] };
}

/**
 * Whether a first archive belongs with a status, and not with another job that once had the same name. Two such jobs
 * never ran at the same time.
 */
export function belongsWith(status: Status, [first]: Trial[]): boolean {
  if (first?.createTime === undefined) return true;
  const planned = Date.parse(first.createTime);
  const later = status.trials.find(({ number }) => number > first.number);
  const latest = Date.parse(later?.createTime ?? status.completionTime ?? '') || Infinity;
  return planned >= Date.parse(status.startTime ?? '') && planned <= latest;
}
