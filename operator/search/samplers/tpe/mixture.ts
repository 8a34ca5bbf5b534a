import type { Rng } from '../../math/rng.ts';
import { indexAt, runningTotals } from '../../math/scalars.ts';
import type { Domain, Point } from '../../space/domain.ts';
import type { Request } from '../sampler.ts';

/** The chance that a sample takes a parameter from another kernel, which combines what good trials got right. */
const CROSSOVER = 0.35;

export interface Kernel {
  positions: readonly number[];
  weight: number;
}

/**
 * A Parzen estimator: a weighted mixture of one product kernel per trial, and the prior. Along an ordered dimension a
 * kernel is a Gaussian whose deviation is the width; along another, the width is the chance of a fresh draw. Where
 * its trial had a parameter inactive, a kernel is flat.
 */
export class Mixture {
  readonly #domain: Domain;
  readonly #kernels: readonly Kernel[];
  readonly widths: readonly number[];
  readonly #priorWeight: number;
  readonly #totals: number[];
  /** The kernels' positions, one dimension after another. */
  readonly #centres: Float64Array;
  readonly #logWeights: Float64Array;
  readonly #terms: Float64Array;

  constructor(domain: Domain, kernels: readonly Kernel[], widths: readonly number[], priorWeight: number) {
    const count = kernels.length;
    this.#domain = domain;
    this.#kernels = kernels;
    this.widths = widths;
    this.#priorWeight = priorWeight;
    this.#totals = runningTotals([...kernels.map(({ weight }) => weight), priorWeight]);
    this.#centres = new Float64Array(count * widths.length);
    this.#logWeights = new Float64Array(count);
    this.#terms = new Float64Array(count);
    kernels.forEach(({ positions, weight }, k) => {
      this.#logWeights[k] = Math.log(weight);
      for (let i = 0; i < widths.length; i++) this.#centres[i * count + k] = positions[i]!;
    });
  }

  sample(rng: Rng, build: Request['build']): Point {
    const pick = (): Kernel | undefined => this.#kernels[indexAt(this.#totals, rng.uniform())];
    const kernel = pick();
    return build((dimension, i) => {
      const centre = (rng.uniform() < CROSSOVER ? pick() : kernel)?.positions[i] ?? NaN;
      if (Number.isNaN(centre)) return dimension.draw(rng.uniform());
      if (dimension.ordered) return dimension.codeAt(centre + this.widths[i]! * rng.normal());
      return rng.uniform() > this.widths[i]! && dimension.allows(centre) ? centre : dimension.draw(rng.uniform());
    });
  }

  /** The logarithm of the density at these positions, relative to the uniform density. */
  logDensity(positions: readonly number[]): number {
    const terms = this.#terms;
    const centres = this.#centres;
    const count = this.#terms.length;
    terms.set(this.#logWeights);
    for (let i = 0; i < positions.length; i++) {
      const x = positions[i]!;
      if (Number.isNaN(x)) continue;
      const width = this.widths[i]!;
      const { ordered, size } = this.#domain.dimensions[i]!;
      const offset = i * count;
      if (ordered) {
        const peak = -Math.log(width * Math.sqrt(2 * Math.PI));
        const fall = 0.5 / (width * width);
        for (let k = 0; k < count; k++) {
          const gap = x - centres[offset + k]!;
          if (!Number.isNaN(gap)) terms[k]! += peak - fall * gap * gap;
        }
      } else {
        const match = Math.log(width + (1 - width) * size);
        const miss = Math.log(width);
        for (let k = 0; k < count; k++) {
          const centre = centres[offset + k]!;
          if (!Number.isNaN(centre)) terms[k]! += centre === x ? match : miss;
        }
      }
    }
    return logSumExp(terms, Math.log(this.#priorWeight)) - Math.log(this.#totals[count]!);
  }
}

function logSumExp(terms: Float64Array, extra: number): number {
  let top = extra;
  for (let k = 0; k < terms.length; k++) if (terms[k]! > top) top = terms[k]!;
  let total = Math.exp(extra - top);
  for (let k = 0; k < terms.length; k++) if (terms[k]! > top - 12) total += Math.exp(terms[k]! - top);
  return top + Math.log(total);
}
