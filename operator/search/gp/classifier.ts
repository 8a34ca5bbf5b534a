/**
 * Learns where trials fail. A trial fails for certain where a hidden function is above 0, and anywhere else by bad luck, at
 * one rate. The hidden function is a Gaussian process, fitted by expectation propagation (Rasmussen and Williams, 3.6).
 * Unlike a regression on the outcomes, it can close in on a sharp border, such as the size at which memory runs out.
 */
import { logCdf } from '../math/normal.ts';
import { mean, sum } from '../math/scalars.ts';
import { fitHyperparameters, priorHyperparameters, spreadSubset } from './fit.ts';
import type { Hyperparameters, Input } from './kernel.ts';
import { GaussianProcess } from './process.ts';

export interface Outcome {
  input: Input;
  hasFailed: boolean;
}

export interface Classifier {
  /** The logarithm of the chance that a point does not fail for certain. */
  logSafety: (input: Input) => number;
  /** For each outcome, the chance that it was a failure caused by its point, rather than by bad luck. */
  blame: number[];
}

/** The hidden function's prior mean: a point is a little likelier to work than not. */
const PRIOR_MEAN = -0.3;
/** The variance of the hidden function's noise, which limits how sharp a border gets. */
const HIDDEN_NOISE = 1e-7;
/** The chance that a trial succeeds at a point where the hidden function says that all trials fail. */
const STRAY_SUCCESS_CHANCE = 1e-3;
const SWEEPS = 6;
const DAMPING = 0.8;
/**
 * The hidden function's kernel. Its variances are larger and its relevances smaller than those of a model of the loss,
 * since a border is smooth but steep. `relevance` is a multiple of the prior's median.
 */
const SHAPE = { relevance: 0.18, joint: 4.5, additive: 7.4 };

/**
 * The classifier's hyperparameters. The relative relevances come from a regression on the outcomes, which places a
 * border poorly but does find the parameters that matter.
 */
function settingsFor(outcomes: readonly Outcome[], fitSize: number): Hyperparameters {
  const samples = outcomes.map(({ input, hasFailed }) => ({ input, target: hasFailed ? 1 : -1 }));
  const { relevances } = fitHyperparameters(spreadSubset(samples, fitSize));
  const prior = priorHyperparameters(relevances.length);
  const scale = (SHAPE.relevance * prior.relevances[0]!) / Math.exp(mean([...relevances].map(Math.log)));
  const joint = SHAPE.joint;
  const additive = SHAPE.additive / relevances.length;
  return { ...prior, relevances: relevances.map((each) => each * scale), joint, additive, noise: 0 };
}

/** The hidden function at the outcomes. Each outcome is stood in for by a Gaussian factor, its site. */
class Posterior {
  readonly precisions: Float64Array;
  /** Each site's mean times its precision. */
  readonly shifts: Float64Array;
  readonly #means: Float64Array;
  readonly #covariances: Float64Array;

  constructor(inputs: readonly Input[], settings: Hyperparameters) {
    const n = inputs.length;
    const prior = new GaussianProcess(settings, n);
    for (const input of inputs) prior.observe({ input, target: 0, extraNoise: 1 });
    this.#covariances = new Float64Array(n * n);
    inputs.forEach((input, i) => this.#covariances.set(prior.covariances(input), i * n));
    this.#means = new Float64Array(n).fill(PRIOR_MEAN);
    this.precisions = new Float64Array(n);
    this.shifts = new Float64Array(n);
  }

  /**
   * Refits the site of outcome `i`. The outcome is certain where the hidden function is on `side` of 0, and has the
   * chance `floor` on the other side. Returns the chance that the function is on `side`.
   */
  update(i: number, side: 1 | -1, floor: number): number {
    const variance = this.#covariances[i * this.#means.length + i]!;
    // The cavity is the distribution at this input that the other outcomes give.
    const cavityVariance = 1 / (1 / variance - this.precisions[i]!);
    if (!(cavityVariance > 0)) return 1;
    const cavityMean = cavityVariance * (this.#means[i]! / variance - this.shifts[i]!);
    const width = Math.sqrt(cavityVariance + HIDDEN_NOISE);
    const z = (side * cavityMean) / width;
    const onSide = Math.exp(logCdf(z));
    const evidence = floor + (1 - floor) * onSide;
    const slope = ((1 - floor) * Math.exp(-0.5 * z * z)) / (Math.sqrt(2 * Math.PI) * evidence);
    const newMean = cavityMean + (side * cavityVariance * slope) / width;
    const newVariance = cavityVariance * (1 - (cavityVariance * Math.max(0, slope * (z + slope))) / width ** 2);
    const precision = Math.max(1e-6, 1 / newVariance - 1 / cavityVariance);
    const shift = newMean * (precision + 1 / cavityVariance) - cavityMean / cavityVariance;
    this.#add(i, DAMPING * (precision - this.precisions[i]!), DAMPING * (shift - this.shifts[i]!));
    return onSide / evidence;
  }

  #add(i: number, precision: number, shift: number): void {
    const means = this.#means;
    const covariances = this.#covariances;
    const n = this.#means.length;
    const column = covariances.slice(i * n, (i + 1) * n);
    const gain = 1 / (1 + precision * column[i]!);
    const move = gain * (shift - precision * means[i]!);
    this.precisions[i]! += precision;
    this.shifts[i]! += shift;
    for (let a = 0; a < n; a++) {
      means[a]! += column[a]! * move;
      const factor = column[a]! * gain * precision;
      for (let b = 0, at = a * n; b < n; b++, at++) covariances[at]! -= factor * column[b]!;
    }
  }
}

/** Fits a classifier to all the outcomes. Only `fitSize` of them are used to find the parameters that matter. */
export function fitClassifier(outcomes: readonly Outcome[], fitSize: number): Classifier {
  const settings = settingsFor(outcomes, fitSize);
  const inputs = outcomes.map(({ input }) => input);
  const posterior = new Posterior(inputs, settings);
  const where = (hasFailed: boolean): number[] =>
    [...outcomes.keys()].filter((i) => outcomes[i]!.hasFailed === hasFailed);
  const successes = where(false);
  const failures = where(true);
  const blame = outcomes.map(() => 0);
  // Bad luck can explain any failure, and sites are fitted one by one. Its rate therefore starts low, so that the
  // failures are first explained by their points.
  let luck = (0.02 * failures.length) / outcomes.length;
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const i of successes) posterior.update(i, -1, STRAY_SUCCESS_CHANCE);
    for (const i of failures) blame[i] = posterior.update(i, 1, luck);
    luck = (failures.length - sum(blame) + 0.1) / (outcomes.length - sum(blame) + 3);
  }
  const process = new GaussianProcess(settings, inputs.length);
  posterior.precisions.forEach((precision, i) => {
    const target = posterior.shifts[i]! / precision - PRIOR_MEAN;
    if (precision > 0) process.observe({ input: inputs[i]!, target, extraNoise: 1 / precision });
  });
  const logSafety = (input: Input): number => {
    const prediction = process.predict(input);
    return logCdf(-(PRIOR_MEAN + prediction.mean) / Math.sqrt(prediction.variance + HIDDEN_NOISE));
  };
  return { logSafety, blame };
}
