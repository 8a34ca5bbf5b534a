/** The life of one trial: its single run or its folds, and its learning curve. */
import { own, sameJson } from '../../api/json.ts';
import type { Params } from '../../api/space/space.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import { isOpen, isoTime, type Curve, type Metrics, type Run, type Trial } from '../../api/status/status.ts';
import { thinCurve } from '../../search/pruning/curve.ts';
import { resultIsInLog } from '../results/outcome.ts';
import { attemptKey, runsOf, type Attempt, type Cause } from '../state/attempt.ts';
import { earlierPoints, wholeCurve } from '../state/curve.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { advanceRun, nextAttempt, stopRun } from './run.ts';
import { SHOULD_STOP } from '../state/counted.ts';

export function newTrial(number: number, params: Params, { spec, generation, now }: Snapshot): Trial {
  const count = spec.validation?.folds;
  const folds = count ? Array.from({ length: count }, (): Run => ({ state: 'Pending' })) : undefined;
  return { number, state: 'Pending', params, generation, createTime: isoTime(now), folds };
}

/** The trial with its run fields replaced. Its curve stays, for a rerun that goes on from a checkpoint. */
function withRun({ number, params, createTime, curve, added }: Trial, run: Run): Trial {
  return { number, params, createTime, ...run, ...(curve && { curve }), ...(added !== undefined && { added }) };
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

function fromFolds(trial: Trial, folds: Run[], { spec, now }: Snapshot): Trial {
  const times = (field: 'startTime' | 'endTime'): number[] =>
    folds.flatMap((fold) => (fold[field] ? Date.parse(fold[field]) : []));
  const startTime = times('startTime').length > 0 ? isoTime(Math.min(...times('startTime'))) : undefined;
  const generation = Math.max(trial.generation ?? 0, ...folds.map((fold) => fold.generation ?? 0));
  const base = { ...trial, startTime, generation };
  // One fold that has failed, or pruned itself, decides the whole trial.
  const decisive = folds.find(({ state }) => state === 'Failed') ?? folds.find(({ state }) => state === 'Pruned');
  if (!decisive && folds.some(isOpen)) return { ...base, state: startTime ? 'Running' : 'Pending', folds };
  const whyStopped = decisive?.state === 'Pruned' ? 'FoldPruned' : 'FoldFailed';
  const ended = {
    ...base,
    endTime: isoTime(Math.max(...times('endTime'))),
    folds: folds.map((fold) => briefFold(isOpen(fold) ? stopRun(fold, whyStopped, now) : fold, spec)),
  };
  if (!decisive) return { ...ended, state: 'Succeeded', ...meanAndSpread(folds) };
  const { state, reason, message = '', exitCode, logTail } = decisive;
  return {
    ...ended,
    state,
    reason,
    message: `fold ${folds.indexOf(decisive)}: ${message}`,
    exitCode,
    logTail,
  };
}

/** With `take: best`, the best step of a resumed trial may lie before its last log begins. */
function withBestOf(earlier: Curve, trial: Trial, { progress }: Attempt, { objectives: [first] }: Spec): Trial {
  const value = first?.take === 'best' && own(trial.metrics, first.metric);
  if (!first || typeof value !== 'number' || progress.kind !== 'exited' || !resultIsInLog(progress)) return trial;
  const best = (first.direction === 'maximize' ? Math.max : Math.min)(value, ...earlier.map(([, each]) => each));
  return { ...trial, metrics: { ...trial.metrics, [first.metric]: best } };
}

/** Gives a pruned trial the last value of its curve, if it has a curve. */
function withLastValue(trial: Trial, spec: Spec): Trial {
  const last = trial.curve?.at(-1);
  return { ...trial, metrics: last && { [requiredMetrics(spec)[0] ?? '']: last[1] } };
}

function withCurve(trial: Trial, whole: Curve, { spec, now, toPrune }: Snapshot): Trial {
  if (whole.length === 0) return trial;
  const curve = thinCurve(whole, spec.pruning);
  if (trial.state === 'Running' && toPrune.has(trial.number)) {
    // Only the trial's own result can tell which parameters it used, so it is asked to end itself.
    if (spec.learnSpace) return { ...trial, reason: SHOULD_STOP, curve };
    return { ...trial, state: 'Pruned', curve, endTime: isoTime(now) };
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
    return runs.every(({ before, after }) => before === after) ? trial : fromFolds(trial, folds, snapshot);
  }
  const { after, attempt } = only;
  const next = withLog(after === trial ? trial : withRun(trial, after), attempt, trial, snapshot);
  return next.state === 'Pruned' ? withLastValue(next, snapshot.spec) : next;
}

export function stopTrial(trial: Trial, reason: string, now: number): Trial {
  const folds = trial.folds?.map((fold) => (isOpen(fold) ? stopRun(fold, reason, now) : fold));
  return { ...trial, ...stopRun(trial, reason, now), folds };
}

/** Ends a trial for good, with the last value of its curve if it has one. */
export function pruneTrial(trial: Trial, { reason, message }: Cause, { spec, now }: Snapshot): Trial {
  return withLastValue({ ...stopTrial(trial, reason, now), state: 'Pruned', message }, spec);
}

/** Runs a stopped trial again. Folds that had succeeded keep their results. */
export function resumeTrial(trial: Trial, snapshot: Snapshot): Trial {
  if (!trial.folds) return withRun(trial, nextAttempt(trial, snapshot.generation));
  const folds = trial.folds.map((fold) => (fold.state === 'Stopped' ? nextAttempt(fold, snapshot.generation) : fold));
  return fromFolds(withRun(trial, { state: 'Pending' }), folds, snapshot);
}
