/**
 * How boldly the search moves. With a few parameters, early trials at the ends of the ranges tell most about which way each
 * should go. With many, nearly all of a space lies near its faces, and a model cannot yet tell the few that matter from the
 * rest, so it would try corner after corner. The search then starts near the middle, and keeps close to its best trial.
 */
import type { SearchSpec } from '../../../api/spec/spec.ts';
import { inputOf } from '../../gp/kernel.ts';
import { clamp } from '../../math/scalars.ts';
import type { Point } from '../../space/domain.ts';
import type { Request, SearchContext } from '../sampler.ts';

/** What the squared distance from the best trial takes off a logarithmic score: always, and more with many parameters. */
const DISTANCE = { always: 0.15, many: 0.45 };
/** The distance between two choices that have no order. */
const OTHER_CHOICE = 0.4;
/**
 * What a parameter at the end of its range takes off a logarithmic score, in a space of many parameters and in one of
 * few. The bonus with `few` fades to nothing over the first `results` results. Where time is scarce there is no
 * bonus, since the ends hold the costly settings.
 */
const EDGE = { many: 0.2, few: -0.15, results: 32 };
/** A parameter with fewer values than this gets no penalty or bonus at the ends of its range. */
const FEWEST_VALUES = 20;
/**
 * With many parameters, the first trial is drawn from the middle `share` of each range, and trials from number `trials`
 * on from the whole range.
 */
const START = { share: 0.25, trials: 16 };

/** From 0, for up to 10 parameters that are always active, to 1 for 20 or more. */
function manyParameters({ space }: SearchSpec): number {
  return clamp(space.filter(({ when }) => !when).length / 10 - 1, 0, 1);
}

/** The middle share of each range that a startup trial is drawn from. */
export function startupShare(spec: SearchSpec, number: number): number {
  return 1 - (1 - START.share) * manyParameters(spec) * Math.max(0, 1 - number / START.trials);
}

/**
 * What a point's distance from the best trial, and its nearness to the ends of the ranges, take off a logarithmic
 * score. With several objectives there is no single best trial, so the penalty is 0.
 */
export function strayPenalty({ spec, domain, history }: SearchContext, { time }: Request): (point: Point) => number {
  const [best] = history.best();
  if (!best || spec.objectives.length > 1) return () => 0;
  const home = inputOf(domain, best.point);
  const many = manyParameters(spec);
  const few = time ? 0 : EDGE.few * Math.max(0, 1 - history.results / EDGE.results);
  const perEdge = many * EDGE.many + (1 - many) * few;
  const edges = domain.dimensions.map(({ size }) => (size < FEWEST_VALUES ? 0 : perEdge));
  const weight = DISTANCE.always + many * DISTANCE.many;
  return (point) =>
    inputOf(domain, point).reduce((total, x, i) => {
      const distance = x < 0 || home[i]! < 0 ? OTHER_CHOICE * Number(x !== home[i]) : x - home[i]!;
      const edge = x < 0 ? 0 : (2 * x - 1) * (2 * x - 1);
      return total + weight * distance * distance + edges[i]! * edge * edge;
    }, 0);
}
