import type { Parameter } from '../../api/space/space.ts';
import { clamp } from '../math/scalars.ts';

function decimalPlaces(value: number): number {
  const [digits = '', exponent] = value.toExponential().split('e');
  return Math.max(0, (digits.split('.')[1]?.length ?? 0) - Number(exponent));
}

/** The values `origin + index × step` that lie within a parameter's bounds. */
export class Steps {
  readonly step: number;
  /** The lowest and highest index, infinite on a side without a bound. */
  readonly lowest: number;
  readonly highest: number;
  /** The lowest and highest index, which on a side without a bound go as far as the type can count. */
  readonly #reach: [number, number];
  readonly #origin: number;
  readonly #max: number;
  readonly #decimals: number;

  constructor({ type, min, max, mean = 0, stddev = 0, log }: Parameter, step: number) {
    const magnitude = log
      ? (max ?? Math.max(min ?? 0, mean))
      : Math.max(Math.abs(min ?? mean - stddev), Math.abs(max ?? mean + stddev));
    // Steps finer than a double can tell apart would give one value many times.
    while (type === 'float' && step < Math.min(magnitude, Number.MAX_VALUE) * 2 ** -50) step *= 10;
    this.step = step;
    this.#origin = min ?? 0;
    const largest = type === 'int' ? Number.MAX_SAFE_INTEGER : Number.MAX_VALUE;
    this.#max = max ?? largest;
    this.#decimals = Math.max(decimalPlaces(this.#origin), decimalPlaces(step));
    this.lowest = min !== undefined ? 0 : log ? 1 : -Infinity;
    this.highest = max === undefined ? Infinity : Math.round(this.#indexOf(max));
    const slack = type === 'int' ? 0 : 1e-9 * step;
    if (max !== undefined && this.#exactValue(this.highest) > max + slack) this.highest--;
    const farthest = (side: number): number => Math.trunc(clamp(this.#indexOf(side * largest), -(2 ** 54), 2 ** 54));
    this.#reach = [
      min === undefined && !log ? farthest(-1) : this.lowest,
      max === undefined ? farthest(1) : this.highest,
    ];
  }

  nearestIndex(value: number): number {
    return clamp(Math.round(this.#indexOf(value)), this.#reach[0], this.#reach[1]);
  }

  valueAt(index: number): number {
    // Adding 0 turns −0 into 0.
    return clamp(this.#exactValue(index), this.lowest === 0 ? this.#origin : -Number.MAX_VALUE, this.#max) + 0;
  }

  #indexOf(value: number): number {
    const distance = value - this.#origin;
    return Number.isFinite(distance) ? distance / this.step : value / this.step - this.#origin / this.step;
  }

  /** The value at an index, rounded to the decimals that the user wrote: 0.3, not 0.30000000000000004. */
  #exactValue(index: number): number {
    const value = 2 * (this.#origin / 2 + index * (this.step / 2));
    if (this.#decimals === 0) return value;
    const scale = 10 ** this.#decimals;
    if (this.#decimals <= 22 && Math.abs(value * scale) < 2 ** 50) return Math.round(value * scale) / scale;
    return Number(this.#decimals <= 100 ? value.toFixed(this.#decimals) : value.toPrecision(15));
  }
}
