/** What a space's parameters mean for single values: when one is active, allowed, and how it is written. */
import { jsonBytes, own, sameJson, type Json } from './json.ts';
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

function holdsFloats({ type, values = [] }: Parameter): boolean {
  return type === 'float' || values.some((value) => typeof value === 'number' && !Number.isInteger(value));
}

/** A value as JSON, with a float written `1.0`: scikit-learn reads `1` and `1.0` differently. */
export function valueJson(parameter: Parameter, value: Json): string {
  const text = JSON.stringify(value);
  return /^-?\d+$/.test(text) && holdsFloats(parameter) ? `${text}.0` : text;
}

/** A value as it appears in an argument or a variable: strings bare, the rest as JSON. */
export function valueText(parameter: Parameter, value: Json): string {
  return typeof value === 'string' ? value : valueJson(parameter, value);
}

/** The active parameters with their values, in the space's order. */
export function activeValues(space: Space, params: Params): [Parameter, Json][] {
  return space.flatMap((parameter): [Parameter, Json][] => {
    const value = own(params, parameter.name);
    return value === undefined ? [] : [[parameter, value]];
  });
}

export function paramsJson(space: Space, params: Params): string {
  const members = activeValues(space, params).map(([p, value]) => `${JSON.stringify(p.name)}:${valueJson(p, value)}`);
  return `{${members.join(',')}}`;
}

/** One `--NAME=VALUE` argument per active parameter. */
export function paramsArguments(space: Space, params: Params): string[] {
  return activeValues(space, params).map(([p, value]) => `--${p.name}=${valueText(p, value)}`);
}

const LONGEST_NUMBER = 25;

/** An upper bound on the size of any point of the space as JSON. */
export function widestPointBytes(space: Space): number {
  const widest = ({ values }: Parameter): number => (values ? Math.max(...values.map(jsonBytes)) : LONGEST_NUMBER);
  return space.reduce((bytes, parameter) => bytes + parameter.name.length + 4 + widest(parameter), 2);
}
