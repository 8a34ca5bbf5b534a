/**
 * How far to widen a range. Nothing says what a parameter means, so a bound never moves across a number at which ranges
 * commonly end: 0 for most things, 1 for a probability or a count, and -1 for a correlation or "no limit".
 */
import type { Parameter } from '../../operator/api/space/space.ts';
import { stepOf } from '../../operator/api/space/values.ts';
import { numericScale } from './scale.ts';

export type Side = 'min' | 'max';

/** Matches the parameters of common libraries whose lowest valid value is 2. */
const FROM_TWO = /samples_?split|leaves|leaf_?nodes|max_?bins?|clusters|folds/i;
const PERCENTAGE = /percent/i;
/** How far to move a bound, and the least move worth suggesting, as shares of the range on its own scale. */
const WIDENING = { wanted: 0.5, least: 0.02 };

function limitsOf(parameter: Parameter, side: Side): number[] {
  const isWhole = Number.isInteger(stepOf(parameter));
  if (side === 'max') return [0, ...(isWhole ? [] : [1]), ...(PERCENTAGE.test(parameter.name) ? [100] : [])];
  return [-1, 0, ...(isWhole ? [1] : []), ...(isWhole && FROM_TWO.test(parameter.name) ? [2] : [])];
}

/** A wider bound to suggest for one side. Undefined if the range lacks a bound, or a usual limit leaves no room. */
export function widerBound(parameter: Parameter, side: Side): number | undefined {
  const { min, max, log } = parameter;
  if (min === undefined || max === undefined) return undefined;
  const [bound, outward] = side === 'min' ? [min, -1] : [max, 1];
  const scale = numericScale(min, max, log);
  const exact = scale.valueAt(scale.at(bound) + outward * WIDENING.wanted);
  // The bound is rounded to two significant digits, or to more if the widening is small next to the bound.
  const digits = 2 + Math.max(0, Math.floor(Math.log10(Math.abs(exact / (exact - bound)))) || 0);
  const wanted = Number(exact.toPrecision(Math.min(12, digits)));
  const distances = [wanted, ...limitsOf(parameter, side)].map((value) => (value - bound) * outward);
  const room = Math.min(...distances.filter((distance) => distance >= 0));
  const step = stepOf(parameter);
  const wider = Number((bound + outward * (step ? step * Math.floor(room / step + 1e-9) : room)).toPrecision(12));
  const gain = Math.abs(scale.at(wider) - scale.at(bound));
  return Number.isFinite(gain) && gain >= WIDENING.least ? wider : undefined;
}
