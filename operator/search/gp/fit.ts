import { minimize } from '../math/lbfgs.ts';
import type { Hyperparameters, Input } from './kernel.ts';
import { Likelihood } from './likelihood.ts';
import { GaussianProcess } from './process.ts';

const SMALLEST_NOISE = 1e-6;
/** The prior deviation, in natural-log units, of a factor that all relevances share. */
const SHARED_SPREAD = 1.4;
/** More evaluations of the likelihood find no better points. */
const EVALUATIONS = 14;
const TOLERANCE = 0.05;

/** A log-normal prior. The spread is in natural-log units. */
interface Prior {
  median: number;
  spread: number;
}

/** For targets of variance 1. Length scales grow with √d (Hvarfner et al. 2024). */
function priorsFor(d: number): Prior[] {
  const relevance = { median: 1 / (0.65 ** 2 * d), spread: 1.8 };
  const joint = { median: 1, spread: 1 };
  const additive = { median: 1.5 / d, spread: 1 };
  const noise = { median: 0.004, spread: 2 };
  return [...Array.from({ length: d }, () => relevance), joint, additive, noise];
}

/**
 * The most probable hyperparameters. The search always starts from the priors' medians, never from an earlier fit,
 * so that the result follows from the data alone.
 */
export function fitHyperparameters(inputs: readonly Input[], targets: readonly number[]): Hyperparameters {
  const d = inputs[0]!.length;
  const priors = priorsFor(d);
  const shared = priors.length;
  const likelihood = new Likelihood(inputs, targets);

  // Each variable counts deviations from its prior's median, which also makes the problem well scaled.
  const settingsAt = (z: Float64Array): Hyperparameters => {
    const values = priors.map(({ median, spread }, i) => {
      return median * Math.exp(spread * z[i]! + (i < d ? SHARED_SPREAD * z[shared]! : 0));
    });
    const [joint = 0, additive = 0, noise = 0] = values.splice(d);
    return { relevances: Float64Array.from(values), joint, additive, noise: noise + SMALLEST_NOISE };
  };
  const cost = (z: Float64Array, gradient: Float64Array): number => {
    const settings = settingsAt(z);
    const misfit = likelihood.evaluate(settings, gradient);
    gradient[d + 2]! *= 1 - SMALLEST_NOISE / settings.noise;
    gradient[shared] = SHARED_SPREAD * gradient.subarray(0, d).reduce((a, b) => a + b) + z[shared]!;
    priors.forEach(({ spread }, i) => (gradient[i] = gradient[i]! * spread + z[i]!));
    return z.reduce((total, deviations) => total + 0.5 * deviations ** 2, misfit);
  };
  return settingsAt(minimize(cost, new Float64Array(shared + 1), EVALUATIONS, TOLERANCE));
}

/** Conditions on all the data, and fits the hyperparameters on `fitSize` of them. Leaves room for `spare` more. */
export function fitProcess(
  inputs: readonly Input[],
  targets: readonly number[],
  fitSize: number,
  spare = 0,
): GaussianProcess {
  const count = Math.min(fitSize, inputs.length);
  const picked = Array.from({ length: count }, (_, i) => Math.floor((i * inputs.length) / count));
  const settings = fitHyperparameters(
    picked.map((i) => inputs[i]!),
    picked.map((i) => targets[i]!),
  );
  const process = new GaussianProcess(settings, inputs.length + spare);
  inputs.forEach((input, i) => process.observe(input, targets[i]!));
  return process;
}
