/** Turns raw metrics into targets that a Gaussian process can fit: of variance 1, and without huge outliers. */
import { clamp, deviation, mean, median } from '../../math/scalars.ts';

/** A map that keeps the order of values, except that extreme outliers all get the same target. */
export type Warp = (value: number) => number;

/** A gap next to the best loss counts 1 + BEND times as much as one at the pivot. */
const BEND = 4;
/** The pivot is the upper quartile, but at most this many times as far from the best loss as the median is. */
const FENCE = 8;
/** Where the logarithmic tails end. */
const LIMIT = 4;

function standardised(warp: Warp, values: readonly number[]): Warp {
  const warped = values.map(warp);
  const centre = mean(warped);
  const unit = deviation(warped) || 1;
  return (value) => (warp(value) - centre) / unit;
}

/** 0 at the best loss and 1 at `pivot`, or at the next loss up where those two are equal. Cannot overflow. */
function unitScale(sorted: readonly number[], pivot: number): Warp {
  const best = sorted[0]! / 2;
  const span = pivot / 2 - best || (sorted.find((loss) => loss / 2 > best) ?? 0) / 2 - best;
  return (loss) => (span > 0 ? (loss / 2 - best) / span : 0);
}

/**
 * The warp for a single objective. Losses up to a pivot keep their gaps, widened near the best loss. Worse losses grow
 * logarithmically.
 */
export function warpLosses(losses: readonly number[]): Warp {
  const sorted = losses.toSorted((a, b) => a - b);
  const fence = sorted[0]! + FENCE * (sorted[sorted.length >> 1]! - sorted[0]!);
  const scale = unitScale(sorted, Math.min(fence, sorted[Math.floor(0.75 * sorted.length)]!));
  const depth = Math.sqrt(mean(sorted.map(scale).flatMap((x) => (x <= 1 ? [(1 - x) ** 2] : []))));
  return standardised((loss) => {
    const x = scale(loss);
    if (x > 1) return 0.5 * Math.min(LIMIT, Math.log1p((x - 1) / depth));
    return (Math.log1p(BEND * x) / Math.log1p(BEND) - 1) / depth;
  }, losses);
}

/**
 * The warp for one of several objectives. It is linear, so that volumes keep their meaning, up to `worst`, the far end
 * of the front, unless `worst` is an outlier itself.
 */
export function warpAlongFront(losses: readonly number[], worst: number): Warp {
  const sorted = losses.toSorted((a, b) => a - b);
  const middle = median(sorted);
  const scale = unitScale(sorted, clamp(worst, middle, middle + 2 * (middle - sorted[0]!)));
  return standardised((loss) => {
    const x = scale(loss);
    return x <= 1 ? x : 1 + 0.5 * Math.min(LIMIT, Math.log1p(2 * (x - 1)));
  }, losses);
}

/**
 * The warp for distances from a constraint's limit: linear near 0, where feasibility changes, and logarithmic further
 * out on both sides.
 */
export function warpExcesses(excesses: readonly number[]): Warp {
  const unit = median(excesses.map(Math.abs).sort((a, b) => a - b)) || 1;
  return standardised((excess) => clamp(Math.asinh(excess / unit), -LIMIT, LIMIT), excesses);
}
