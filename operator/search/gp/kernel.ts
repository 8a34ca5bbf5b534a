/**
 * The covariance of two points is  level + joint · Matérn³ᐟ²(Σ sᵢ) + additive · Σ 1 / (1 + 4 sᵢ),  where sᵢ is their
 * gap along parameter i times its relevance. The additive part carries a parameter's effect across the whole space.
 * Gaps are measured after each range has been skewed, since many parameters do nothing over most of theirs and a
 * great deal near one end (input warping, Snoek et al. 2014). The overall shape adds the product of the points' features.
 */
import type { Domain, Point } from '../space/domain.ts';

/** One number per parameter: a position from 0 to 1, or a negative label, which either matches or does not. */
export type Input = readonly number[];

export interface Sample {
  input: Input;
  target: number;
  /** The variance of the target's error, beyond the noise that all targets share. */
  extraNoise?: number;
}

export interface Hyperparameters {
  /** One per parameter: 1 / length scale². */
  relevances: Float64Array;
  /** One per parameter. A skew above 1 stretches the high end of the range, and a skew below 1 the low end. */
  skews: Float64Array;
  /** The variance of the part in which all parameters interact. */
  joint: number;
  /** The variance of each parameter's effect by itself. */
  additive: number;
  noise: number;
  /** Whether the kernel includes the overall shape of `shapeFeatures`, whose variance is fixed rather than fitted. */
  hasShape?: boolean;
}

/** The variance of the unknown constant level. */
export const LEVEL = 1;
export const SHARPNESS = 4;
/** A gap is the squared distance of two skewed positions, plus this if their labels differ. */
export const MISMATCH = 0.2;
const INACTIVE = -1;
/** The prior deviations of the overall shape: its slope across the space, and the depth of its bowl. */
const SHAPE = { slope: 0.4, bowl: 3 };

export function inputOf({ dimensions }: Domain, point: Point): Input {
  return point.map((code, i) => {
    const dimension = dimensions[i]!;
    if (Number.isNaN(code)) return INACTIVE;
    return dimension.ordered ? dimension.positionOf(code) : INACTIVE - 1 - code;
  });
}

/**
 * Divides a position's odds by `skew`, which keeps 0 and 1 where they are. A label lies beside the range's middle,
 * since gaps must be squared Euclidean distances for the kernel to be valid.
 */
export function skewed(x: number, skew: number): number {
  return x < 0 ? 0.5 : x / (x + (1 - x) * skew);
}

/**
 * An input's label, or 0 if the input is a position. It is a whole number, which the kernel's loops compare quickly.
 */
export function labelOf(x: number): number {
  return x < 0 ? x | 0 : 0;
}

/**
 * The features of the overall shape: a slope along each parameter, and one bowl, or dome, that all parameters share.
 * With the bowl, a few trials show that the edges of the space are bad. The kernel's other parts would have to learn
 * that for each parameter.
 */
export function shapeFeatures(input: Input): Float64Array {
  const d = input.length;
  const features = new Float64Array(d + 1);
  for (let k = 0; k < d; k++) {
    if (input[k]! < 0) continue;
    const x = 2 * input[k]! - 1;
    features[k] = (SHAPE.slope * x) / Math.sqrt(d);
    features[d]! += (SHAPE.bowl * (x * x - 1 / 3)) / d;
  }
  return features;
}

/** A point's prior variance, without the overall shape, whose part differs from point to point. */
export function priorVariance({ relevances, joint, additive }: Hyperparameters): number {
  return LEVEL + joint + additive * relevances.length;
}
