import { own } from '../../api/json.ts';
import type { Constraint, SearchSpec } from '../../api/spec/spec.ts';
import { lossOf } from '../../api/status/ranking.ts';
import { isFinished, type Curve, type Trial } from '../../api/status/status.ts';
import type { Point } from '../space/domain.ts';

export interface Observation extends Pick<Trial, 'number' | 'params' | 'bounds' | 'state' | 'metrics' | 'curve'> {
  /** How long the trial ran, if it has ended and that is known. */
  seconds?: number | undefined;
}

export type Goals = Pick<SearchSpec, 'objectives' | 'constraints'>;

/** A trial in numeric form. It is immutable: when the trial changes, a new entry replaces this one. */
export interface EncodedTrial {
  readonly number: number;
  readonly point: Point;
  readonly state: 'running' | 'succeeded' | 'pruned' | 'failed';
  /** One per objective, lower being better. Empty while running and after a failure. */
  readonly losses: readonly number[];
  /** One per constraint: how far the metric lies outside its limits, negative inside them. Empty unless succeeded. */
  readonly excesses: readonly number[];
  /** The sum of the positive excesses: 0 when feasible. */
  readonly violation: number;
  readonly curve: Curve | undefined;
  /** How long the trial ran, if it has a result and that is known. */
  readonly seconds?: number | undefined;
}

const NONE: readonly number[] = [];

export function encodeTrial(trial: Observation, point: Point, { objectives, constraints = [] }: Goals): EncodedTrial {
  const { number, metrics, curve } = trial;
  const bare = (state: EncodedTrial['state']): EncodedTrial => {
    return { number, point, state, losses: NONE, excesses: NONE, violation: 0, curve: undefined };
  };
  if (!isFinished(trial)) return { ...bare('running'), curve };
  const state = trial.state === 'Pruned' ? 'pruned' : 'succeeded';
  const losses = objectives.map((objective) => lossOf(objective, metrics));
  const excesses = state === 'pruned' ? NONE : constraints.map((c) => excessOf(c, own(metrics, c.metric) ?? NaN));
  if (trial.state === 'Failed' || !losses.every(Number.isFinite) || excesses.some(Number.isNaN)) return bare('failed');
  const violation = excesses.reduce((total, excess) => total + Math.max(0, excess), 0);
  return { number, point, state, losses, excesses, violation, curve, seconds: trial.seconds };
}

/**
 * How far a value lies outside a constraint's limits, negative inside them. The unit is the limit's own size, so that
 * constraints in bytes and in seconds can be added up.
 */
function excessOf({ min, max }: Constraint, value: number): number {
  const unit = Math.max(Math.abs(min ?? 0), Math.abs(max ?? 0)) || 1;
  const excess = Math.max((min ?? -Infinity) - value, value - (max ?? Infinity)) / unit;
  return Math.sign(excess) * Math.min(Math.abs(excess), 1e300);
}

export function hasResult({ losses }: EncodedTrial): boolean {
  return losses.length > 0;
}
