/** Where a trial lies in a learned space, which may have changed since the trial ran. */
import { own } from '../../api/json.ts';
import type { LearnedParameter } from '../../api/space/learned.ts';
import { isWithin } from '../../api/space/values.ts';
import type { Trial } from '../../api/status/status.ts';
import { Rng } from '../math/rng.ts';
import type { Domain, Point } from '../space/domain.ts';
import { MARGIN, NumericDimension } from '../space/numeric.ts';

/**
 * A trial's point. Undefined if one of its values lies outside the space, as after an edit of a range.
 *
 * A number whose range varies counts by its position in the range that the trial asked for, so that every point of the
 * space is one that a trial can take. A parameter that the trial had no use for, though the space has it active there,
 * gets a random value: the result would have been the same with any.
 */
export function learnedPoint(
  space: readonly LearnedParameter[],
  domain: Domain,
  { number, params, bounds }: Pick<Trial, 'number' | 'params' | 'bounds'>,
  seed: number,
): Point | undefined {
  let isOutside = false as boolean;
  const point = domain.build((dimension, index) => {
    const parameter = space[index]!;
    const value = own(params, parameter.name);
    if (value === undefined) return dimension.draw(new Rng(seed, number, parameter.name).uniform());
    isOutside ||= !isWithin(parameter, value);
    const [min, max] = (parameter.varies && own(bounds, parameter.name)) || [];
    if (min === undefined || max === undefined || typeof value !== 'number') return dimension.codeOf(value);
    const position = min === max ? 0.5 : new NumericDimension({ ...parameter, min, max }).positionOf(value);
    // Rounding on the way through the trial's range would hide that an end has been tried, and it would be tried again.
    const isAtEnd = Math.min(position, 1 - position) < 2 * MARGIN;
    return isAtEnd ? dimension.inside(dimension.codeAt(Math.round(position))) : dimension.codeAt(position);
  });
  return isOutside ? undefined : point;
}
