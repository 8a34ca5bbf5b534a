/** Decides which trials stop, run again, or are new. */
import type { Params } from '../../api/space/space.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { racesRuns } from '../../api/spec/validation.ts';
import { isOpen, type Refit, type Status, type Trial } from '../../api/status/status.ts';
import { nextAttempt, stopRun } from '../record/run.ts';
import { newTrial, resumeTrial, stopTrial } from '../record/trial.ts';
import { addedTrialProblems } from '../state/added-trial.ts';
import { attemptKey, isAlive, refitRuns, runsOf, type Progress, type RunWithId } from '../state/attempt.ts';
import { initialTrialsLeft, isExhausted, isPaused, waitingAdditions, type Snapshot } from '../state/snapshot.ts';
import type { Totals } from '../state/totals.ts';
import { endingOf, trialBudget, type Ending } from './ending.ts';
import { summarize } from './summary.ts';

export interface Plan {
  status: Status;
  /** The number of the first new trial. */
  number: number;
  /** One entry per new trial that there is room for: the values that it was given, if any. */
  wanted: (Params | undefined)[];
  /** The indexes in `steering.add` of the new trials that were added by hand. Those trials come first in `wanted`. */
  added: number[];
}

function progressOf(runs: RunWithId[], { attempts }: Snapshot): (Progress | undefined)[] {
  return runs.filter(({ run }) => isOpen(run)).map(({ id }) => attempts.get(attemptKey(id))?.progress);
}

/** Whether a result is still on its way into the status, in which case the run must not be stopped. */
function hasResultWaiting(runs: RunWithId[], snapshot: Snapshot): boolean {
  return progressOf(runs, snapshot).some((progress) => progress?.kind === 'exited');
}

/** Whether no attempt runs or is about to, so that nothing is lost by stopping. */
function isIdle(runs: RunWithId[], snapshot: Snapshot): boolean {
  return progressOf(runs, snapshot).every((progress) => !progress || (progress.kind === 'waiting' && progress.cause));
}

/** Whether a raced trial is under way, and its next run is about to start. Like any running trial, it may finish. */
function isBetweenRuns(trial: Trial, snapshot: Snapshot): boolean {
  const { spec, refusal, problems } = snapshot;
  const canLaunch = !refusal && problems.length === 0;
  return (
    racesRuns(spec) && trial.state === 'Running' && canLaunch && !progressOf(runsOf(trial), snapshot).some(Boolean)
  );
}

/** How many trials may be open, and the reason that any beyond them are stopped with. */
function allowance(snapshot: Snapshot, budgetLeft: number, ending: Ending | undefined): [number, string] {
  const { spec, problems, interrupted } = snapshot;
  if (interrupted) return [0, 'Interrupted'];
  if (problems.length > 0) return [0, 'InvalidSpec'];
  if (ending) return [0, ending.reason];
  if (spec.suspend) return [0, 'Suspended'];
  return budgetLeft < spec.parallelism ? [budgetLeft, 'MaxTrialsReached'] : [spec.parallelism, 'ParallelismLowered'];
}

interface Changes {
  /** The trials to stop, each with the reason. */
  stopping: Map<Trial, string>;
  resuming: Trial[];
  /** How many new trials may start. */
  slots: number;
}

/**
 * Decides which of `trials` stop or resume, and how many new ones may start, to stay within their `allowance`. `room`
 * is how many more trials the job's parallelism allows.
 */
function changesFor(
  trials: Trial[],
  budgetLeft: number,
  ending: Ending | undefined,
  room: number,
  snapshot: Snapshot,
): Changes {
  const [allowed, reason] = allowance(snapshot, budgetLeft, ending);
  const open = trials.filter(isOpen);
  const stopsAll = snapshot.interrupted || ending?.stops;
  const canStop = (trial: Trial): boolean =>
    stopsAll
      ? !hasResultWaiting(runsOf(trial), snapshot)
      : isIdle(runsOf(trial), snapshot) && !isBetweenRuns(trial, snapshot);
  const stopping = open.length > allowed ? open.filter(canStop).slice(allowed - open.length) : [];
  const free = Math.max(0, Math.min(allowed - open.length, room));
  const resuming = trials.filter(({ state }) => state === 'Stopped').slice(0, free);
  return { stopping: new Map(stopping.map((trial) => [trial, reason])), resuming, slots: free - resuming.length };
}

function planRefit(status: Status, snapshot: Snapshot, totals: Totals, ending: Ending | undefined): Refit | undefined {
  const { spec, generation, now, problems } = snapshot;
  const { refit } = status;
  const { best } = totals;
  const isSearchOver = !status.trials.some(isOpen) && waitingAdditions(snapshot, totals).length === 0;
  const isDue = spec.refit && ending && !ending.failed && isSearchOver;
  const mayStart = !isPaused(snapshot) && problems.length === 0;
  if (refit && isOpen(refit)) {
    const runs = refitRuns(status);
    const mustStop = !isDue || snapshot.interrupted || (!mayStart && isIdle(runs, snapshot));
    return mustStop && !hasResultWaiting(runs, snapshot) ? { ...refit, ...stopRun(refit, 'Interrupted', now) } : refit;
  }
  if (!isDue || !mayStart || !best || [...snapshot.attempts.values()].some(isAlive)) return refit;
  const chosen = { number: best.number, params: best.params };
  if (!refit) return { ...chosen, state: 'Pending', generation };
  const isSettled = refit.state === 'Succeeded' || (refit.state === 'Failed' && refit.generation === generation);
  if (isSettled && refit.number === best.number) return refit;
  return { ...chosen, ...nextAttempt({ state: refit.state, attempt: refit.attempt }, generation) };
}

/**
 * Whether an entry of `steering.add` needs a run. An entry that has a result, or is invalid, is recorded without one.
 */
function isRunnable(spec: Spec, index: number): boolean {
  const entry = spec.steering?.add?.[index];
  return entry !== undefined && !entry.metrics && addedTrialProblems(spec, entry).length === 0;
}

export function plan(recorded: Status, snapshot: Snapshot): Plan {
  const { spec, now, size, attempts } = snapshot;
  const totals = snapshot.archived.with(recorded.trials);
  const exhausted = isExhausted(snapshot, recorded, totals);
  const ending = endingOf(snapshot, recorded, totals, exhausted);
  // A trial that was told to stop keeps its slot, and its GPU, until it has really stopped.
  const stillActive = [...attempts.values()].filter(isAlive).map(({ id }) => id.trial);
  const busy = new Set([...recorded.trials.filter(isOpen).map(({ number }) => number), ...stillActive]);
  const room = spec.parallelism - busy.size;

  // Trials that were added by hand go first, and no limit of the job holds for them.
  const byHand = recorded.trials.filter((trial) => trial.added !== undefined);
  const searched = recorded.trials.filter((trial) => trial.added === undefined);
  const first = changesFor(byHand, Infinity, undefined, room, snapshot);
  const added = waitingAdditions(snapshot, totals)
    .slice(0, first.slots)
    .filter((index) => isRunnable(spec, index));
  const roomLeft = room - first.resuming.length - added.length;
  const rest = changesFor(searched, trialBudget(spec) - totals.spent, ending, roomLeft, snapshot);

  const resuming = new Set([...first.resuming, ...rest.resuming]);
  const trials = recorded.trials.map((trial) => {
    const reason = first.stopping.get(trial) ?? rest.stopping.get(trial);
    if (reason) return stopTrial(trial, reason, now);
    return resuming.has(trial) ? resumeTrial(trial, snapshot) : trial;
  });
  const status = { ...recorded, trials };
  const slots = snapshot.waitCause ? 0 : added.length + (exhausted ? 0 : rest.slots);
  const count = slots > 0 ? Math.min(slots, size.vacancies(trials)) : 0;
  const firstInitial = status.initialTrialsPlanned ?? 0;
  const given = [
    ...added.map((index) => spec.steering?.add?.[index]),
    ...(spec.initialTrials?.slice(firstInitial) ?? []),
  ];
  return {
    status: { ...status, refit: planRefit(status, snapshot, totals, ending) },
    number: totals.nextNumber,
    wanted: Array.from({ length: count }, (_, i) => given[i]?.params),
    added,
  };
}

function addTrials({ status, number, wanted, added }: Plan, points: Params[], snapshot: Snapshot): Status {
  // Learning that the space is spent may end the search, and so call for the refit.
  if (points.length === 0) return wanted.length > 0 ? plan(status, snapshot).status : status;
  const initial = Math.min(points.length - added.length, initialTrialsLeft(snapshot, status));
  const trials = points.map((params, i) => ({
    ...newTrial(number + i, params, snapshot),
    ...(i < added.length && { added: added[i] }),
  }));
  return {
    ...status,
    trials: [...status.trials, ...trials],
    ...(initial > 0 && {
      initialTrialsPlanned: (status.initialTrialsPlanned ?? 0) + initial,
      baseline: status.baseline ?? { number: number + added.length },
    }),
  };
}

/** The status to store: the plan, with a new trial for each suggested point, and with its summary. */
export function withSuggestions(planned: Plan, points: Params[], snapshot: Snapshot): Status {
  return summarize(addTrials(planned, points, snapshot), snapshot);
}
