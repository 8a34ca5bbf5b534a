/** How a number's range maps onto positions from 0 to 1, and how its prior spreads over that range. */
import { truncatedQuantile } from '../math/normal.ts';
import { clamp } from '../math/scalars.ts';

export interface Scale {
  positionOf(x: number): number;
  at(position: number): number;
  draw(quantile: number): number;
  logPrior(x: number): number;
}

/** A linear scale with a flat prior. It halves before subtracting, so that the widest range cannot overflow. */
export function uniformScale(low: number, high: number): Scale {
  const halfWidth = high / 2 - low / 2;
  const at = (position: number): number => low * (1 - position) + high * position;
  return { positionOf: (x) => (halfWidth > 0 ? (x / 2 - low / 2) / halfWidth : 0.5), at, draw: at, logPrior: () => 0 };
}

/** How many standard deviations the models look along a side without a bound. */
const REACH = 8;
const FARTHEST = 1e100;

/**
 * The scale of a normal prior. Positions are nearly linear within two deviations and logarithmic beyond, so that a
 * wrong prior can be overcome.
 */
export function normalScale(low: number, high: number, mean: number, stddev: number): Scale {
  const standard = (x: number): number => clamp((x - mean) / stddev, -FARTHEST, FARTHEST);
  const a = standard(low);
  const b = standard(high);
  // A prior this wide is flat, and rounding errors would swamp its quantiles.
  if (b - a < 1e-6 && Number.isFinite(low) && Number.isFinite(high)) return uniformScale(low, high);
  const peak = clamp(0, a, b);
  const squeeze = (z: number): number => Math.asinh((z - peak) / 2);
  const squeezed = uniformScale(
    squeeze(Number.isFinite(low) ? a : peak - REACH),
    squeeze(Number.isFinite(high) ? b : peak + REACH),
  );
  return {
    positionOf: (x) => clamp(squeezed.positionOf(squeeze(standard(x))), 0, 1),
    at: (position) => mean + stddev * (peak + 2 * Math.sinh(squeezed.at(position))),
    draw: (quantile) => mean + stddev * truncatedQuantile(quantile, a, b),
    // The tails are as heavy as Student's t with four degrees of freedom, so that a wrong prior can be overcome.
    logPrior: (x) => -2.5 * Math.log1p((standard(x) - peak) ** 2 / 4),
  };
}
