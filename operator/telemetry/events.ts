/** The changes of a job that become an Event, or a line of their own in a local run. */
import { CATCHING_UP, mlflowCondition } from '../api/status/mlflow-condition.ts';
import { hasEnded, WARNINGS, trueCondition, type Status } from '../api/status/status.ts';
import type { Cause } from '../engine/state/attempt.ts';

export interface JobEvent extends Cause {
  type: 'Normal' | 'Warning';
}

/** How many failed trials get an Event: enough to show a broken script, and too few to flood a long job's Events. */
export const FAILURES_ANNOUNCED = 3;

function firstFailures(before: Status | undefined, after: Status): JobEvent[] {
  const announced = before?.counts.failed ?? 0;
  if (announced >= FAILURES_ANNOUNCED) return [];
  const known = new Set(before?.trials.filter(({ state }) => state === 'Failed').map(({ number }) => number));
  return after.trials
    .filter(({ state, number }) => state === 'Failed' && !known.has(number))
    .slice(0, FAILURES_ANNOUNCED - announced)
    .map(({ number, reason = '', message = '' }) => ({
      type: 'Warning',
      reason: 'TrialFailed',
      message: `Trial ${number} failed with ${reason}: ${message}`,
    }));
}

function mlflowFailure(before: Status | undefined, after: Status): JobEvent[] {
  const earlier = mlflowCondition(before);
  const now = mlflowCondition(after);
  const isNew = now?.status === 'False' && now.reason !== CATCHING_UP && earlier?.reason !== now.reason;
  return isNew ? [{ type: 'Warning', reason: 'MlflowBehind', message: now.message }] : [];
}

export function eventsFor(before: Status | undefined, after: Status): JobEvent[] {
  const normal = (happened: unknown, reason: string, message: string): JobEvent[] =>
    happened ? [{ type: 'Normal', reason, message }] : [];
  const began = (condition: string, type: JobEvent['type'], reason = condition): JobEvent[] => {
    const now = trueCondition(after, condition);
    // The message of `OutsideSpace` changes only if other values are given, and a person should hear of those too.
    const field = condition === 'OutsideSpace' ? 'message' : 'reason';
    if (!now || now[field] === trueCondition(before, condition)?.[field]) return [];
    return [{ type, reason, message: now.reason === condition ? now.message : `${now.reason}: ${now.message}` }];
  };
  const lifted = (condition: string): unknown =>
    trueCondition(before, condition) && !trueCondition(after, condition) && !hasEnded(after);
  return [
    ...normal(after.startTime && !before?.startTime, 'Started', `Searching with seed ${after.seed ?? ''}.`),
    ...normal(hasEnded(before) && !hasEnded(after), 'Reopened', 'The limit that ended the job was lifted.'),
    ...normal(lifted('Suspended'), 'Resumed', 'Trials start again.'),
    ...normal(lifted('Blocked'), 'Unblocked', 'Nothing holds the trials up any more.'),
    ...firstFailures(before, after),
    ...mlflowFailure(before, after),
    ...began('Suspended', 'Normal'),
    ...began('Blocked', 'Warning'),
    ...began('Throttled', 'Warning'),
    ...WARNINGS.flatMap((condition) => began(condition, 'Warning')),
    ...began('Complete', 'Normal', 'Completed'),
    ...began('Failed', 'Warning'),
  ];
}
