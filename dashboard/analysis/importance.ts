/**
 * Which parameters matter. A model learns the objective, on the scale that the charts show. A parameter's
 * importance is its total Sobol index in that model, by Jansen's estimator: how much the prediction moves when it
 * alone is drawn again, at points spread evenly over the space. So interactions count, and a parameter that switches
 * others on gets credit for that.
 */
import seedrandom from 'seedrandom';
import type { Json } from '../../operator/api/json.ts';
import type { Params } from '../../operator/api/space.ts';
import { isActive } from '../../operator/api/values.ts';
import { INACTIVE, type ParameterAxis } from './axis.ts';
import { fitModel } from './model.ts';
import { thinned } from './scale.ts';
import type { Study } from './study.ts';
import type { Example } from './tree.ts';

export interface Importance {
  /** The largest first. They add up to 1. */
  shares: { name: string; share: number }[];
  /** The model's cross-validated R². Near 0, the shares are noise. */
  fit: number;
  trials: number;
}

export const FEWEST_TRIALS = 10;
const MOST_TRIALS = 2000;
/** The number of points probed, times the number of parameters. */
const PROBES = 8000;

/** The early trials are always kept, since a search that has converged says little of the rest of its space. */
function examplesOf({ trials, metric, parameters }: Study): Example[] {
  const scored = trials.filter(({ state }) => state === 'Succeeded' || state === 'Pruned');
  const early = MOST_TRIALS / 4;
  return [...scored.slice(0, early), ...thinned(scored.slice(early), MOST_TRIALS - early)].map((trial) => ({
    features: parameters.map((axis) => axis.positionOf(trial) ?? INACTIVE),
    target: metric.positionOf(trial) ?? 0,
  }));
}

/** A value for every parameter, of which the conditions then let only some count. */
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

/** Yields often, so that a page can stay responsive. Undefined if there are too few trials, or all are equal. */
export function* importanceOf(study: Study): Generator<undefined, Importance | undefined> {
  const [axes, examples, random] = [study.parameters, examplesOf(study), seedrandom.alea('importance')];
  if (examples.length < FEWEST_TRIALS) return undefined;
  const unordered = axes.map(({ isUnordered }) => isUnordered);
  const model = yield* fitModel(examples, unordered, random);

  const parents = new Set(axes.flatMap(({ parameter }) => Object.keys(parameter.when ?? {})));
  const drawAll = (): Draw =>
    axes.map((axis) => {
      const value = axis.draw(random());
      return { value, position: axis.at(value) };
    });
  const predictAt = (draw: Draw): number => model.predict(featuresOf(axes, draw, parents));
  const effects = axes.map(() => 0);
  for (let probe = 0; probe < Math.max(200, PROBES / axes.length); probe++) {
    const point = drawAll();
    const prediction = predictAt(point);
    for (const [i, other] of drawAll().entries()) {
      effects[i] = (effects[i] ?? 0) + (predictAt(point.with(i, other)) - prediction) ** 2;
    }
    yield;
  }
  const total = effects.reduce((sum, effect) => sum + effect);
  if (total < 1e-20) return undefined;
  const shares = axes.map(({ name }, i) => ({ name, share: (effects[i] ?? 0) / total }));
  return { shares: shares.sort((a, b) => b.share - a.share), fit: model.fit, trials: examples.length };
}
