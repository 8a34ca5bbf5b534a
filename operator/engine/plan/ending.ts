/** When a job ends, and why. Derived afresh from the spec each time, which is how lifting a limit reopens a job. */
import { LIMITS } from '../../api/limits.ts';
import { durationSeconds } from '../../api/schema/duration.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { meetsTargets } from '../../api/status/ranking.ts';
import { elapsedSeconds, finishedCount, type Status } from '../../api/status/status.ts';
import type { Cause } from '../state/attempt.ts';
import { exhaustionOf } from '../state/exhaustion.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { EARLY_TRIALS, type Totals } from '../state/totals.ts';
import { BROKEN_SCRIPT, brokenTrial } from './broken-setup.ts';

export interface Ending extends Cause {
  failed: boolean;
  /** Whether running trials are stopped, or left to finish. */
  stops: boolean;
}

export function trialBudget(spec: Spec): number {
  return spec.maxTrials ?? LIMITS.trials;
}

export function secondsLeft({ timeout }: Spec, status: Status, now: number): number {
  return timeout === undefined ? Infinity : durationSeconds(timeout) - elapsedSeconds(status, now);
}

function tooManyFailures({ maxFailedTrials }: Spec, { counts, failed, earlyFailures }: Totals): string | undefined {
  const remedy = (raise: string): string =>
    counts.succeeded > 0
      ? `correct the cause and ${raise}`
      : `correct the cause and run or submit the job again, or ${raise}`;
  if (maxFailedTrials === undefined) {
    return earlyFailures < EARLY_TRIALS
      ? undefined
      : `The first ${EARLY_TRIALS} trials all failed. To go on, ${remedy(`set maxFailedTrials above ${failed}`)}.`;
  }
  return failed <= maxFailedTrials
    ? undefined
    : `${failed} failed, and maxFailedTrials is ${maxFailedTrials}. To go on, ${remedy('raise it')}.`;
}

/** The limit that the job has reached, if any. `exhausted` says that the search has no untried point left. */
export function endingOf(
  { spec, generation, now, points }: Snapshot,
  status: Status,
  totals: Totals,
  exhausted: boolean,
): Ending | undefined {
  if (brokenTrial(spec, status, totals.counts.succeeded, generation)) {
    const message = 'The script cannot start. Correct it, and run or submit the job again.';
    return { reason: BROKEN_SCRIPT, message, failed: true, stops: secondsLeft(spec, status, now) <= 0 };
  }
  const failure = tooManyFailures(spec, totals);
  if (failure) return { reason: 'TooManyFailedTrials', message: failure, failed: true, stops: true };

  const winner = totals.front.find(({ metrics }) => meetsTargets(spec.objectives, metrics));
  const timedOut = secondsLeft(spec, status, now) <= 0;
  const stops = timedOut || winner !== undefined;
  const complete = (reason: string, message: string): Ending => ({ reason, message, failed: false, stops });
  if (winner) return complete('TargetReached', `Trial ${winner.number} reached the target.`);

  const unfinished = totals.nextNumber - finishedCount(totals.counts);
  if (totals.spent >= trialBudget(spec))
    return complete('MaxTrialsReached', `The budget of ${trialBudget(spec)} is spent.`);
  if (exhausted && unfinished === 0) return { ...exhaustionOf({ spec, points }, totals), failed: false, stops };
  const isOutOfPatience = (status.trialsSinceBest ?? 0) >= (spec.patience ?? Infinity);
  if (isOutOfPatience && !(timedOut && unfinished > 0)) {
    return complete('NoProgress', `No new best in ${status.trialsSinceBest ?? 0} trials.`);
  }
  const timeout = typeof spec.timeout === 'number' ? `${spec.timeout}s` : (spec.timeout ?? '');
  return timedOut ? complete('TimeoutReached', `The timeout of ${timeout} has passed.`) : undefined;
}

/** A job that ends with no `best`, or whose refit failed, has failed, whichever limit ended it. */
export function finalEnding(ending: Ending, spec: Spec, status: Status, totals: Totals): Ending {
  const fail = (reason: string, message: string): Ending => ({ ...ending, reason, message, failed: true });
  if (ending.failed) return ending;
  if (!totals.best) {
    return totals.counts.succeeded > 0
      ? fail('NoFeasibleTrial', `${ending.message} No trial met the constraints.`)
      : fail('NoSuccessfulTrial', `${ending.message} No trial succeeded.`);
  }
  return spec.refit && status.refit?.state === 'Failed'
    ? fail('RefitFailed', `The refit failed: ${status.refit.message ?? ''}. Any edit of the spec runs it again.`)
    : ending;
}
