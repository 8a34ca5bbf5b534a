/**
 * What a trial's time counts against it, where a timeout will end the job. A training's time is close to a product of
 * powers, such as trees × leaves, so the model is a Bayesian regression on logarithms, which needs only a few trials.
 */
import type { Parameter } from '../../../api/space/space.ts';
import type { EncodedTrial } from '../../history/encoded-trial.ts';
import { Cholesky, dot } from '../../math/cholesky.ts';
import { mean } from '../../math/scalars.ts';
import { lastStep, runLength } from '../../pruning/forecast.ts';
import type { Dimension } from '../../space/dimension.ts';
import type { Point } from '../../space/domain.ts';
import type { Request, SearchContext } from '../sampler.ts';

/**
 * The expected improvement is divided by this power of the time. With a power of 1, the search stays among cheap models
 * that can never be the best.
 */
const POWER = 0.35;
/**
 * In a race, every other trial ignores the time once there are this many results. A costly guess that loses takes only
 * a fold or two, and without such guesses the search can stay in a cheap corner, redrawing its noise.
 */
const RACED_RESULTS = 16;
/** The further power for a trial that would take longer than the job has left, and so would be stopped. */
const OVERTIME_POWER = 8;
/** A job's first `trials` draw each whole number from the lower `share` of its range, since most are sizes. */
const CHEAP_START = { trials: 5, share: 0.6 };

const MOST_TRIALS = 64;
/** The variance of a trial's log time that the parameters do not explain. */
const NOISE = 0.04;
/** The prior variance of the log time of a trial in the middle of the space, around the trials' mean. */
const LEVEL = 4;
/** A time below this share of the mean counts as that, since every trial also takes time to start. */
const SHORTEST = 0.02;

/** One term of the regression, with the prior mean and deviation of its weight. */
interface Term {
  index: number;
  of: (code: number) => number;
  mean: number;
  deviation: number;
}

function termsOf({ type, min = 0, values = [] }: Parameter, dimension: Dimension, index: number): Term[] {
  if (!dimension.ordered)
    return values.slice(0, 16).map((_, i) => ({ index, of: (code) => Number(code === i), mean: 0, deviation: 0.4 }));
  const position = { index, of: (code: number) => dimension.positionOf(code) - 0.5, mean: 0, deviation: 0.5 };
  if (type !== 'int' || min < 1) return [type === 'choice' ? { ...position, deviation: 1 } : position];
  // A whole number is often a size, such as a count of trees, and the time is then proportional to a power of it.
  const middle = dimension.codeAt(0.5);
  return [{ index, of: (code) => Math.log(code / middle), mean: 0.2, deviation: 0.5 }];
}

/** The trials with their times. A pruned trial's is scaled up to a whole run. */
function timed(entries: readonly EncodedTrial[]): { point: Point; seconds: number }[] {
  const length = runLength(entries);
  return entries.flatMap((entry) => {
    const share = entry.state === 'pruned' ? Math.min(1, (lastStep(entry) ?? NaN) / length) : 1;
    return entry.seconds !== undefined && share > 0 ? { point: entry.point, seconds: entry.seconds / share } : [];
  });
}

/** A function that gives the logarithm of a point's expected seconds. It is undefined while no trial has taken time. */
function logSecondsModel({ spec, domain, history }: SearchContext): ((point: Point) => number) | undefined {
  const trials = timed(history.bestAndSample(MOST_TRIALS));
  const shortest = SHORTEST * mean(trials.map(({ seconds }) => seconds));
  if (!(shortest > 0)) return undefined;
  const terms = spec.space.flatMap((parameter, i) => termsOf(parameter, domain.dimensions[i]!, i));
  const featuresOf = (point: Point): Float64Array =>
    Float64Array.from(terms, ({ index, of }) => (Number.isNaN(point[index]) ? 0 : of(point[index]!)));
  const size = terms.length;
  const rows = trials.map(({ point }) => featuresOf(point));
  const weights = Float64Array.from(terms, (term) => term.mean);
  const residuals = trials.map(({ seconds }, i) => Math.log(seconds + shortest) - dot(rows[i]!, 0, weights, 0, size));
  let level = mean(residuals);

  // There can be more terms than trials, so the regression is solved in its dual form, with one unknown for each trial.
  const scaled = rows.map((row) => row.map((value, k) => value * terms[k]!.deviation ** 2));
  const factor = new Cholesky(rows.length);
  rows.forEach((row, i) => {
    const covariances = Float64Array.from(scaled, (other) => LEVEL + dot(row, 0, other, 0, size));
    factor.append(covariances, covariances[i]! + NOISE);
  });
  const duals = Float64Array.from(residuals, (residual) => residual - level);
  factor.solveLower(duals);
  factor.solveUpper(duals);
  duals.forEach((dual, i) => {
    level += LEVEL * dual;
    scaled[i]!.forEach((value, k) => (weights[k]! += dual * value));
  });
  return (point) => level + dot(featuresOf(point), 0, weights, 0, size);
}

/** What a point's expected time takes off a logarithmic score. */
export function costPenalty(context: SearchContext, { number, time }: Request): (point: Point) => number {
  const logSecondsOf = time && logSecondsModel(context);
  if (!logSecondsOf) return () => 0;
  const isRaced = context.spec.pruning?.algorithm === 'race';
  const power = isRaced && context.history.results >= RACED_RESULTS && number % 2 === 1 ? 0 : POWER;
  const limit = Math.log(Math.max(time.left, Number.MIN_VALUE));
  return (point) => {
    const logSeconds = logSecondsOf(point);
    return power * logSeconds + OVERTIME_POWER * Math.max(0, logSeconds - limit);
  };
}

/** The lower share of a parameter's range that a startup trial is drawn from, before anything is known of the costs. */
export function cheapShare({ type, mean: prior }: Parameter, { number, time }: Request): number {
  return time && number < CHEAP_START.trials && type === 'int' && prior === undefined ? CHEAP_START.share : 1;
}
