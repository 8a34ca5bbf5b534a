import { Cholesky, dot } from '../math/cholesky.ts';
import {
  labelOf,
  LEVEL,
  MISMATCH,
  priorVariance,
  shapeFeatures,
  SHARPNESS,
  skewed,
  type Hyperparameters,
  type Sample,
} from './kernel.ts';

/** The marginal likelihood of fixed data, as a function of the hyperparameters. */
export class Likelihood {
  readonly #samples: readonly Sample[];
  readonly #targets: Float64Array;
  /** For each dimension and input: the label, and the skewed position. */
  readonly #labels: Int32Array;
  readonly #positions: Float64Array;
  /** For each dimension and pair of inputs, the additive kernel's term. */
  readonly #terms: Float64Array;
  /** For each pair: the squared distance, the sum of the additive terms, the Matérn kernel, and its slope. */
  readonly #squares: Float64Array;
  readonly #separates: Float64Array;
  readonly #materns: Float64Array;
  readonly #slopes: Float64Array;
  /** For each pair, the derivative of the misfit by its covariance. */
  readonly #misfitSlopes: Float64Array;
  /** For each input, the overall shape's covariance with every input up to itself. */
  readonly #shapes: number[][];
  readonly #factor: Cholesky;
  readonly #inverse: Float64Array;

  constructor(samples: readonly Sample[]) {
    const n = samples.length;
    const d = samples[0]!.input.length;
    const pairs = (n * (n - 1)) / 2;
    this.#samples = samples;
    this.#targets = Float64Array.from(samples, ({ target }) => target);
    this.#labels = new Int32Array(d * n).map((_, at) => labelOf(samples[at % n]!.input[Math.floor(at / n)]!));
    this.#positions = new Float64Array(d * n);
    this.#terms = new Float64Array(d * pairs);
    this.#squares = new Float64Array(pairs);
    this.#separates = new Float64Array(pairs);
    this.#materns = new Float64Array(pairs);
    this.#slopes = new Float64Array(pairs);
    this.#misfitSlopes = new Float64Array(pairs);
    const features = samples.map(({ input }) => shapeFeatures(input));
    this.#shapes = features.map((a, i) => features.slice(0, i + 1).map((b) => dot(a, 0, b, 0, d + 1)));
    this.#factor = new Cholesky(n);
    this.#inverse = new Float64Array(n * n);
  }

  /** Returns −log p(targets), and writes its gradient by the logarithm of each hyperparameter, in their order. */
  evaluate(settings: Hyperparameters, gradient: Float64Array): number {
    const n = this.#targets.length;
    const d = settings.relevances.length;
    this.#squares.fill(0);
    this.#separates.fill(0);
    for (let k = 0; k < d; k++) this.#measureAlong(k, settings);
    this.#factorise(settings);
    const weights = this.#targets.slice();
    this.#factor.solveLower(weights);
    const misfit = dot(weights, 0, weights, 0, n);
    this.#factor.solveUpper(weights);
    this.#factor.invertInto(this.#inverse);
    this.#differentiate(settings, weights, gradient);
    for (let k = 0; k < d; k++) this.#differentiateAlong(k, settings, gradient);
    return 0.5 * (misfit + this.#factor.logDeterminant() + n * Math.log(2 * Math.PI));
  }

  #measureAlong(k: number, { relevances, skews }: Hyperparameters): void {
    const positions = this.#positions;
    const terms = this.#terms;
    const squares = this.#squares;
    const separates = this.#separates;
    const n = this.#targets.length;
    const relevance = relevances[k]!;
    const labels = this.#labels;
    const sharpness = SHARPNESS;
    const mismatch = MISMATCH;
    for (let i = 0, pair = 0, at = k * squares.length; i < n; i++) {
      const x = (positions[k * n + i] = skewed(this.#samples[i]!.input[k]!, skews[k]!));
      const label = labels[k * n + i]!;
      for (let j = k * n, end = j + i; j < end; j++, pair++, at++) {
        const apart = x - positions[j]!;
        const scaled = relevance * (apart * apart + (label === labels[j] ? 0 : mismatch));
        squares[pair]! += scaled;
        separates[pair]! += terms[at] = 1 / (1 + sharpness * scaled);
      }
    }
  }

  #factorise(settings: Hyperparameters): void {
    const { joint, additive, noise } = settings;
    const n = this.#targets.length;
    const row = new Float64Array(n);
    const shape = Number(settings.hasShape ?? false);
    this.#factor.clear();
    for (let i = 0, pair = 0; i < n; i++) {
      const shapes = this.#shapes[i]!;
      for (let j = 0; j < i; j++, pair++) {
        const r = Math.sqrt(3 * this.#squares[pair]!);
        const decay = Math.exp(-r);
        const matern = (1 + r) * decay;
        this.#materns[pair] = matern;
        this.#slopes[pair] = -1.5 * joint * decay;
        row[j] = LEVEL + joint * matern + additive * this.#separates[pair]! + shape * shapes[j]!;
      }
      const variance = priorVariance(settings) + shape * shapes[i]!;
      this.#factor.append(row, variance + noise + (this.#samples[i]!.extraNoise ?? 0));
    }
  }

  /** ∂/∂θ = ½ tr((K⁻¹ − ααᵀ) ∂K/∂θ) (Rasmussen and Williams, equation 5.9). */
  #differentiate(settings: Hyperparameters, weights: Float64Array, gradient: Float64Array): void {
    const { relevances, joint, additive, noise } = settings;
    const misfitSlopes = this.#misfitSlopes;
    const n = weights.length;
    const d = relevances.length;
    let diagonal = 0;
    for (let i = 0, pair = 0; i < n; i++) {
      for (let j = 0; j < i; j++, pair++) misfitSlopes[pair] = this.#inverse[i * n + j]! - weights[i]! * weights[j]!;
      diagonal += 0.5 * (this.#inverse[i * n + i]! - weights[i]! * weights[i]!);
    }
    gradient[2 * d] = joint * (dot(misfitSlopes, 0, this.#materns, 0, misfitSlopes.length) + diagonal);
    gradient[2 * d + 1] = additive * (dot(misfitSlopes, 0, this.#separates, 0, misfitSlopes.length) + d * diagonal);
    gradient[2 * d + 2] = noise * diagonal;
  }

  #differentiateAlong(k: number, { relevances, additive }: Hyperparameters, gradient: Float64Array): void {
    const positions = this.#positions;
    const terms = this.#terms;
    const slopes = this.#slopes;
    const misfitSlopes = this.#misfitSlopes;
    const n = this.#targets.length;
    const labels = this.#labels;
    const mismatch = MISMATCH;
    const steepness = additive * SHARPNESS;
    let byRelevance = 0;
    let bySkew = 0;
    for (let i = 0, pair = 0, at = k * misfitSlopes.length; i < n; i++) {
      const x = positions[k * n + i]!;
      const label = labels[k * n + i]!;
      for (let j = k * n, end = j + i; j < end; j++, pair++, at++) {
        const y = positions[j]!;
        const term = terms[at]!;
        const byGap = misfitSlopes[pair]! * (slopes[pair]! - steepness * term * term);
        const square = (x - y) * (x - y);
        // A position p moves by p (p − 1) with the skew's logarithm, and a label stays.
        if (label === labels[j]) {
          byRelevance += byGap * square;
          bySkew += byGap * square * (x + y - 1);
        } else {
          const p = label === 0 ? x : y;
          byRelevance += byGap * (square + mismatch);
          bySkew += byGap * (p - 0.5) * p * (p - 1);
        }
      }
    }
    gradient[k] = relevances[k]! * byRelevance;
    gradient[relevances.length + k] = 2 * relevances[k]! * bySkew;
  }
}
