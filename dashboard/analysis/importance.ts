/**
 * Estimates which parameters matter. A model learns the objective, on the scale that the charts show. A parameter's
 * importance is its total Sobol index in that model, by Jansen's estimator: how much the prediction moves when only
 * that parameter is drawn again, at points spread evenly over the space. The index includes interactions, so a
 * parameter that makes others active gets credit for their effect. The uncertainty is a jackknife estimate, from how
 * much the importance changes as each fold is left out.
 */
import seedrandom from 'seedrandom';
import type { Json } from '../../operator/api/json.ts';
import type { Params } from '../../operator/api/space/space.ts';
import { hasValuesWithin, isActive } from '../../operator/api/space/values.ts';
import { mean, sum } from '../../operator/search/math/scalars.ts';
import { INACTIVE, parameterAxis, type ParameterAxis } from './axis.ts';
import { fitModel, FOLDS } from './model.ts';
import { thinned } from './scale.ts';
import { isScored, type Study } from './study.ts';
import type { Example } from './tree.ts';

export interface Share {
  name: string;
  share: number;
  /** `low` and `high` are the ends of the share's 90% confidence interval. */
  low: number;
  high: number;
}

export interface Importance {
  /** One share for each parameter, the largest first. The shares add up to 1. */
  shares: Share[];
  /** The model's cross-validated R². Near 0, the shares are noise. */
  fit: number;
  trials: number;
  /** Whether the model predicts well enough, and some parameter is surely ahead of another or all surely matter. */
  canTell: boolean;
}

export const FEWEST_TRIALS = 10;
const MOST_TRIALS = 2000;
/** The number of points probed, times the number of parameters. */
const PROBES = 8000;
const WEAK_FIT = 0.3;
/** A parameter with a smaller share makes no difference to speak of. */
export const MATTERS = 0.01;
/** Student's t for 90%, with one degree of freedom fewer than there are folds. */
const T_90 = 2.13;

/**
 * The trials to fit the model to, thinned to `MOST_TRIALS`. The early trials are always kept, since a search that has
 * converged says little of the rest of its space.
 */
function examplesOf({ trials, metric, parameters }: Study): Example[] {
  const scored = trials.filter(isScored);
  const early = MOST_TRIALS / 4;
  return [...scored.slice(0, early), ...thinned(scored.slice(early), MOST_TRIALS - early)].map((trial) => ({
    features: parameters.map((axis) => axis.positionOf(trial) ?? INACTIVE),
    target: metric.positionOf(trial) ?? 0,
  }));
}

/**
 * The study without the trials that lie outside its ranges and options, which would stretch the axes beyond the space.
 * They are kept if too few others are left, as after an edit that narrows the space much.
 */
function withinSpace(study: Study): Study {
  const trials = study.trials.filter(({ params }) => hasValuesWithin(study.space, params));
  if (trials.length === study.trials.length || trials.filter(isScored).length < FEWEST_TRIALS) return study;
  return { ...study, trials, parameters: study.space.map((parameter) => parameterAxis(parameter, trials)) };
}

/** A drawn value for every parameter, including those that the conditions make inactive. */
type Draw = { value: Json; position: number }[];

function featuresOf(axes: ParameterAxis[], draw: Draw, parents: Set<string>): number[] {
  const params = Object.create(null) as Params;
  return axes.map(({ parameter }, i) => {
    const drawn = draw[i];
    if (!drawn || (parameter.when && !isActive(parameter, params))) return INACTIVE;
    if (parents.has(parameter.name)) params[parameter.name] = drawn.value;
    return drawn.position;
  });
}

/** `effects` has, for each parameter, the whole model's effect and then that of each fold's trees. */
function sharesOf(axes: ParameterAxis[], effects: number[][]): Share[] {
  const totals = Array.from({ length: FOLDS + 1 }, (_, k) => sum(effects.map((each) => each[k] ?? 0)));
  return axes.map(({ name }, i) => {
    const shares = totals.map((total, k) => (effects[i]?.[k] ?? 0) / (total || 1));
    // The interval is computed on the arcsine of the square root, whose variance is about the same for any share.
    const [angle = 0, ...folds] = shares.map((share) => Math.asin(Math.sqrt(share)));
    const middle = mean(folds);
    const margin = T_90 * Math.sqrt((sum(folds.map((each) => (each - middle) ** 2)) * (FOLDS - 1)) / FOLDS);
    const low = Math.max(0, angle - margin);
    const high = Math.min(Math.PI / 2, angle + margin);
    return { name, share: shares[0] ?? 0, low: Math.sin(low) ** 2, high: Math.sin(high) ** 2 };
  });
}

function tellsApart(shares: Share[]): boolean {
  const surest = Math.max(...shares.map(({ low }) => low));
  return shares.some(({ high }) => high < surest) || shares.every(({ low }) => low > MATTERS);
}

/**
 * Computes the importance, and yields often so that the page stays responsive. Returns undefined if there are too few
 * trials, or if no parameter changes the prediction.
 */
export function* importanceOf(whole: Study): Generator<undefined, Importance | undefined> {
  const study = withinSpace(whole);
  const axes = study.parameters;
  const examples = examplesOf(study);
  const random = seedrandom.alea('importance');
  if (examples.length < FEWEST_TRIALS) return undefined;
  const unordered = axes.map(({ isUnordered }) => isUnordered);
  const model = yield* fitModel(examples, unordered, random);

  const parents = new Set(axes.flatMap(({ parameter }) => Object.keys(parameter.when ?? {})));
  const drawAll = (): Draw =>
    axes.map((axis) => {
      const value = axis.draw(random());
      return { value, position: axis.at(value) };
    });
  const predictAt = (draw: Draw): number[] => {
    const folds = model.predictions(featuresOf(axes, draw, parents));
    return [mean(folds), ...folds];
  };
  const effects = axes.map(() => new Array<number>(FOLDS + 1).fill(0));
  for (let probe = 0; probe < Math.max(200, PROBES / axes.length); probe++) {
    const point = drawAll();
    const before = predictAt(point);
    for (const [i, other] of drawAll().entries()) {
      effects[i] = predictAt(point.with(i, other)).map((y, k) => (effects[i]?.[k] ?? 0) + (y - (before[k] ?? 0)) ** 2);
    }
    yield;
  }
  if (sum(effects.map(([whole = 0]) => whole)) < 1e-20) return undefined;
  const shares = sharesOf(axes, effects).sort((a, b) => b.share - a.share);
  return { shares, fit: model.fit, trials: examples.length, canTell: model.fit >= WEAK_FIT && tellsApart(shares) };
}
