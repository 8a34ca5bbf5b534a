/** Finds the bounds that the best trials crowd against. */
import { own } from '../../operator/api/json.ts';
import { hasValuesWithin, stepOf } from '../../operator/api/space/values.ts';
import { parameterAxis } from './axis.ts';
import { MATTERS, type Importance } from './importance.ts';
import type { Study } from './study.ts';
import { widerBound, type Side } from './wider-bound.ts';

export interface CrowdedBound {
  name: string;
  side: Side;
  bound: number;
  /** The wider bound to suggest in place of `bound`. */
  wider: number;
  /** `near` of the `of` best trials are at the bound. */
  near: number;
  of: number;
}

const FEWEST_RESULTS = 10;
/** How many of the best trials are examined: a share of all results, within these limits. */
const LEADERS = { share: 0.1, fewest: 5, most: 30 };
/** A value within this share of the axis from a bound counts as being at the bound. */
const EDGE = 0.12;
/** A bound is crowded if the best trial, and at least this share of the examined ones, are at it. */
const CROWD = 0.6;

export function crowdedBounds(study: Study, { shares }: Importance): CrowdedBound[] {
  // A value far outside the space would stretch its axis, until every other seemed to be at both bounds.
  const results = study.results.filter(({ params }) => hasValuesWithin(study.space, params));
  const parameters = study.space.map((parameter) => parameterAxis(parameter, results));
  if (results.length < FEWEST_RESULTS) return [];
  const count = Math.min(LEADERS.most, Math.max(LEADERS.fewest, Math.round(LEADERS.share * results.length)));
  // Unimportant parameters are skipped, since a sampler may settle anywhere in their range, even at a bound.
  const matters = Math.min(MATTERS, 0.5 / parameters.length);
  return parameters.flatMap((axis) => {
    const { name, type, min = -Infinity, max = Infinity } = axis.parameter;
    // A range of only two values is skipped, since both of them are bounds.
    const hasInside = max - min > (stepOf(axis.parameter) ?? 0);
    // A learned range that differs between trials is skipped, since no single bound in the code stands for it.
    if ('varies' in axis.parameter && axis.parameter.varies) return [];
    if (type === 'choice' || !hasInside || (shares.find((s) => s.name === name)?.share ?? 0) < matters) return [];
    const leaders = results.slice(0, count).map(({ params }) => own(params, name));
    return (['min', 'max'] as const).flatMap((side) => {
      const bound = axis.parameter[side];
      const wider = widerBound(axis.parameter, side);
      if (bound === undefined || wider === undefined) return [];
      const isNear = leaders.map((value) => value !== undefined && Math.abs(axis.at(value) - axis.at(bound)) <= EDGE);
      const near = isNear.filter(Boolean).length;
      return isNear[0] && near >= CROWD * count ? { name, side, bound, wider, near, of: count } : [];
    });
  });
}
