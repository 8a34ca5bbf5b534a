import { sum } from '../../math/scalars.ts';
import { DiagonalCovariance, FullCovariance, type Covariance, type Term, type Vector } from './covariance.ts';

/** The normal distribution that a generation is drawn from, and its evolution paths. Immutable. */
export interface Distribution {
  generation: number;
  mean: Vector;
  sigma: number;
  covariance: Covariance;
  sigmaPath: Vector;
  covariancePath: Vector;
}

const MOST_FULL_DIMENSIONS = 32;

function squares(vector: Vector): number {
  return vector.reduce((total, x) => total + x * x, 0);
}

/** CMA-ES with negative weights. Names and constants follow Hansen's tutorial (arXiv:1604.00772). */
export class Strategy {
  /** The recombination weights by rank. Those of the better half are positive, and add up to 1. */
  readonly weights: Vector;
  readonly #n: number;
  readonly #muEff: number;
  readonly #c1: number;
  readonly #cMu: number;

  constructor(n: number, population: number) {
    const raw = Array.from({ length: population }, (_, rank) => Math.log((population + 1) / 2 / (rank + 1)));
    const positive = raw.filter((w) => w > 0);
    const negative = raw.filter((w) => w < 0);
    const effective = (weights: Vector): number => sum(weights) ** 2 / squares(weights);
    const muEff = effective(positive);
    const diagonalSpeedup = n > MOST_FULL_DIMENSIONS ? (n + 2) / 3 : 1;
    const c1 = (diagonalSpeedup * 2) / ((n + 1.3) ** 2 + muEff);
    const cMu = Math.min(1 - c1 - 1e-8, (diagonalSpeedup * 2 * (muEff - 2 + 1 / muEff)) / ((n + 2) ** 2 + muEff));
    const alpha = Math.min(1 + c1 / cMu, 1 + (2 * effective(negative)) / (muEff + 2), (1 - c1 - cMu) / (n * cMu));
    this.weights = raw.map((w) => (w >= 0 ? w / sum(positive) : (-alpha * w) / sum(negative)));
    this.#n = n;
    this.#muEff = muEff;
    this.#c1 = c1;
    this.#cMu = cMu;
  }

  start(mean: Vector, sigma: number): Distribution {
    const zeros = mean.map(() => 0);
    const covariance =
      this.#n > MOST_FULL_DIMENSIONS
        ? new DiagonalCovariance(mean.map(() => 1))
        : new FullCovariance(mean.map((_, i) => zeros.with(i, 1)));
    return { generation: 0, mean, sigma, covariance, sigmaPath: zeros, covariancePath: zeros };
  }

  /** The next distribution, from one generation's points, best first. */
  next(from: Distribution, ranked: readonly Vector[]): Distribution {
    const n = this.#n;
    const muEff = this.#muEff;
    const c1 = this.#c1;
    const cMu = this.#cMu;
    const cSigma = (muEff + 2) / (n + muEff + 5);
    const dSigma = 1 + 2 * Math.max(0, Math.sqrt((muEff - 1) / (n + 1)) - 1) + cSigma;
    const cC = (4 + muEff / n) / (n + 4 + (2 * muEff) / n);
    const expectedNorm = Math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n));
    const generation = from.generation + 1;
    const fade = (path: Vector, rate: number, push: Vector, gate: number): Vector =>
      path.map((x, i) => (1 - rate) * x + gate * Math.sqrt(rate * (2 - rate) * muEff) * push[i]!);

    const steps = ranked.map((point) => this.#stepTo(point, from));
    const shift = from.mean.map((_, i) => sum(steps.map(({ y }, rank) => Math.max(0, this.weights[rank]!) * y[i]!)));
    const sigmaPath = fade(from.sigmaPath, cSigma, from.covariance.times(-0.5, shift), 1);
    const travel = Math.sqrt(squares(sigmaPath)) / expectedNorm;
    const hSigma = travel / Math.sqrt(1 - (1 - cSigma) ** (2 * generation)) < 1.4 + 2 / (n + 1) ? 1 : 0;
    const covariancePath = fade(from.covariancePath, cC, shift, hSigma);
    const terms = steps.map(({ y, length }, rank): Term => {
      const weight = this.weights[rank]!;
      return [cMu * weight * (weight < 0 ? n / (length ** 2 + 1e-8) : 1), y];
    });
    const decay = 1 + c1 * (1 - hSigma) * cC * (2 - cC) - c1 - cMu * sum(this.weights);
    return {
      generation,
      mean: from.mean.map((x, i) => x + from.sigma * shift[i]!),
      sigma: from.sigma * Math.exp(Math.min(1, (cSigma / dSigma) * (travel - 1))),
      covariance: from.covariance.updated(decay, [[c1, covariancePath], ...terms]),
      sigmaPath,
      covariancePath,
    };
  }

  /**
   * The step from the mean to a point, in units of sigma. The point may have been rounded, given by the user, or drawn
   * from an earlier distribution. So a step far longer than this distribution would draw is shortened, as for injected
   * solutions (Hansen 2011).
   */
  #stepTo(point: Vector, { mean, sigma, covariance }: Distribution): { y: Vector; length: number } {
    const y = point.map((x, i) => (x - mean[i]!) / sigma);
    const length = Math.sqrt(squares(covariance.times(-0.5, y)));
    const longest = Math.sqrt(this.#n) + 2;
    return length <= longest ? { y, length } : { y: y.map((x) => (x * longest) / length), length: longest };
  }
}
