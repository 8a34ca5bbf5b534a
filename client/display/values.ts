/** Parameters and results as people read them. */
import { own, type Json } from '../../operator/api/json.ts';
import type { Parameter } from '../../operator/api/space/space.ts';
import { valueText } from '../../operator/api/space/values.ts';
import type { Constraint, Spec } from '../../operator/api/spec/spec.ts';
import { isRaced } from '../../operator/api/spec/validation.ts';
import { coveredSeconds } from '../../operator/api/status/intervals.ts';
import { LOST_RACE } from '../../operator/engine/state/counted.ts';
import { splitFront } from '../../operator/search/math/pareto.ts';
import { compareResults, isFeasible, lossOf } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';

/**
 * Formats a number with five significant digits, which is enough to compare results. Whole numbers below 1e10 stay
 * exact.
 */
export function shortNumber(value: number): string {
  if (Number.isInteger(value) && Math.abs(value) < 1e10) return String(value);
  const rounded = Number(value.toPrecision(5));
  return Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e10 ? rounded.toExponential() : String(rounded);
}

/** Formats a parameter's value, rounding it if the parameter is a float. */
export function shortValue(parameter: Parameter, value: Json): string {
  const isLong = parameter.type === 'float' && typeof value === 'number' && !Number.isInteger(value);
  return isLong ? shortNumber(value) : valueText(parameter, value);
}

/** How long a finished trial ran. With folds, time in which none of them ran is left out, as while the job was stopped. */
export function trialSeconds(trial: Trial): number | undefined {
  if (!trial.startTime || !trial.endTime) return undefined;
  return coveredSeconds(
    (trial.folds ?? [trial]).flatMap(({ startTime, endTime }) =>
      startTime && endTime ? { start: Date.parse(startTime), end: Date.parse(endTime) } : [],
    ),
  );
}

/** Whether a trial's value was not measured. In a race, a pruned trial has the result that its folds point to. */
export function isEstimate(spec: Pick<Spec, 'pruning' | 'validation'>, { state, reason }: Trial): boolean {
  return state === 'Pruned' && (reason === LOST_RACE || isRaced(spec));
}

/**
 * Sorts trials into four groups: feasible successes, infeasible successes, others that have a value (such as the
 * pruned), and the rest. Within a group, the objectives decide in turn.
 */
export function bestFirst(trials: readonly Trial[], spec: Pick<Spec, 'objectives' | 'constraints'>): Trial[] {
  const [objective] = spec.objectives;
  const keyed = trials.map((trial) => {
    const { state, metrics } = trial;
    const hasValue = objective && own(metrics, objective.metric) !== undefined;
    const tier = state === 'Succeeded' ? Number(!isFeasible(spec.constraints, metrics)) : hasValue ? 2 : 3;
    return { trial, tier };
  });
  keyed.sort(
    (a, b) =>
      a.tier - b.tier ||
      compareResults(spec.objectives, a.trial.metrics, b.trial.metrics) ||
      a.trial.number - b.trial.number,
  );
  return keyed.map(({ trial }) => trial);
}

/**
 * With several objectives, the feasible results that no other beats on all of them, from best to worst on the first.
 * With one objective there is no front.
 */
export function paretoFront(trials: readonly Trial[], spec: Pick<Spec, 'objectives' | 'constraints'>): Trial[] {
  const { objectives, constraints } = spec;
  if (objectives.length < 2) return [];
  const scored = trials
    .filter(({ state, metrics }) => state === 'Succeeded' && isFeasible(constraints, metrics))
    .map((trial) => ({ trial, losses: objectives.map((objective) => lossOf(objective, trial.metrics)) }))
    .filter(({ losses }) => !losses.some(Number.isNaN));
  return splitFront(scored, ({ losses }) => losses).front.map(({ trial }) => trial);
}

const collator = new Intl.Collator('en', { numeric: true });

/**
 * Sorts trials by a value, ascending if `sign` is 1 and descending if it is -1. Numbers count as less than other
 * values, and trials without a value come last in both directions.
 */
export function sortedBy(trials: readonly Trial[], read: (trial: Trial) => Json | undefined, sign: number): Trial[] {
  const keyed = trials.map((trial) => {
    const value = read(trial);
    const isPlain = value === undefined || typeof value === 'number' || typeof value === 'string';
    return { trial, key: isPlain ? value : JSON.stringify(value) };
  });
  keyed.sort(({ key: a }, { key: b }) => {
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
    if (typeof a === 'number') return sign * (typeof b === 'number' ? a - b : -1);
    return sign * (typeof b === 'number' ? 1 : collator.compare(a, b));
  });
  return keyed.map(({ trial }) => trial);
}

/** A constraint as a condition, such as `mem ≤ 40`. */
export function constraintInWords({ metric, min, max }: Constraint): string {
  if (max === undefined) return `${metric} ≥ ${min}`;
  return `${min === undefined ? '' : `${min} ≤ `}${metric} ≤ ${max}`;
}
