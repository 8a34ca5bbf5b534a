import type { Json } from '../../api/json.ts';

/**
 * One parameter as the samplers see it. A value has two numeric forms:
 * - its code, which is exact: a number's value, or a choice's index;
 * - its position, which models measure distance in: from 0 to 1, or the code if the values have no order.
 */
export interface Dimension {
  readonly ordered: boolean;
  /** How many values can be suggested; Infinity if continuous or unbounded. */
  readonly size: number;
  /** The code at which a walk through all values starts. */
  readonly first: number;
  /** The next code of that walk; undefined after the last. */
  after(code: number): number | undefined;
  /** The code at a quantile of the prior, strictly between 0 and 1. */
  draw(quantile: number): number;
  /** How much less likely the prior makes this code than its favourite, as a logarithm; 0 without a prior. */
  logPrior(code: number): number;
  /** False for a choice of weight 0, which only `initialTrials` can bring in. */
  allows(code: number): boolean;
  positionOf(code: number): number;
  /** The allowed code nearest to a position. Without an order, 0 to 1 runs through the values as listed. */
  codeAt(position: number): number;
  /** The code itself, unless it is the very end of a continuous range, which is never suggested. */
  inside(code: number): number;
  /** NaN for a value of the wrong kind. A number moves to the nearest one allowed. */
  codeOf(value: Json): number;
  valueOf(code: number): Json;
}
