/** The values that a person gives a trial, in `initialTrials` or `steering.add`. They may lie outside the space. */
import { own, type Json } from '../json.ts';
import { closestHint } from '../schema/closest-hint.ts';
import { clip } from '../text.ts';
import type { Parameter, Params, Space } from './space.ts';
import { isActive, isFloat, valueProblem } from './values.ts';

export interface OutsideValue {
  parameter: Parameter;
  value: Json;
  /** Why the search would never suggest it. */
  cause: string;
}

const MOST_NAMED = 8;
const CAUSE_BYTES = 200;

function causeOf(parameter: Parameter, value: Json, params: Params): string | undefined {
  if (!isActive(parameter, params)) return `it is active only when ${JSON.stringify(parameter.when)}`;
  const problem = valueProblem(parameter, value);
  if (!problem || typeof value !== 'string') return problem;
  const texts = (parameter.values ?? []).filter((option) => typeof option === 'string');
  const hint = closestHint(value, texts);
  return hint ? `${problem} (${hint.slice('; '.length)})` : problem;
}

/** The values of a point that lie outside the space. The point may leave parameters out. */
export function outsideValues(space: Space, params: Params): OutsideValue[] {
  return space.flatMap((parameter) => {
    const value = own(params, parameter.name);
    const cause = value === undefined ? undefined : causeOf(parameter, value, params);
    return value === undefined || cause === undefined ? [] : [{ parameter, value, cause }];
  });
}

/** Tells the user of these values, any of which may be a typo. Of many, the last are named. Undefined if there are none. */
export function outsideWarning(values: readonly OutsideValue[]): string | undefined {
  const causes = [...new Set(values.map(({ parameter, cause }) => `${parameter.name}: ${clip(cause, CAUSE_BYTES)}`))];
  if (causes.length === 0) return undefined;
  const named = [
    ...causes.slice(-MOST_NAMED),
    ...(causes.length > MOST_NAMED ? [`${causes.length - MOST_NAMED} more`] : []),
  ];
  const subject = causes.length > 1 ? 'Given values lie' : 'A given value lies';
  return `${subject} outside the space. ${named.join('. ')}. Such a trial keeps its values and can be best, but does not guide the search.`;
}

/**
 * The problem with a number that was typed with a point, such as `1.0`, if it lies outside the space and a trial would
 * receive it as an int. Only a choice's `floats` can store the difference. Zero means the same either way.
 */
export function lostFloatProblem(parameter: Parameter, value: number): string | undefined {
  const isLost = value !== 0 && Number.isInteger(value) && !isFloat(parameter, value, false);
  if (!isLost || !valueProblem(parameter, value)) return undefined;
  const remedy = parameter.values ? "add it to the choice's values, with the weight 0" : 'make the parameter a choice';
  return `${value}.0 would reach the trial as the int ${value}: write ${value} if that is meant, or ${remedy}`;
}

/** A space that contains these values: each of their parameters is always active, and has that one option. */
export function spaceHolding(space: Space, values: readonly OutsideValue[]): Space {
  return space.map((parameter): Parameter => {
    const { value } = values.find((each) => each.parameter === parameter) ?? {};
    if (value === undefined) return parameter;
    const isWholeFloat = typeof value === 'number' && isFloat(parameter, value, false);
    const floats = isWholeFloat ? [value] : (parameter.floats ?? []);
    return { name: parameter.name, type: 'choice', values: [value], floats, ordered: false };
  });
}
