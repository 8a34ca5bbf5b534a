import type { Json } from '../../api/json.ts';
import type { Parameter } from '../../api/space/space.ts';
import { stepOf } from '../../api/space/values.ts';
import { clamp } from '../math/scalars.ts';
import type { Dimension } from './dimension.ts';
import { normalScale, uniformScale, type Scale } from './scale.ts';
import { Steps } from './steps.ts';

/**
 * Libraries often refuse the natural end of a range, such as a learning rate of 0, so suggestions stay this share of a
 * continuous range away from its ends. In a range from 0 to 1, the margin survives rounding to single precision.
 */
export const MARGIN = 1e-6;

/** A float or an int. Its code is its value. */
export class NumericDimension implements Dimension {
  readonly ordered = true;
  readonly size: number;
  readonly first: number;
  readonly #bounds: Pick<Parameter, 'min' | 'max'>;
  /** The bounds, or the limits of the type where there are none. */
  readonly #min: number;
  readonly #max: number;
  /** The lowest and the highest value that is suggested. */
  readonly #inner: [number, number];
  readonly #log: boolean;
  readonly #steps: Steps | undefined;
  readonly #scale: Scale;
  /** The direction of the walk: toward the open side, if only the upper one has a bound. */
  readonly #direction: 1 | -1;

  constructor(parameter: Parameter) {
    const { type, min, max, log = false, mean, stddev } = parameter;
    const step = stepOf(parameter);
    const steps = step === undefined ? undefined : new Steps(parameter, step);
    const largest = type === 'int' ? Number.MAX_SAFE_INTEGER : Number.MAX_VALUE;
    this.#bounds = { min, max };
    this.#log = log;
    this.#steps = steps;
    this.#min = min ?? (log ? Number.MIN_VALUE : -largest);
    this.#max = max ?? largest;
    this.size = steps ? steps.highest - steps.lowest + 1 : this.#min === this.#max ? 1 : Infinity;

    // Each stepped value covers half a step on either side, so that the ends are as likely as the rest.
    const edge = (grid: Steps, index: number, side: number): number =>
      Number.isFinite(index) ? clamp(grid.valueAt(index) + (side * grid.step) / 2, -largest, largest) : index;
    // On a log scale, the lowest value covers at most a factor of two below it, as 1 does among whole numbers.
    const lowest = steps && Math.max(edge(steps, steps.lowest, -1), log ? steps.valueAt(steps.lowest) / 2 : -Infinity);
    const low = this.#scaled(lowest ?? min ?? (log ? 0 : -Infinity));
    const high = this.#scaled(steps ? edge(steps, steps.highest, 1) : (max ?? Infinity));
    this.#scale =
      mean === undefined || stddev === undefined
        ? uniformScale(low, high)
        : normalScale(low, high, this.#scaled(mean), stddev);
    this.#direction = low === -Infinity && high < Infinity ? -1 : 1;
    this.#inner = [this.#innerBound(min, MARGIN) ?? -Infinity, this.#innerBound(max, 1 - MARGIN) ?? Infinity];
    this.first = this.#nearest(min ?? (Number.isFinite(low) ? 0 : (max ?? mean ?? 0)));
  }

  after(code: number): number | undefined {
    const steps = this.#steps;
    const stride = Math.max(Math.abs(code) * Number.EPSILON, Number.MIN_VALUE);
    const next = steps
      ? this.#nearest(code + this.#direction * steps.step)
      : clamp(code + this.#direction * stride, this.#min, this.#max);
    return next === code ? undefined : next;
  }

  draw(quantile: number): number {
    return this.#unscaled(this.#scale.draw(quantile));
  }

  logPrior(code: number): number {
    return this.#scale.logPrior(this.#scaled(code));
  }

  allows(): boolean {
    return true;
  }

  positionOf(code: number): number {
    return this.#scale.positionOf(this.#scaled(code));
  }

  codeAt(position: number): number {
    const bound = position <= 0 ? this.#bounds.min : position >= 1 ? this.#bounds.max : undefined;
    // A bound comes back exactly, which the way through a logarithm would not give.
    if (bound !== undefined) return this.#nearest(bound);
    return this.#unscaled(this.#scale.at(clamp(position, 0, 1)));
  }

  inside(code: number): number {
    return clamp(code, this.#inner[0], this.#inner[1]);
  }

  codeOf(value: Json): number {
    return typeof value === 'number' ? this.#nearest(value) : NaN;
  }

  valueOf(code: number): number {
    return code;
  }

  /**
   * The suggested value nearest to a bound: the one at `position`, or the next double if rounding loses the margin.
   * Undefined for a missing bound, a stepped parameter, or a range with nothing between its ends.
   */
  #innerBound(bound: number | undefined, position: number): number | undefined {
    if (bound === undefined || this.#steps) return undefined;
    const next = bound + Math.sign(0.5 - position) * Math.max(Math.abs(bound) * Number.EPSILON, Number.MIN_VALUE);
    const candidates = [Number(this.#unscaled(this.#scale.at(position)).toPrecision(12)), next];
    return candidates.find((value) => value > this.#min && value < this.#max);
  }

  #scaled(value: number): number {
    return this.#log ? Math.log(value) : value;
  }

  #unscaled(x: number): number {
    return this.#nearest(this.#log ? Math.exp(x) : x);
  }

  #nearest(value: number): number {
    const inside = clamp(value, this.#min, this.#max) + 0;
    return this.#steps ? this.#steps.valueAt(this.#steps.nearestIndex(inside)) : inside;
  }
}
