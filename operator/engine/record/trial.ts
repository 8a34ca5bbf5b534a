/** The life of one trial: its single run or its folds, and its learning curve. */
import { own, sameJson } from '../../api/json.ts';
import type { Params } from '../../api/space/space.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import { racesSteps } from '../../api/spec/validation.ts';
import { isOpen, isoTime, type Curve, type Run, type Trial } from '../../api/status/status.ts';
import { thinCurve } from '../../search/pruning/curve.ts';
import { prunedValue } from '../../search/pruning/pruning-rule.ts';
import { resultIsInLog } from '../results/outcome.ts';
import { attemptKey, runsOf, type Attempt, type Cause } from '../state/attempt.ts';
import { earlierPoints, wholeCurve } from '../state/curve.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { fromFolds, inTurn, lostRace, newFolds } from './folds.ts';
import { advanceRun, nextAttempt, stopRun } from './run.ts';
import { SHOULD_STOP } from '../state/counted.ts';

export function newTrial(number: number, params: Params, { spec, generation, now }: Snapshot): Trial {
  return { number, state: 'Pending', params, generation, createTime: isoTime(now), folds: newFolds(spec) };
}

/** The trial with its run fields replaced. Its curve stays, for a rerun that goes on from a checkpoint. */
function withRun({ number, params, createTime, curve, added }: Trial, run: Run): Trial {
  return { number, params, createTime, ...run, ...(curve && { curve }), ...(added !== undefined && { added }) };
}

/** With `take: best`, the best step of a resumed trial may lie before its last log begins. */
function withBestOf(earlier: Curve, trial: Trial, { progress }: Attempt, spec: Spec): Trial {
  const [first] = spec.objectives;
  const value = first?.take === 'best' && !racesSteps(spec) && own(trial.metrics, first.metric);
  if (!first || typeof value !== 'number' || progress.kind !== 'exited' || !resultIsInLog(progress)) return trial;
  const best = (first.direction === 'maximize' ? Math.max : Math.min)(value, ...earlier.map(([, each]) => each));
  return { ...trial, metrics: { ...trial.metrics, [first.metric]: best } };
}

/** Gives a pruned trial the value that follows from its curve, if it has a curve. */
function withPrunedValue(trial: Trial, { spec, pruner }: Snapshot): Trial {
  if (trial.state !== 'Pruned') return trial;
  const value = prunedValue(pruner, trial.curve);
  return { ...trial, metrics: value === undefined ? value : { [requiredMetrics(spec)[0] ?? '']: value } };
}

function withCurve(trial: Trial, whole: Curve, { spec, now, toPrune }: Snapshot): Trial {
  if (whole.length === 0) return trial;
  const curve = thinCurve(whole, spec.pruning);
  if (trial.state === 'Running' && toPrune.has(trial.number)) {
    // Only the trial's own result can tell which parameters it used, so it is asked to end itself.
    if (spec.learnSpace) return { ...trial, reason: SHOULD_STOP, curve };
    const cause = racesSteps(spec) && lostRace(`${whole.length} of its folds`);
    return { ...trial, state: 'Pruned', ...cause, curve, endTime: isoTime(now) };
  }
  return sameJson(curve, trial.curve) ? trial : { ...trial, curve };
}

/** The trial with the curve that its attempt's log holds, if that log has been read. */
function withLog(trial: Trial, attempt: Attempt | undefined, before: Trial, snapshot: Snapshot): Trial {
  const log = attempt?.log;
  if (!log || log === 'lost') return trial;
  const earlier = before.attempt && log.curve.length > 0 ? earlierPoints(before, log.curve) : [];
  const scored = earlier.length > 0 ? withBestOf(earlier, trial, attempt, snapshot.spec) : trial;
  return withCurve(scored, wholeCurve(before, log.curve), snapshot);
}

/** An open trial, brought up to date with its attempts. Returns the same object if nothing changed. */
export function advanceTrial(trial: Trial, snapshot: Snapshot): Trial {
  const runs = runsOf(trial).map(({ id, run }) => {
    const attempt = snapshot.attempts.get(attemptKey(id));
    return { before: run, after: isOpen(run) ? advanceRun(run, attempt, snapshot) : run, attempt };
  });
  const [only] = runs;
  if (trial.folds || !only) {
    const folds = runs.map(({ after }) => after);
    const isUnchanged = runs.every(({ before, after }) => before === after);
    return isUnchanged ? trial : withPrunedValue(fromFolds(trial, folds, snapshot), snapshot);
  }
  const { after, attempt } = only;
  const next = withLog(after === trial ? trial : withRun(trial, after), attempt, trial, snapshot);
  return withPrunedValue(next, snapshot);
}

export function stopTrial(trial: Trial, reason: string, now: number): Trial {
  const folds = trial.folds?.map((fold) => (isOpen(fold) ? stopRun(fold, reason, now) : fold));
  return { ...trial, ...stopRun(trial, reason, now), folds };
}

/** Ends a trial for good, with a value if it has a curve. */
export function pruneTrial(trial: Trial, { reason, message }: Cause, snapshot: Snapshot): Trial {
  return withPrunedValue({ ...stopTrial(trial, reason, snapshot.now), state: 'Pruned', message }, snapshot);
}

/** Runs a stopped trial again. Folds that had succeeded keep their results. */
export function resumeTrial(trial: Trial, snapshot: Snapshot): Trial {
  if (!trial.folds) return withRun(trial, nextAttempt(trial, snapshot.generation));
  const folds = trial.folds.map((fold) => (fold.state === 'Stopped' ? nextAttempt(fold, snapshot.generation) : fold));
  return fromFolds(withRun(trial, { state: 'Pending' }), inTurn(folds, snapshot.spec), snapshot);
}
