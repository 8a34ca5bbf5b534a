/** Parameters and results as people read them. */
import { own, type Json } from '../../operator/api/json.ts';
import type { Parameter } from '../../operator/api/space/space.ts';
import { valueText } from '../../operator/api/space/values.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { compareResults, isFeasible } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';

/** Five significant digits: enough to compare, short enough to scan. */
export function shortNumber(value: number): string {
  if (Number.isInteger(value) && Math.abs(value) < 1e10) return String(value);
  const rounded = Number(value.toPrecision(5));
  return Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e10 ? rounded.toExponential() : String(rounded);
}

/** A float is rounded. */
export function shortValue(parameter: Parameter, value: Json): string {
  const isLong = parameter.type === 'float' && typeof value === 'number' && !Number.isInteger(value);
  return isLong ? shortNumber(value) : valueText(parameter, value);
}

export function trialSeconds({ startTime, endTime }: Trial): number | undefined {
  return startTime && endTime ? (Date.parse(endTime) - Date.parse(startTime)) / 1000 : undefined;
}

/** Results first, then those that break a constraint, the pruned and the rest; within each, by the objectives in turn. */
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

const collator = new Intl.Collator('en', { numeric: true });

/** Numbers come before other values, and trials without a value come last either way. */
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
