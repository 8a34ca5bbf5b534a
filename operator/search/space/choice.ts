import { canonicalJson, type Json } from '../../api/json.ts';
import type { Parameter } from '../../api/space/space.ts';
import { clamp, indexAt, maxBy, runningTotals } from '../math/scalars.ts';
import type { Dimension } from './dimension.ts';

export class ChoiceDimension implements Dimension {
  readonly ordered: boolean;
  readonly size: number;
  readonly first: number;
  readonly #values: Json[];
  /** The values' weights, relative to the largest. */
  readonly #weights: number[];
  /** Allowed codes in their order: numbers by size, others as listed. */
  readonly #ranked: number[];
  readonly #totals: number[];
  readonly #positions: number[] = [];
  readonly #scalarCodes = new Map<Json, number>();
  readonly #compoundCodes = new Map<string, number>();

  constructor({ values = [], weights = values.map(() => 1), ordered }: Parameter) {
    const numeric = values.every((value) => typeof value === 'number');
    const heaviest = Math.max(...weights);
    const order = values.map((_, code) => code);
    this.ordered = ordered ?? numeric;
    if (numeric && this.ordered) order.sort((a, b) => values[a]! - values[b]!);
    this.#values = values;
    this.#weights = weights.map((weight) => weight && Math.max(weight / heaviest, Number.MIN_VALUE));
    this.#ranked = order.filter((code) => this.allows(code));
    this.#totals = runningTotals(this.#ranked.map((code) => this.#weights[code]!));
    this.size = this.#ranked.length;
    this.first = weights.findIndex((weight) => weight > 0);

    let rank = 0;
    for (const code of order) {
      this.#positions[code] = this.ordered ? (this.allows(code) ? rank++ + 0.5 : rank) / this.size : code;
      const value = values[code] ?? null;
      if (isCompound(value)) this.#compoundCodes.set(canonicalJson(value), code);
      else this.#scalarCodes.set(value, code);
    }
  }

  after(code: number): number | undefined {
    for (let next = code + 1; next < this.#values.length; next++) if (this.allows(next)) return next;
    return undefined;
  }

  draw(quantile: number): number {
    return this.#ranked[indexAt(this.#totals, quantile)]!;
  }

  logPrior(code: number): number {
    const weight = this.#weights[code]!;
    // Only a fixed value can have weight 0, and then every candidate shares it.
    return weight === 1 || weight === 0 ? 0 : Math.log(weight);
  }

  allows(code: number): boolean {
    return this.#weights[code]! > 0;
  }

  positionOf(code: number): number {
    return this.#positions[code]!;
  }

  codeAt(position: number): number {
    return this.#ranked[clamp(Math.floor(position * this.size), 0, this.size - 1)]!;
  }

  inside(code: number): number {
    return code;
  }

  codeOf(value: Json): number {
    const code = isCompound(value) ? this.#compoundCodes.get(canonicalJson(value)) : this.#scalarCodes.get(value);
    if (code !== undefined || !this.ordered || typeof value !== 'number') return code ?? NaN;
    const gap = (option: Json | undefined): number =>
      typeof option === 'number' ? Math.abs(option - value) : Infinity;
    return maxBy(this.#ranked, (other) => -gap(this.#values[other]))!;
  }

  valueOf(code: number): Json {
    const value = this.#values[code] ?? null;
    // A caller that changes the list it was given must not change the space.
    return isCompound(value) ? structuredClone(value) : value;
  }
}

function isCompound(value: Json): boolean {
  return typeof value === 'object' && value !== null;
}
