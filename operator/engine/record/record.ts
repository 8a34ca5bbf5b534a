/** Puts what the attempts did into the status. */
import { jsonBytes, own } from '../../api/json.ts';
import { requiredMetrics } from '../../api/spec/spec.ts';
import { isFinished, isOpen, plannedCount, type Refit, type Status, type Trial } from '../../api/status/status.ts';
import { attemptKey, refitRuns } from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { advanceRun } from './run.ts';
import { causeToEnd, finishedAdditions } from './steering.ts';
import { advanceTrial, pruneTrial } from './trial.ts';

export interface Recorded {
  status: Status;
  /** The trials that finished in this step, in the order in which they ended. */
  finished: Trial[];
  /** Whether results were left with their attempts, for want of room until the next archive. */
  deferred: boolean;
}

function advanceRefit(status: Status, snapshot: Snapshot): Refit | undefined {
  const [latest] = refitRuns(status);
  if (!latest || !isOpen(latest.run)) return status.refit;
  const run = advanceRun(latest.run, snapshot.attempts.get(attemptKey(latest.id)), snapshot);
  return { number: latest.owner.number, params: latest.owner.params, ...run };
}

function advance(trial: Trial, snapshot: Snapshot): Trial {
  const next = isOpen(trial) ? advanceTrial(trial, snapshot) : trial;
  const cause = !isFinished(next) && causeToEnd(next, snapshot);
  return cause ? pruneTrial(next, cause, snapshot) : next;
}

/**
 * The new `trialsSinceBest`. A trial that was added by hand resets the count if it is a new best, but never raises it.
 */
function countSinceBest(before: Status, finished: Trial[], { archived }: Snapshot): number | undefined {
  if (finished.length === 0) return before.trialsSinceBest;
  const totals = archived.with(before.trials.filter(isFinished));
  return finished.reduce((count, trial) => {
    const { spent } = totals;
    return totals.add(trial) ? 0 : count + totals.spent - spent;
  }, before.trialsSinceBest ?? 0);
}

export function record(snapshot: Snapshot): Recorded {
  const { status: before, size, spec } = snapshot;
  const finished: Trial[] = [];
  let room: number | undefined;
  let deferred = false;
  const admit = (trial: Trial, cost: number): boolean => {
    const left = (room ?? size.room(before.trials)) - cost;
    deferred ||= left < 0;
    if (left < 0) return false;
    room = left;
    finished.push(trial);
    return true;
  };
  const trials = before.trials.map((trial) => {
    const next = advance(trial, snapshot);
    return next === trial || !isFinished(next) || admit(next, size.costOfFinishing(next)) ? next : trial;
  });
  for (const addition of finishedAdditions(snapshot)) {
    const trial = { number: plannedCount(before.counts) + trials.length - before.trials.length, ...addition };
    if (admit(trial, jsonBytes(trial) + 1)) trials.push(trial);
  }
  finished.sort((a, b) => Date.parse(a.endTime ?? '') - Date.parse(b.endTime ?? '') || a.number - b.number);

  const first = finished.find(({ number, state }) => number === before.baseline?.number && state === 'Succeeded');
  const status: Status = {
    ...before,
    trials,
    refit: advanceRefit(before, snapshot),
    trialsSinceBest: countSinceBest(before, finished, snapshot),
    baseline: first
      ? { number: first.number, value: own(first.metrics, requiredMetrics(spec)[0] ?? '') }
      : before.baseline,
  };
  return { status, finished, deferred };
}
