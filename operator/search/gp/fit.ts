import { minimize } from '../math/lbfgs.ts';
import type { Hyperparameters, Sample } from './kernel.ts';
import { Likelihood } from './likelihood.ts';
import { GaussianProcess } from './process.ts';

const SMALLEST_NOISE = 1e-6;
/** The prior deviation, in natural-log units, of a factor that all relevances share. */
const SHARED_SPREAD = 1.4;
/** A fit evaluates the likelihood at most `most` times, and less often in a space of over `parameters` parameters. */
const EVALUATIONS = { most: 24, parameters: 48 };
const TOLERANCE = 0.05;
/**
 * The most samples for which the kernel includes the overall shape (`shapeFeatures`). With more, the shape keeps the
 * search away from an optimum at the edge of a range.
 */
const SHAPE_UP_TO = 48;

/** A log-normal prior. The spread is in natural-log units. */
interface Prior {
  median: number;
  spread: number;
}

/**
 * The hyperparameters' priors, for `d` parameters and targets of variance 1. Length scales grow with √d (Hvarfner et
 * al. 2024). Their spread grows with `d` too, since of many parameters only a few tend to matter.
 */
function priorsFor(d: number): Prior[] {
  const relevances = new Array<Prior>(d).fill({
    median: 1 / (0.55 ** 2 * d),
    spread: Math.max(1.1, 0.53 * Math.log(d)),
  });
  const skews = new Array<Prior>(d).fill({ median: 1, spread: 0.6 });
  const joint = { median: 1.35, spread: 1 };
  const additive = { median: 1.5 / d, spread: 1 };
  const noise = { median: 0.004, spread: 2 };
  return [...relevances, ...skews, joint, additive, noise];
}

function settingsFrom(values: number[], d: number): Hyperparameters {
  const [joint = 0, additive = 0, noise = 0] = values.slice(2 * d);
  const all = new Float64Array(values);
  return { relevances: all.slice(0, d), skews: all.slice(d, 2 * d), joint, additive, noise: noise + SMALLEST_NOISE };
}

/** The priors' medians, with no overall shape. */
export function priorHyperparameters(d: number): Hyperparameters {
  return settingsFrom(
    priorsFor(d).map(({ median }) => median),
    d,
  );
}

/** At most `size` of the samples, evenly spaced. */
export function spreadSubset<T>(samples: readonly T[], size: number): T[] {
  const count = Math.min(size, samples.length);
  return Array.from({ length: count }, (_, i) => samples[Math.floor((i * samples.length) / count)]!);
}

/**
 * The most probable hyperparameters. The search always starts from the priors' medians, never from an earlier fit,
 * so that the result follows from the data alone.
 */
export function fitHyperparameters(samples: readonly Sample[]): Hyperparameters {
  const d = samples[0]!.input.length;
  const priors = priorsFor(d);
  const shared = priors.length;
  const likelihood = new Likelihood(samples);

  // Each variable counts deviations from its prior's median, which also makes the problem well scaled.
  const settingsAt = (z: Float64Array): Hyperparameters => {
    const values = priors.map(({ median, spread }, i) => {
      return median * Math.exp(spread * z[i]! + (i < d ? SHARED_SPREAD * z[shared]! : 0));
    });
    return { ...settingsFrom(values, d), hasShape: samples.length <= SHAPE_UP_TO };
  };
  const cost = (z: Float64Array, gradient: Float64Array): number => {
    const settings = settingsAt(z);
    const misfit = likelihood.evaluate(settings, gradient);
    gradient[shared - 1]! *= 1 - SMALLEST_NOISE / settings.noise;
    gradient[shared] = SHARED_SPREAD * gradient.subarray(0, d).reduce((a, b) => a + b) + z[shared]!;
    priors.forEach(({ spread }, i) => (gradient[i] = gradient[i]! * spread + z[i]!));
    return z.reduce((total, deviations) => total + 0.5 * deviations ** 2, misfit);
  };
  const evaluations = Math.round(EVALUATIONS.most * Math.min(1, Math.sqrt(EVALUATIONS.parameters / d)));
  return settingsAt(minimize(cost, new Float64Array(shared + 1), evaluations, TOLERANCE));
}

/**
 * A Gaussian process conditioned on all the samples, with room for `spare` more. Its hyperparameters are fitted on
 * `fitSize` of the samples, or are the priors' medians if `fitSize` is 0.
 */
export function fitProcess(samples: readonly Sample[], fitSize: number, spare = 0): GaussianProcess {
  const settings =
    fitSize > 0 ? fitHyperparameters(spreadSubset(samples, fitSize)) : priorHyperparameters(samples[0]!.input.length);
  const process = new GaussianProcess(settings, samples.length + spare);
  for (const sample of samples) process.observe(sample);
  return process;
}
