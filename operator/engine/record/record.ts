/** Puts what the attempts did into the status. */
import { jsonBytes, own } from '../../api/json.ts';
import { requiredMetrics } from '../../api/spec/spec.ts';
import { isFinished, isOpen, plannedCount, type Refit, type Status, type Trial } from '../../api/status/status.ts';
import { attemptKey, refitRuns } from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { advanceRun } from './run.ts';
import { causeToEnd, finishedAdditions } from './steering.ts';
import { advanceTrial, pruneTrial } from './trial.ts';
import { foundSpace } from '../../api/space/learned.ts';
import { learn } from './learning.ts';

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
  let space = spec.learnSpace ? foundSpace(spec.space, before.space) : undefined;
  const trials = [...before.trials];
  /** Returns a finished trial as it is to be stored, or undefined if there is no room for it yet. */
  const admit = (given: Trial, costOf: (trial: Trial) => number): Trial | undefined => {
    const lesson = space && learn({ trial: given, space }, trials, snapshot);
    const trial = lesson?.trial ?? given;
    const left = (room ?? size.room(before.trials)) - costOf(trial);
    deferred ||= left < 0;
    if (left < 0) return undefined;
    room = left;
    space = lesson && [...lesson.space];
    finished.push(trial);
    return trial;
  };
  for (const [index, trial] of before.trials.entries()) {
    const next = advance(trial, snapshot);
    const hasFinished = next !== trial && isFinished(next);
    trials[index] = hasFinished ? (admit(next, (each) => size.costOfFinishing(each)) ?? trial) : next;
  }
  for (const addition of finishedAdditions(snapshot)) {
    const number = plannedCount(before.counts) + trials.length - before.trials.length;
    const trial = admit({ number, ...addition }, (each) => jsonBytes(each) + 1);
    if (trial) trials.push(trial);
  }
  finished.sort((a, b) => Date.parse(a.endTime ?? '') - Date.parse(b.endTime ?? '') || a.number - b.number);

  const first = finished.find(({ number, state }) => number === before.baseline?.number && state === 'Succeeded');
  const status: Status = {
    ...before,
    trials,
    ...(space && { space }),
    refit: advanceRefit(before, snapshot),
    trialsSinceBest: countSinceBest(before, finished, snapshot),
    baseline: first
      ? { number: first.number, value: own(first.metrics, requiredMetrics(spec)[0] ?? '') }
      : before.baseline,
  };
  return { status, finished, deferred };
}
