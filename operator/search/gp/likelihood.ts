import { Cholesky, dot } from '../math/cholesky.ts';
import { gapBetween, LEVEL, priorVariance, SHARPNESS, type Hyperparameters, type Input } from './kernel.ts';

/** The marginal likelihood of fixed data, as a function of the hyperparameters. */
export class Likelihood {
  readonly #targets: Float64Array;
  /** For each pair of inputs, the gap along each dimension. */
  readonly #gaps: Float64Array;
  /** For each pair and dimension, the additive kernel's term. */
  readonly #terms: Float64Array;
  /** For each pair, the Matérn kernel and its slope by squared distance. */
  readonly #materns: Float64Array;
  readonly #slopes: Float64Array;
  readonly #factor: Cholesky;
  readonly #inverse: Float64Array;

  constructor(inputs: readonly Input[], targets: readonly number[]) {
    const n = inputs.length;
    const d = inputs[0]!.length;
    const pairs = (n * (n - 1)) / 2;
    this.#targets = Float64Array.from(targets);
    this.#gaps = new Float64Array(pairs * d);
    this.#terms = new Float64Array(pairs * d);
    this.#materns = new Float64Array(pairs);
    this.#slopes = new Float64Array(pairs);
    this.#factor = new Cholesky(n);
    this.#inverse = new Float64Array(n * n);
    for (let i = 0, at = 0; i < n; i++) {
      for (let j = 0; j < i; j++) {
        const a = inputs[i]!;
        const b = inputs[j]!;
        for (let k = 0; k < d; k++) this.#gaps[at++] = gapBetween(a[k]!, b[k]!);
      }
    }
  }

  /** Returns −log p(targets), and writes its gradient by the logarithm of each hyperparameter, in their order. */
  evaluate(settings: Hyperparameters, gradient: Float64Array): number {
    const n = this.#targets.length;
    this.#factorise(settings);
    const weights = this.#targets.slice();
    this.#factor.solveLower(weights);
    const misfit = dot(weights, 0, weights, 0, n);
    this.#factor.solveUpper(weights);
    this.#factor.invertInto(this.#inverse);
    this.#differentiate(settings, weights, gradient);
    return 0.5 * (misfit + this.#factor.logDeterminant() + n * Math.log(2 * Math.PI));
  }

  #factorise(settings: Hyperparameters): void {
    const { relevances, joint, additive, noise } = settings;
    const gaps = this.#gaps;
    const terms = this.#terms;
    const n = this.#targets.length;
    const d = relevances.length;
    const row = new Float64Array(n);
    const sharpness = SHARPNESS;
    this.#factor.clear();
    for (let i = 0, pair = 0; i < n; i++) {
      for (let j = 0; j < i; j++, pair++) {
        let square = 0;
        let separate = 0;
        for (let k = 0, at = pair * d; k < d; k++, at++) {
          const scaled = gaps[at]! * relevances[k]!;
          square += scaled;
          separate += terms[at] = 1 / (1 + sharpness * scaled);
        }
        const r = Math.sqrt(3 * square);
        const decay = Math.exp(-r);
        const matern = (1 + r) * decay;
        this.#materns[pair] = matern;
        this.#slopes[pair] = -1.5 * decay;
        row[j] = LEVEL + joint * matern + additive * separate;
      }
      this.#factor.append(row, priorVariance(settings) + noise);
    }
  }

  /** ∂/∂θ = ½ tr((K⁻¹ − ααᵀ) ∂K/∂θ) (Rasmussen and Williams, equation 5.9). */
  #differentiate(settings: Hyperparameters, weights: Float64Array, gradient: Float64Array): void {
    const { relevances, joint, additive, noise } = settings;
    const gaps = this.#gaps;
    const terms = this.#terms;
    const n = weights.length;
    const d = relevances.length;
    let byJoint = 0;
    let byAdditive = 0;
    let diagonal = 0;
    gradient.fill(0);
    for (let i = 0, pair = 0; i < n; i++) {
      for (let j = 0; j < i; j++, pair++) {
        const pull = this.#inverse[i * n + j]! - weights[i]! * weights[j]!;
        const jointPull = pull * joint * this.#slopes[pair]!;
        const additivePull = pull * additive * SHARPNESS;
        let separate = 0;
        for (let k = 0, at = pair * d; k < d; k++, at++) {
          const term = terms[at]!;
          separate += term;
          gradient[k]! += gaps[at]! * (jointPull - additivePull * term * term);
        }
        byJoint += pull * this.#materns[pair]!;
        byAdditive += pull * separate;
      }
      diagonal += 0.5 * (this.#inverse[i * n + i]! - weights[i]! * weights[i]!);
    }
    for (let k = 0; k < d; k++) gradient[k]! *= relevances[k]!;
    gradient[d] = joint * (byJoint + diagonal);
    gradient[d + 1] = additive * (byAdditive + d * diagonal);
    gradient[d + 2] = noise * diagonal;
  }
}
