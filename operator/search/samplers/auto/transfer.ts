import { fitProcess } from '../../gp/fit.ts';
import { inputOf } from '../../gp/kernel.ts';
import type { WarmStartJob } from '../../history/warm-start-job.ts';
import { clamp, mean, sum } from '../../math/scalars.ts';
import type { Point } from '../../space/domain.ts';
import { sizesFor } from './model-sizes.ts';
import { warpLosses } from './warp.ts';

/** A guess at the target of a point of our space. */
export type Trend = (point: Point) => number;

/** How many earlier jobs are consulted for each candidate. */
const MOST_CONSULTED = 3;
const FEWEST_RESULTS = 5;
/** How closely our targets are expected to follow a trend, and how many results that belief is worth. */
const EXPECTED_SLOPE = 0.7;
const PRIOR_STRENGTH = 2;
/** Beyond this many results of our own, a trend's weight falls. */
const FADES_AFTER = 30;

/** What each earlier job expects of our points, from a Gaussian process fitted in its own space. */
export function trendsOf(warmStartJobs: readonly WarmStartJob[]): Trend[] {
  const usable = warmStartJobs.filter(
    ({ results, best }) => results.length >= FEWEST_RESULTS && best[0]!.losses.length === 1,
  );
  return usable.map((pastJob) => {
    const { fitted, known } = sizesFor(pastJob.domain, usable.length);
    const results = pastJob.results.slice(0, known);
    const losses = results.map((entry) => entry.losses[0]!);
    const warp = warpLosses(losses);
    const samples = results.map(({ point }, i) => ({
      input: inputOf(pastJob.domain, point),
      target: warp(losses[i]!),
    }));
    const process = fitProcess(samples, fitted);
    return (point) => process.mean(inputOf(pastJob.domain, pastJob.toTheirs(point)));
  });
}

/**
 * Mixes the trends that agree best with our own results, and scales the mix by how well it does. Our Gaussian process
 * then models only what is left. A job that disagrees gets no weight, and is as if it had not been named.
 */
export function blend(trends: readonly Trend[], points: readonly Point[], targets: readonly number[]): Trend {
  const scored = trends.map((trend) => {
    const values = points.map(trend);
    const centre = mean(values);
    const covariance = sum(values.map((value, i) => (value - centre) * targets[i]!));
    const variance = sum(values.map((value) => (value - centre) ** 2));
    // A ridge regression, which believes the earlier job until our results say otherwise.
    const slope =
      clamp((covariance + PRIOR_STRENGTH * EXPECTED_SLOPE) / (variance + PRIOR_STRENGTH), 0, 1) *
      Math.min(1, FADES_AFTER / points.length);
    return { trend, centre, slope, explained: slope * Math.max(covariance, 1e-3) };
  });
  const kept = scored
    .filter(({ slope }) => slope > 0)
    .sort((a, b) => b.explained - a.explained)
    .slice(0, MOST_CONSULTED);
  const total = sum(kept.map(({ explained }) => explained));
  return (point) =>
    sum(kept.map(({ trend, centre, slope, explained }) => (explained / total) * slope * (trend(point) - centre)));
}
