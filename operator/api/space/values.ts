/** What a space's parameters mean for single values: when one is active, allowed, and how it is written. */
import { jsonBytes, own, sameJson, type Json } from '../json.ts';
import type { Parameter, Params, Space } from './space.ts';

export function isActive({ when = {} }: Parameter, params: Params): boolean {
  return Object.entries(when).every(([name, values]) => values.some((value) => sameJson(value, own(params, name))));
}

/** The distance between a numeric parameter's values; undefined if it is continuous. */
export function stepOf(parameter: Parameter): number | undefined {
  return parameter.step ?? (parameter.type === 'int' ? 1 : undefined);
}

/** Why a parameter cannot take a value; undefined if it can. */
export function valueProblem(parameter: Parameter, value: Json): string | undefined {
  const { min, max, log } = parameter;
  const shown = JSON.stringify(value);
  if (parameter.type === 'choice') {
    return parameter.values?.some((option) => sameJson(option, value)) ? undefined : `${shown} is not among its values`;
  }
  if (typeof value !== 'number') return `${shown} is not a number`;
  if (min !== undefined && value < min) return `${shown} is below its min of ${min}`;
  if (max !== undefined && value > max) return `${shown} is above its max of ${max}`;
  if (log && value <= 0) return `${shown} is not above 0, as its log scale needs`;
  if (parameter.type === 'int' && !Number.isInteger(value)) return `${shown} is not a whole number`;
  const step = stepOf(parameter);
  if (step === undefined) return undefined;
  const steps = (value - (min ?? 0)) / step;
  const onGrid = Math.abs(steps - Math.round(steps)) <= 1e-9 + 1e-15 * (Math.abs(steps) + Math.abs(value / step));
  return onGrid ? undefined : `${shown} is not on its steps of ${step} from ${min ?? 0}`;
}

/** Whether a value is among a parameter's options, or a number in its range. It may lie between two steps. */
export function isWithin({ min = -Infinity, max = Infinity, log, values }: Parameter, value: Json): boolean {
  if (values) return values.some((option) => sameJson(option, value));
  return typeof value === 'number' && value >= min && value <= max && (!log || value > 0);
}

/** Whether each value that a point has `isWithin` its parameter, so that a model of the space has a place for it. */
export function hasValuesWithin(space: Space, params: Params): boolean {
  return space.every((parameter) => {
    const value = own(params, parameter.name);
    return value === undefined || isWithin(parameter, value);
  });
}

/** A trial's values, with the `backfill` of each parameter that was added since. The same object if there is none. */
export function backfilled(space: Space, params: Params): Params {
  return space.reduce((filled, parameter) => {
    const { name, backfill } = parameter;
    const isMissing = backfill !== undefined && !Object.hasOwn(filled, name) && isActive(parameter, filled);
    return isMissing ? { ...filled, [name]: backfill } : filled;
  }, params);
}

/** The first parameter that puts a point outside a space: by its value, or by having or lacking one. */
export function outsideOf(space: Space, params: Params): Parameter | undefined {
  return space.find((parameter) => {
    const value = own(params, parameter.name);
    if (value === undefined) return isActive(parameter, params);
    return !isActive(parameter, params) || valueProblem(parameter, value) !== undefined;
  });
}

/** A number that JSON and YAML 1.1 both read with its type: a float is `1.0` or `1.0e-8`, never `1` or `1e-8`. */
export function numberText(value: number, isFloat: boolean): string {
  const text = JSON.stringify(value);
  return isFloat || text.includes('e') ? text.replace(/^-?\d+(?=e|$)/, '$&.0') : text;
}

/** Whether a number is a float, as a whole value of this parameter or nested in one. */
export function isFloat({ type, values = [], floats }: Parameter, number: number, isNested: boolean): boolean {
  if (floats) return floats.includes(number);
  return (
    !isNested && (type === 'float' || values.some((value) => typeof value === 'number' && !Number.isInteger(value)))
  );
}

/** A value as JSON, with a float written `1.0`: scikit-learn reads `1` and `1.0` differently. */
export function valueJson(parameter: Parameter, value: Json, isNested = false): string {
  if (typeof value === 'number') return numberText(value, isFloat(parameter, value, isNested));
  if (Array.isArray(value)) return `[${value.map((item) => valueJson(parameter, item, true)).join(',')}]`;
  if (typeof value !== 'object' || !value) return JSON.stringify(value);
  const members = Object.entries(value).map(
    ([key, item]) => `${JSON.stringify(key)}:${valueJson(parameter, item, true)}`,
  );
  return `{${members.join(',')}}`;
}

/** A value as it appears in an argument or a variable: strings bare, the rest as JSON. */
export function valueText(parameter: Parameter, value: Json, isNested = false): string {
  return typeof value === 'string' ? value : valueJson(parameter, value, isNested);
}

/** The active parameters with their values, in the space's order. */
export function activeValues(space: Space, given: Params): [Parameter, Json][] {
  const params = backfilled(space, given);
  return space.flatMap((parameter): [Parameter, Json][] => {
    const value = own(params, parameter.name);
    return value === undefined ? [] : [[parameter, value]];
  });
}

export function paramsJson(space: Space, params: Params): string {
  const members = activeValues(space, params).map(([p, value]) => `${JSON.stringify(p.name)}:${valueJson(p, value)}`);
  return `{${members.join(',')}}`;
}

const LONGEST_NUMBER = 25;

/** An upper bound on the size of any point of the space as JSON. */
export function widestPointBytes(space: Space): number {
  const widest = ({ values }: Parameter): number => (values ? Math.max(...values.map(jsonBytes)) : LONGEST_NUMBER);
  return space.reduce((bytes, parameter) => bytes + jsonBytes(parameter.name) + 2 + widest(parameter), 2);
}

/** The trials with their parameters backfilled. It is the very same list if no parameter has a backfill. */
export function withBackfill<Trials extends readonly { params: Params }[]>(
  space: Space,
  trials: Trials,
): Trials | Trials[number][] {
  if (space.every(({ backfill }) => backfill === undefined)) return trials;
  return trials.map((trial) => ({ ...trial, params: backfilled(space, trial.params) }));
}
