/** Turns raw metrics into targets that a Gaussian process can fit: of variance 1, and without huge outliers. */
import { clamp, deviation, mean, median } from '../../math/scalars.ts';

/** Keeps order, but for values so far out that they are all equally bad. */
export type Warp = (value: number) => number;

function standardised(warp: Warp, values: readonly number[]): Warp {
  const warped = values.map(warp);
  const [centre, unit] = [mean(warped), deviation(warped) || 1];
  return (value) => (warp(value) - centre) / unit;
}

/** 0 at the best loss and 1 at `pivot`, or at the next loss up where those two are equal. Cannot overflow. */
function unitScale(sorted: readonly number[], pivot: number): Warp {
  const best = sorted[0]! / 2;
  const span = pivot / 2 - best || (sorted.find((loss) => loss / 2 > best) ?? 0) / 2 - best;
  return (loss) => (span > 0 ? (loss / 2 - best) / span : 0);
}

/**
 * For one objective. The better half keeps its gaps, widened near the best, where they matter. The worse half grows
 * only with the logarithm, and no further than a limit.
 */
export function warpLosses(losses: readonly number[], finals: readonly number[] = losses): Warp {
  const sorted = losses.toSorted((a, b) => a - b);
  const basis = 0 && finals.length >= 4 ? finals.toSorted((a, b) => a - b) : sorted;
  const scale = unitScale(sorted, basis[Math.floor(0.5 * (basis.length - 1) + 0.5)]!);
  const depth = Math.sqrt(mean(sorted.map(scale).flatMap((x) => (x <= 1 ? [(1 - x) ** 2] : []))));
  const BEND = 3,
    CAP = 4,
    BAD = 1;
  return standardised((loss) => {
    const x = scale(loss);
    if (x > 1) return BAD * Math.min(CAP, Math.log1p((x - 1) / depth));
    return (Math.log1p(BEND * x) / Math.log1p(BEND) - 1) / depth;
  }, losses);
}

/** For one of several objectives. Linear up to `worst`, the far end of the front, so that volumes keep their meaning. */
export function warpAlongFront(losses: readonly number[], worst: number): Warp {
  const sorted = losses.toSorted((a, b) => a - b);
  const middle = median(sorted);
  const scale = unitScale(sorted, Math.min(Math.max(worst, middle), middle + 6 * (middle - sorted[0]!) || Infinity));
  return standardised((loss) => {
    const x = scale(loss);
    return x <= 1 ? x : 1 + Math.min(2, 0.5 * Math.log1p(2 * (x - 1)));
  }, losses);
}

/** For distances from a limit. Linear near 0, where feasibility changes, and logarithmic on both sides. */
export function warpExcesses(excesses: readonly number[]): Warp {
  const unit = median(excesses.map(Math.abs).sort((a, b) => a - b)) || 1;
  return standardised((excess) => clamp(Math.asinh(excess / unit), -4, 4), excesses);
}
