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
  type Input,
  type Sample,
} from './kernel.ts';

export interface Prediction {
  mean: number;
  /** The variance of the underlying function, without the noise. */
  variance: number;
}

const NO_FEATURES = new Float64Array(0);

/** A Gaussian process conditioned on observations, which are added one at a time. */
export class GaussianProcess {
  readonly settings: Hyperparameters;
  readonly #capacity: number;
  /** The observations' skewed positions, one dimension after another. */
  readonly #positions: Float64Array;
  readonly #labels: Int32Array;
  readonly #features: Float64Array[] = [];
  readonly #factor: Cholesky;
  /** L⁻¹ y */
  readonly #whitened: Float64Array;
  /** K⁻¹ y, until the next observation. */
  #weights: Float64Array | undefined;
  readonly #row: Float64Array;
  readonly #squares: Float64Array;

  constructor(settings: Hyperparameters, capacity: number) {
    this.settings = settings;
    this.#capacity = capacity;
    this.#positions = new Float64Array(capacity * settings.relevances.length);
    this.#labels = new Int32Array(this.#positions.length);
    this.#factor = new Cholesky(capacity);
    this.#whitened = new Float64Array(capacity);
    this.#row = new Float64Array(capacity);
    this.#squares = new Float64Array(capacity);
  }

  observe({ input, target, extraNoise = 0 }: Sample): void {
    const n = this.#factor.size;
    const features = this.#featuresOf(input);
    const row = this.covariances(input, features);
    const pivot = this.#factor.append(row, this.#priorVariance(features) + this.settings.noise + extraNoise);
    this.#features.push(features);
    this.#whitened[n] = (target - dot(row, 0, this.#whitened, 0, n)) / pivot;
    this.#weights = undefined;
    input.forEach((x, k) => {
      this.#positions[k * this.#capacity + n] = skewed(x, this.settings.skews[k]!);
      this.#labels[k * this.#capacity + n] = labelOf(x);
    });
  }

  /** The predicted mean alone, which is cheaper than `predict`. */
  mean(input: Input): number {
    if (!this.#weights) this.#factor.solveUpper((this.#weights = this.#whitened.slice()));
    return dot(this.covariances(input), 0, this.#weights, 0, this.#factor.size);
  }

  predict(input: Input): Prediction {
    const n = this.#factor.size;
    const features = this.#featuresOf(input);
    const row = this.covariances(input, features);
    this.#factor.solveLower(row);
    return {
      mean: dot(row, 0, this.#whitened, 0, n),
      variance: Math.max(1e-12, this.#priorVariance(features) - dot(row, 0, row, 0, n)),
    };
  }

  /** The prior covariance of `input` with each observation. The next call overwrites the returned array. */
  covariances(input: Input, features = this.#featuresOf(input)): Float64Array {
    const { relevances, skews, joint, additive } = this.settings;
    const n = this.#factor.size;
    const positions = this.#positions;
    const labels = this.#labels;
    const row = this.#row.fill(0);
    const squares = this.#squares.fill(0);
    const sharpness = SHARPNESS;
    const mismatch = MISMATCH;
    for (let k = 0; k < input.length; k++) {
      const x = skewed(input[k]!, skews[k]!);
      const label = labelOf(input[k]!);
      const relevance = relevances[k]!;
      for (let j = 0, at = k * this.#capacity; j < n; j++, at++) {
        const apart = x - positions[at]!;
        const scaled = relevance * (apart * apart + (label === labels[at] ? 0 : mismatch));
        squares[j]! += scaled;
        row[j]! += 1 / (1 + sharpness * scaled);
      }
    }
    for (let j = 0; j < n; j++) {
      const r = Math.sqrt(3 * squares[j]!);
      const shape = dot(features, 0, this.#features[j]!, 0, features.length);
      row[j] = LEVEL + joint * (1 + r) * Math.exp(-r) + additive * row[j]! + shape;
    }
    return row;
  }

  #featuresOf(input: Input): Float64Array {
    return this.settings.hasShape ? shapeFeatures(input) : NO_FEATURES;
  }

  #priorVariance(features: Float64Array): number {
    return priorVariance(this.settings) + dot(features, 0, features, 0, features.length);
  }
}
