/**
 * The covariance of two points is  level + joint · Matérn³ᐟ²(Σ sᵢ) + additive · Σ 1 / (1 + 4 sᵢ),  where sᵢ is their
 * gap along parameter i times its relevance. The additive part carries a parameter's effect across the whole space.
 * Gaps are measured after each range has been skewed, since many parameters do nothing over most of theirs and a
 * great deal near one end (input warping, Snoek et al. 2014).
 */
import type { Domain, Point } from '../space/domain.ts';

/** One number per parameter: a position from 0 to 1, or a negative label, which either matches or does not. */
export type Input = readonly number[];

export interface Sample {
  input: Input;
  target: number;
  /** The variance of the target's error, beyond the noise that all targets share. */
  doubt?: number;
}

export interface Hyperparameters {
  /** One per parameter: 1 / length scale². */
  relevances: Float64Array;
  /** One per parameter. Above 1 it stretches the high end of the range, and below 1 the low end. */
  skews: Float64Array;
  /** The variance of the part in which all parameters interact. */
  joint: number;
  /** The variance of each parameter's effect by itself. */
  additive: number;
  noise: number;
}

/** The variance of the unknown constant level. */
export const LEVEL = 1;
export const SHARPNESS = 4;
/** The gap between unequal labels. */
const MISMATCH = 0.2;
const INACTIVE = -1;

export function inputOf({ dimensions }: Domain, point: Point): Input {
  return point.map((code, i) => {
    const dimension = dimensions[i]!;
    if (Number.isNaN(code)) return INACTIVE;
    return dimension.ordered ? dimension.positionOf(code) : INACTIVE - 1 - code;
  });
}

/** Divides a position's odds by `skew`, which keeps 0, 1 and labels where they are. */
export function skewed(x: number, skew: number): number {
  return x < 0 ? x : x / (x + (1 - x) * skew);
}

/** Must be a squared Euclidean distance for the kernel to be valid, so `inactive` lies beside the range's middle. */
export function gapBetween(a: number, b: number): number {
  if (a >= 0 && b >= 0) return (a - b) * (a - b);
  if (a < 0 && b < 0) return a === b ? 0 : MISMATCH;
  const offset = Math.max(a, b) - 0.5;
  return MISMATCH + offset * offset;
}

/** The derivative of the gap between two skewed positions by the logarithm of the skew. */
export function gapBySkew(a: number, b: number): number {
  if (a >= 0 && b >= 0) return 2 * (a - b) * (a - b) * (a + b - 1);
  const x = Math.max(a, b);
  return x < 0 ? 0 : (2 * x - 1) * x * (x - 1);
}

export function priorVariance({ relevances, joint, additive }: Hyperparameters): number {
  return LEVEL + joint + additive * relevances.length;
}
