/** The standard normal distribution, accurate far into the tails. */
import { clamp } from './scalars.ts';

const LOG_ROOT_TWO_PI = 0.5 * Math.log(2 * Math.PI);
/** Beyond this many deviations the continued fraction converges faster than the series. */
const TAIL = 3;

function logDensity(z: number): number {
  return -0.5 * z * z - LOG_ROOT_TWO_PI;
}

/** (Φ(z) − ½) / φ(z) = z + z³/3 + z⁵/(3·5) + … */
function centralSeries(z: number): number {
  let sum = z;
  for (let term = z, odd = 3; Math.abs(term) > 1e-17 * Math.abs(sum); odd += 2) {
    term *= (z * z) / odd;
    sum += term;
  }
  return sum;
}

/** φ(x) / Φ(−x) − x = 1 / (x + 2 / (x + 3 / …)), from Laplace's continued fraction. */
function tailFraction(x: number): number {
  let rest = 0;
  for (let k = 8 + Math.ceil(450 / (x * x)); k > 0; k--) rest = k / (x + rest);
  return rest;
}

/** log Φ(z) */
export function logCdf(z: number): number {
  if (z > TAIL) return Math.log1p(-Math.exp(logCdf(-z)));
  if (z < -TAIL) return logDensity(z) - Math.log(tailFraction(-z) - z);
  return Math.log(0.5 + Math.exp(logDensity(z)) * centralSeries(z));
}

/** log E[max(z − Z, 0)] = log(φ(z) + zΦ(z)), which still ranks points where the improvement itself underflows. */
export function logImprovement(z: number): number {
  if (z > TAIL) return Math.log(z + Math.exp(logImprovement(-z)));
  if (z >= -TAIL) return Math.log(0.5 * z + Math.exp(logDensity(z)) * (1 + z * centralSeries(z)));
  const rest = tailFraction(-z);
  return logDensity(z) + Math.log(rest / (rest - z));
}

/** The z with log Φ(z) = logP. Newton's method cannot overshoot twice, since log Φ is concave. */
function quantileOfLog(logP: number): number {
  if (logP > -Math.LN2) return -quantileOfLog(Math.log(Math.max(-Math.expm1(logP), Number.MIN_VALUE)));
  const t = Math.sqrt(-2 * logP);
  // Abramowitz and Stegun 26.2.22.
  let z = (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)) - t;
  for (let i = 0; i < 3; i++) {
    const value = logCdf(z);
    z -= (value - logP) / (z < -TAIL ? tailFraction(-z) - z : Math.exp(logDensity(z) - value));
  }
  return z;
}

/** Φ⁻¹(p), for p strictly between 0 and 1. */
export function quantile(p: number): number {
  return quantileOfLog(Math.log(p));
}

/** The p-quantile of the normal truncated to [low, high]. Either end may be infinite. */
export function truncatedQuantile(p: number, low: number, high: number): number {
  if (low > 0) return -truncatedQuantile(1 - p, -high, -low);
  const top = logCdf(high);
  if (top === -Infinity) return high;
  return clamp(quantileOfLog(top + Math.log(p + (1 - p) * Math.exp(logCdf(low) - top))), low, high);
}
