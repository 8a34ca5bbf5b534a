import type { EncodedTrial } from '../../history/encoded-trial.ts';
import { clamp, mean } from '../../math/scalars.ts';
import type { Dimension } from '../../space/dimension.ts';
import type { SearchContext } from '../sampler.ts';
import { Mixture, type Kernel } from './mixture.ts';

/** The share of the results that count as good, and the most that do. */
const GOOD_SHARE = 0.2;
const MOST_GOOD = 25;
/** The prior's weight in the mixture, where the average good trial has weight 1. */
const PRIOR_WEIGHT = 0.7;

/** TPE's density l(x) of the good trials. */
export function goodDensity({ spec, domain, history }: SearchContext): {
  good: readonly EncodedTrial[];
  density: Mixture;
} {
  const good = history.best().slice(0, Math.min(MOST_GOOD, Math.ceil(GOOD_SHARE * history.results)));
  // With one objective, weights fall steeply, to stay near the best trial. With several, the whole front counts.
  const steepness = spec.objectives.length === 1 ? 1.5 : 0.5;
  const weights = good.map((_, rank) => (rank + 1) ** -steepness);
  const average = mean(weights);
  const kernels = good.map(({ point }, rank) => ({
    positions: domain.positionsOf(point),
    weight: weights[rank]! / average,
  }));
  const widths = domain.dimensions.map((dimension, i) => widthOf(dimension, spreadAlong(kernels, i), history.results));
  return { good, density: new Mixture(domain, kernels, widths, PRIOR_WEIGHT) };
}

/**
 * The kernels' width along a dimension. It narrows as results accumulate, most where the good trials agree, but always
 * reaches a neighbouring value.
 */
function widthOf({ ordered, size }: Dimension, spread: number, results: number): number {
  const resultsRatio = results / 30;
  if (!ordered) return clamp(0.4 * resultsRatio ** -0.3, 0.05, 0.9);
  return Math.max(Math.hypot(0.55 * spread, 0.14 * resultsRatio ** -0.5), 0.6 / size);
}

/** The weighted standard deviation of the kernels in which a parameter is active. */
function spreadAlong(kernels: readonly Kernel[], index: number): number {
  let total = 0;
  let first = 0;
  let second = 0;
  for (const { positions, weight } of kernels) {
    const x = positions[index]!;
    if (Number.isNaN(x)) continue;
    total += weight;
    first += weight * x;
    second += weight * x * x;
  }
  return total === 0 ? Math.sqrt(1 / 12) : Math.sqrt(Math.max(0, second / total - (first / total) ** 2));
}
