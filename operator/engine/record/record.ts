/** Puts what the attempts did into the status. */
import { own } from '../../api/json.ts';
import { requiredMetrics } from '../../api/spec.ts';
import { isFinished, isOpen, type Refit, type Status, type Trial } from '../../api/status.ts';
import { attemptKey, refitRuns } from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { advanceRun } from './run.ts';
import { advanceTrial } from './trial.ts';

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

function countSinceBest(before: Status, finished: Trial[], { archived }: Snapshot): number | undefined {
  if (finished.length === 0) return before.trialsSinceBest;
  const totals = archived.with(before.trials.filter(isFinished));
  return finished.reduce((count, trial) => (totals.add(trial) ? 0 : count + 1), before.trialsSinceBest ?? 0);
}

export function record(snapshot: Snapshot): Recorded {
  const { status: before, size, spec } = snapshot;
  const finished: Trial[] = [];
  let room: number | undefined;
  let deferred = false;
  const trials = before.trials.map((trial) => {
    const next = isOpen(trial) ? advanceTrial(trial, snapshot) : trial;
    if (next === trial || !isFinished(next)) return next;
    const left = (room ?? size.room(before.trials)) - size.costOfFinishing(next);
    deferred ||= left < 0;
    if (left < 0) return trial;
    room = left;
    finished.push(next);
    return next;
  });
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
