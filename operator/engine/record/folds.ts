/** A trial that has several runs, which are its folds or repeats: when each runs, and what they add up to. */
import { own } from '../../api/json.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import { racesRuns, runAt, runCount } from '../../api/spec/validation.ts';
import { isOpen, isoTime, type Curve, type Metrics, type Run, type Trial } from '../../api/status/status.ts';
import { AWAITS_TURN, type Cause } from '../state/attempt.ts';
import { LOST_RACE } from '../state/counted.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { stopRun } from './run.ts';

/** Why a trial was pruned after these of its folds or repeats, such as `2 of 5 folds`. */
export function lostRace(runs: string): Cause {
  return { reason: LOST_RACE, message: `it trailed the best trial after ${runs}, so its value is an estimate` };
}

/** Makes the pending runs of a raced trial wait, all but the first. None of them may have an attempt yet. */
export function inTurn(folds: Run[], spec: Spec): Run[] {
  const first = folds.findIndex(isOpen);
  return folds.map((fold, i) =>
    racesRuns(spec) && i > first && isOpen(fold) ? { ...fold, reason: AWAITS_TURN } : fold,
  );
}

export function newFolds(spec: Spec): Run[] | undefined {
  const length = runCount(spec);
  return length === undefined
    ? undefined
    : inTurn(
        Array.from({ length }, () => ({ state: 'Pending' })),
        spec,
      );
}

/** Lets the first open run start. If an edit has ended the race, all of them may. */
function withNextDue(folds: Run[], spec: Spec): Run[] {
  const first = folds.findIndex(isOpen);
  const isDue = (fold: Run, i: number): boolean => fold.reason === AWAITS_TURN && (i === first || !racesRuns(spec));
  return folds.map((fold, i) => (isDue(fold, i) ? { ...fold, reason: undefined } : fold));
}

function meanAndSpread(folds: Run[]): Pick<Trial, 'metrics' | 'spread'> {
  const columns = Object.keys(folds[0]?.metrics ?? {}).flatMap((name) => {
    const values = folds.flatMap(({ metrics }) => own(metrics, name) ?? []);
    if (values.length < folds.length) return [];
    // Summing first is exact more often; dividing first cannot overflow.
    const quick = values.reduce((sum, value) => sum + value) / values.length;
    const mean = Number.isFinite(quick) ? quick : values.reduce((sum, value) => sum + value / values.length, 0);
    const scale = Math.sqrt(values.length);
    return [{ name, mean, spread: Math.hypot(...values.map((value) => value / scale - mean / scale)) }];
  });
  const column = (field: 'mean' | 'spread'): Metrics => Object.fromEntries(columns.map((c) => [c.name, c[field]]));
  return { metrics: column('mean'), spread: column('spread') };
}

/** Once a trial is finished, its folds keep only the required metrics, and the trial has the failure's details. */
function briefFold({ message, logTail, metrics, ...fold }: Run, spec: Spec): Run {
  const required = requiredMetrics(spec);
  const kept = metrics && Object.fromEntries(Object.entries(metrics).filter(([name]) => required.includes(name)));
  return { ...fold, metrics: kept };
}

/** A raced trial's curve: the objective of each run that has succeeded, with the steps counted from 1. */
function curveOf(folds: Run[], spec: Spec): Curve | undefined {
  const [metric = ''] = requiredMetrics(spec);
  const curve = folds.flatMap(({ metrics }, i): Curve => {
    const value = own(metrics, metric);
    return value === undefined ? [] : [[i + 1, value]];
  });
  return racesRuns(spec) && curve.length > 0 ? curve : undefined;
}

/** A run's name in a message, such as `fold 2`, `repeat 1` or `repeat 1, fold 2`. */
function nameOf(spec: Spec, index: number): string {
  const parts = Object.entries(runAt(spec, index)).map((part) => part.join(' '));
  return parts.join(', ') || `fold ${index}`;
}

/** A race is judged only between two runs, so it never stops one, and never ends a trial that was added by hand. */
function hasLostRace({ number, added, curve }: Trial, folds: Run[], { pruner }: Snapshot): boolean {
  const open = folds.filter(isOpen);
  const isBetweenRuns = open.length > 0 && open.every(({ reason }) => reason === AWAITS_TURN);
  return isBetweenRuns && added === undefined && curve !== undefined && pruner?.shouldPrune(number, curve) === true;
}

/** The trial with these runs, and with the state that follows from them. */
export function fromFolds(trial: Trial, folds: Run[], snapshot: Snapshot): Trial {
  const { spec, now } = snapshot;
  const times = (field: 'startTime' | 'endTime'): number[] =>
    folds.flatMap((fold) => (fold[field] ? Date.parse(fold[field]) : []));
  const startTime = times('startTime').length > 0 ? isoTime(Math.min(...times('startTime'))) : undefined;
  const generation = Math.max(trial.generation ?? 0, ...folds.map((fold) => fold.generation ?? 0));
  const base = { ...trial, startTime, generation, curve: curveOf(folds, spec) };
  const ended = (whyStopped: string): Trial => ({
    ...base,
    endTime: isoTime(Math.max(...times('endTime'))),
    folds: folds.map((fold) => briefFold(isOpen(fold) ? stopRun(fold, whyStopped, now) : fold, spec)),
  });
  // One fold that has failed, or pruned itself, decides the whole trial.
  const decisive = folds.find(({ state }) => state === 'Failed') ?? folds.find(({ state }) => state === 'Pruned');
  if (decisive) {
    const { state, reason, message = '', exitCode, logTail } = decisive;
    const details = { reason, message: `${nameOf(spec, folds.indexOf(decisive))}: ${message}`, exitCode, logTail };
    return { ...ended(state === 'Pruned' ? 'FoldPruned' : 'FoldFailed'), state, ...details };
  }
  if (!folds.some(isOpen)) return { ...ended(''), state: 'Succeeded', ...meanAndSpread(folds) };
  if (hasLostRace(base, folds, snapshot)) {
    const runs = `${base.curve?.length ?? 0} of ${folds.length} ${spec.validation?.repeats ? 'runs' : 'folds'}`;
    return { ...ended(LOST_RACE), state: 'Pruned', ...lostRace(runs) };
  }
  return { ...base, state: startTime ? 'Running' : 'Pending', folds: withNextDue(folds, spec) };
}
