import { eigensystem } from '../../math/eigen.ts';

export type Vector = readonly number[];

/** An immutable covariance matrix C. */
export interface Covariance {
  readonly eigenvalues: Vector;
  /** C^exponent · vector, for an exponent of ½ or −½. */
  times(exponent: 0.5 | -0.5, vector: Vector): number[];
  /** decay · C + Σ weight · v vᵀ */
  updated(decay: number, terms: readonly Term[]): Covariance;
}

export type Term = [weight: number, vector: Vector];

/** Rounding must not leave an eigenvalue at or below 0. */
const SMALLEST = 1e-30;

function power(value: number, exponent: 0.5 | -0.5): number {
  return exponent > 0 ? Math.sqrt(value) : 1 / Math.sqrt(value);
}

function entry(old: number, decay: number, terms: readonly Term[], i: number, j: number): number {
  return terms.reduce((total, term) => total + term[0] * (term[1][i]! * term[1][j]!), decay * old);
}

export class FullCovariance implements Covariance {
  readonly matrix: readonly Vector[];
  readonly eigenvalues: Vector;
  readonly #axes: readonly Vector[];

  constructor(matrix: readonly Vector[]) {
    const { values, vectors } = eigensystem(matrix);
    this.matrix = matrix;
    this.eigenvalues = values.map((value) => Math.max(value, SMALLEST));
    this.#axes = vectors;
  }

  times(exponent: 0.5 | -0.5, vector: Vector): number[] {
    const along = this.#axes.map((axis, k) => {
      return power(this.eigenvalues[k]!, exponent) * axis.reduce((total, x, i) => total + x * vector[i]!, 0);
    });
    return vector.map((_, i) => this.#axes.reduce((total, axis, k) => total + along[k]! * axis[i]!, 0));
  }

  updated(decay: number, terms: readonly Term[]): Covariance {
    return new FullCovariance(this.matrix.map((row, i) => row.map((old, j) => entry(old, decay, terms, i, j))));
  }
}

/** Only the variances (Ros and Hansen 2008), for spaces in which a full matrix would be slow to learn and to factor. */
export class DiagonalCovariance implements Covariance {
  readonly eigenvalues: Vector;

  constructor(variances: Vector) {
    this.eigenvalues = variances.map((value) => Math.max(value, SMALLEST));
  }

  times(exponent: 0.5 | -0.5, vector: Vector): number[] {
    return vector.map((x, i) => x * power(this.eigenvalues[i]!, exponent));
  }

  updated(decay: number, terms: readonly Term[]): Covariance {
    return new DiagonalCovariance(this.eigenvalues.map((old, i) => entry(old, decay, terms, i, i)));
  }
}
