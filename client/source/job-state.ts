/** How far a job has come, and what holds it up. */
import type { TuningJob } from '../../operator/api/job.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import {
  elapsedSeconds,
  finishedCount,
  hasEnded,
  WARNINGS,
  trueCondition,
  type Status,
} from '../../operator/api/status/status.ts';
import { secondsLeft } from '../../operator/engine/plan/ending.ts';
import { openRuns } from '../../operator/engine/state/attempt.ts';
import type { Notice } from '../display/job-views.ts';
import { INTERRUPTED } from './source.ts';

/**
 * Estimates a job's progress. `share` is the part of the trial budget or of the timeout that is spent, whichever is
 * larger. `secondsLeft` assumes the pace so far, and is absent if the job is paused or there is no estimate.
 */
export function estimateProgress(spec: Spec, status: Status, now: number): { share: number; secondsLeft?: number } {
  const [finished = finishedCount(status.counts), total = Infinity] = status.progress?.split('/').map(Number) ?? [];
  const elapsed = elapsedSeconds(status, now);
  const untilTimeout = Math.max(0, secondsLeft(spec, status, now));
  const share = Math.min(1, Math.max(finished / total, elapsed / (elapsed + untilTimeout)) || 0);
  const isMoving = finished > 0 && !trueCondition(status, 'Blocked');
  const left = Math.min(untilTimeout, isMoving ? (elapsed / finished) * Math.max(0, total - finished) : Infinity);
  const isPaused = !status.clock?.since || trueCondition(status, 'Suspended');
  return Number.isFinite(left) && !isPaused ? { share, secondsLeft: left } : { share };
}

/** Whether the status reflects the latest edit of the spec. A restored one does not, until the operator has taken it up. */
export function isCurrent({ metadata, status }: TuningJob): boolean {
  return (status?.observedGeneration ?? 0) >= metadata.generation && (status?.uid ?? metadata.uid) === metadata.uid;
}

export function isOver(job: TuningJob): boolean {
  return (hasEnded(job.status) && isCurrent(job)) || trueCondition(job.status, INTERRUPTED) !== undefined;
}

/** Whether nothing runs, and nothing will until the job is edited. */
export function isAtRest(job: TuningJob): boolean {
  return isOver(job) || (isCurrent(job) && job.status?.phase === 'Suspended' && openRuns(job.status).length === 0);
}

/** The conditions that a person should know of, the most serious first. */
export function noticesOf(status: Status | undefined): Notice[] {
  return (
    ['Failed', INTERRUPTED, 'Blocked', 'Queued', 'Suspended', 'Throttled', 'Complete', ...WARNINGS] as const
  ).flatMap((type) => {
    const condition = trueCondition(status, type);
    return condition ? { type, reason: condition.reason, message: condition.message } : [];
  });
}

export function isWarning({ type }: Pick<Notice, 'type'>): boolean {
  return WARNINGS.some((warning) => warning === type);
}
