import { fitProcess } from '../../gp/fit.ts';
import { inputOf, type Input } from '../../gp/kernel.ts';
import type { GaussianProcess } from '../../gp/process.ts';
import { hasResult, type EncodedTrial } from '../../history/encoded-trial.ts';
import { frontSubset } from '../../math/front-subset.ts';
import { logCdf } from '../../math/normal.ts';
import { splitFront, type Vector } from '../../math/pareto.ts';
import type { Forecast } from '../../pruning/forecast.ts';
import type { Domain, Point } from '../../space/domain.ts';
import { Improvement } from './improvement.ts';
import { blend, type Trend } from './transfer.ts';
import { warpAlongFront, warpExcesses, warpLosses, type Warp } from './warp.ts';

/** What the models learn from. */
export interface TrainingData {
  domain: Domain;
  /** Finished trials, each of which has a result. */
  finished: readonly Forecast[];
  /** Running trials, some of which may have a forecast loss. */
  running: readonly Forecast[];
  /** How many trials a model fits its hyperparameters on. */
  fitted: number;
  trends: readonly Trend[];
}

/** How much one suggestion explores. */
export interface Exploration {
  /** Multiplies the predicted deviations. */
  deviationScale: number;
  /** Whether hypervolume counts up to the worst results of all, and not just to the ends of the front. */
  isWide: boolean;
}

/** The logarithm of a probability. */
type Chance = (input: Input) => number;

/** One objective: its warped loss is the trend plus the process. */
interface Model {
  warp: Warp;
  trend: Trend;
  process: GaussianProcess;
  /** The highest warped loss. */
  worst: number;
}

/** The most points of a front that the improvement is measured against, for one to four objectives. */
const FRONT_SIZES = [1, 64, 48, 32];
const LIKELY = Math.log(0.5);
/** Inflates the forecasts' errors, since neighbouring forecasts err alike and the model takes them as independent. */
const FORECAST_ERROR_FACTOR = 2;

/** Scores a candidate: the logarithm of its expected improvement times its chance of being feasible. */
export function acquisition(data: TrainingData, { deviationScale, isWide }: Exploration): (point: Point) => number {
  const { domain, finished, running } = data;
  const measured = finished.filter(({ excesses }) => excesses.length > 0);
  const feasibility = chanceFeasible(data, measured);

  // A pruned trial was never checked against the constraints.
  const eligible = measured.length > 0 ? measured : finished;
  const { front } = splitFront(
    eligible.filter(({ violation }) => violation === 0),
    ({ losses }) => losses,
  );
  if (front.length === 0) return (point) => feasibility(inputOf(domain, point));
  const models = front[0]!.losses.map((_, objective) => modelOf(data, objective, front));
  const reached = front.map(({ losses }) => models.map(({ warp }, k) => warp(losses[k]!)));
  const reference = referenceBeyond(reached).map((limit, k) => (isWide ? Math.max(limit, models[k]!.worst) : limit));

  for (const { point } of running) {
    const input = inputOf(domain, point);
    const imputed = models.map((model) => imputePrediction(model, input, point));
    if (feasibility(input) > LIKELY) reached.push(imputed);
  }
  const itself = (vector: Vector): Vector => vector;
  const frontier = frontSubset(splitFront(reached, itself).front, itself, FRONT_SIZES[models.length - 1]!);
  const improvement = new Improvement(frontier, reference);

  return (point) => {
    const input = inputOf(domain, point);
    const predictions = models.map(({ process, trend }) => {
      const { mean, variance } = process.predict(input);
      // The best trial is the one that reports the best value, so the noise is part of what a trial may gain.
      return { mean: mean + trend(point), variance: deviationScale ** 2 * (variance + process.settings.noise) };
    });
    return improvement.log(predictions) + feasibility(input);
  };
}

/** The chance that a point meets every constraint. It is 1 while no trial has broken one. */
function chanceFeasible({ domain, fitted }: TrainingData, entries: readonly EncodedTrial[]): Chance {
  const excesses = entries.map((entry) => Math.max(...entry.excesses));
  if (excesses.every((excess) => excess <= 0)) return () => 0;
  const warp = warpExcesses(excesses);
  const samples = entries.map(({ point }, i) => ({ input: inputOf(domain, point), target: warp(excesses[i]!) }));
  const process = fitProcess(samples, fitted);
  const limit = warp(0);
  return (input) => {
    const { mean, variance } = process.predict(input);
    return logCdf((limit - mean) / Math.sqrt(variance + process.settings.noise));
  };
}

function modelOf(
  { domain, finished: results, running, fitted, trends }: TrainingData,
  objective: number,
  front: readonly EncodedTrial[],
): Model {
  const lossOf = ({ losses }: EncodedTrial): number => losses[objective]!;
  const losses = results.map(lossOf);
  const isAlone = results[0]!.losses.length === 1;
  const warp = isAlone ? warpLosses(losses) : warpAlongFront(losses, Math.max(...front.map(lossOf)));
  const points = results.map(({ point }) => point);
  const targets = losses.map(warp);
  const trend = blend(trends, points, targets);
  const samples = [...results, ...running.filter(hasResult)].map(({ point, losses, band }) => ({
    input: inputOf(domain, point),
    target: warp(losses[objective]!) - trend(point),
    extraNoise: band ? ((FORECAST_ERROR_FACTOR * (warp(band.high) - warp(band.low))) / 2) ** 2 : 0,
  }));
  return { warp, trend, process: fitProcess(samples, fitted, running.length), worst: Math.max(...targets) };
}

/** Takes a running trial to score as predicted (the kriging believer), which leaves little to learn near it. */
function imputePrediction({ process, trend }: Model, input: Input, point: Point): number {
  const expected = trend(point);
  const target = expected + process.mean(input);
  process.observe({ input, target: target - expected });
  return target;
}

/** A corner some way past the front's worst values, so that extending the front counts too. */
function referenceBeyond(front: readonly Vector[]): Vector {
  return front[0]!.map((_, k) => {
    const values = front.map((vector) => vector[k]!);
    const worst = Math.max(...values);
    return worst + Math.max(0.25, 0.1 * (worst - Math.min(...values)));
  });
}
