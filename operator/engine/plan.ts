/** The second half of a step: which trials stop, run again, or are new. */
import type { Params } from '../api/space.ts';
import { finishedCount, isOpen, type Refit, type Status, type Trial } from '../api/status.ts';
import { attemptKey, isAlive, refitRuns, runsOf, type Latest, type Progress } from './attempt.ts';
import { endingOf, trialBudget, type Ending } from './ending.ts';
import { nextAttempt, stopRun } from './run.ts';
import { initialTrialsLeft, isExhausted, isPaused, type Situation } from './situation.ts';
import type { Tally } from './tally.ts';
import { newTrial, resumeTrial, stopTrial } from './trial.ts';

export interface Plan {
  status: Status;
  /** The number of the first new trial. */
  number: number;
  /** One entry per new trial that there is room for: its `initialTrials` values, if it has any. */
  wanted: (Params | undefined)[];
}

function progressOf(runs: Latest[], { sightings }: Situation): (Progress | undefined)[] {
  return runs.filter(({ run }) => isOpen(run)).map(({ id }) => sightings.get(attemptKey(id))?.progress);
}

/** Has a result that is still on its way into the status, so it must not be stopped. */
function hasResultWaiting(runs: Latest[], situation: Situation): boolean {
  return progressOf(runs, situation).some((progress) => progress?.kind === 'exited');
}

/** Neither runs nor is about to, so nothing is lost by stopping it. */
function isIdle(runs: Latest[], situation: Situation): boolean {
  return progressOf(runs, situation).every(
    (progress) => !progress || (progress.kind === 'waiting' && progress.obstacle),
  );
}

/** How many trials may be open, and the reason that any beyond them are stopped with. */
function allowance(situation: Situation, tally: Tally, ending: Ending | undefined): [number, string] {
  const { spec, problems, interrupted } = situation;
  if (interrupted) return [0, 'Interrupted'];
  if (problems.length > 0) return [0, 'InvalidSpec'];
  if (ending) return [0, ending.reason];
  if (spec.suspend) return [0, 'Suspended'];
  const budgetLeft = trialBudget(spec) - finishedCount(tally.counts);
  return budgetLeft < spec.parallelism ? [budgetLeft, 'MaxTrialsReached'] : [spec.parallelism, 'ParallelismLowered'];
}

function planRefit(status: Status, situation: Situation, tally: Tally, ending: Ending | undefined): Refit | undefined {
  const { spec, generation, now, problems } = situation;
  const { refit } = status;
  const { best } = tally;
  const isDue = spec.refit && ending && !ending.failed && !status.trials.some(isOpen);
  const mayStart = !isPaused(situation) && problems.length === 0;
  if (refit && isOpen(refit)) {
    const runs = refitRuns(status);
    const mustStop = !isDue || situation.interrupted || (!mayStart && isIdle(runs, situation));
    return mustStop && !hasResultWaiting(runs, situation) ? { ...refit, ...stopRun(refit, 'Interrupted', now) } : refit;
  }
  if (!isDue || !mayStart || !best || [...situation.sightings.values()].some(isAlive)) return refit;
  const chosen = { number: best.number, params: best.params };
  if (!refit) return { ...chosen, state: 'Pending', generation };
  const isSettled = refit.state === 'Succeeded' || (refit.state === 'Failed' && refit.generation === generation);
  if (isSettled && refit.number === best.number) return refit;
  return { ...chosen, ...nextAttempt({ state: refit.state, attempt: refit.attempt }, generation) };
}

export function plan(recorded: Status, situation: Situation): Plan {
  const { spec, now, size, sightings } = situation;
  const tally = situation.archived.with(recorded.trials);
  const exhausted = isExhausted(situation, recorded, tally);
  const ending = endingOf(spec, recorded, tally, exhausted, now);
  const [allowed, reason] = allowance(situation, tally, ending);

  const open = recorded.trials.filter(isOpen);
  const stopsAll = situation.interrupted || ending?.stops;
  const canStop = (trial: Trial): boolean =>
    stopsAll ? !hasResultWaiting(runsOf(trial), situation) : isIdle(runsOf(trial), situation);
  const stopping = new Set(open.length > allowed ? open.filter(canStop).slice(allowed - open.length) : []);

  // A trial that was told to stop holds its slot, and its GPU, until it has.
  const leaving = [...sightings.values()].filter(isAlive).map(({ id }) => id.trial);
  const busy = new Set([...open.map(({ number }) => number), ...leaving]);
  const free = Math.max(0, Math.min(allowed - open.length, spec.parallelism - busy.size));
  const resuming = new Set(recorded.trials.filter(({ state }) => state === 'Stopped').slice(0, free));

  const trials = recorded.trials.map((trial) => {
    if (stopping.has(trial)) return stopTrial(trial, reason, now);
    return resuming.has(trial) ? resumeTrial(trial, situation) : trial;
  });
  const status = { ...recorded, trials };
  const slots = exhausted || situation.hold ? 0 : free - resuming.size;
  const count = slots > 0 ? Math.min(slots, size.vacancies(trials)) : 0;
  const firstInitial = status.initialTrialsPlanned ?? 0;
  return {
    status: { ...status, refit: planRefit(status, situation, tally, ending) },
    number: tally.nextNumber,
    wanted: Array.from({ length: count }, (_, i) => spec.initialTrials?.[firstInitial + i]?.params),
  };
}

/** Adds a trial for each suggested point. */
export function admit({ status, number }: Plan, points: Params[], situation: Situation): Status {
  if (points.length === 0) return status;
  const initial = Math.min(points.length, initialTrialsLeft(situation, status));
  return {
    ...status,
    trials: [...status.trials, ...points.map((params, i) => newTrial(number + i, params, situation))],
    ...(initial > 0 && {
      initialTrialsPlanned: (status.initialTrialsPlanned ?? 0) + initial,
      baseline: status.baseline ?? { number },
    }),
  };
}
