import { canonicalJson, own, type Json } from '../../operator/api/json.ts';
import type { Parameter } from '../../operator/api/space/space.ts';
import { stepOf, valueText } from '../../operator/api/space/values.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { extentOf, numericScale, thinned, tickLabel, type Scale, type Tick } from './scale.ts';

/**
 * What a chart needs to draw an axis. Values lie at positions from 0 to 1. Positions outside that range hold the trials
 * that have no value on the scale, such as inactive, failed and off-scale ones.
 */
export interface TickedAxis {
  name: string;
  min: number;
  max: number;
  ticks: Tick[];
}

export interface Axis extends TickedAxis {
  /** Names the axis in the page's address, as `params.NAME` or `metrics.NAME`. */
  key: string;
  /** The scale of the axis's numbers. A choice has none. */
  scale?: Scale | undefined;
  /** The positions that stand for one thing each, by name: `inactive`, `failed`, or a value as JSON. */
  slots: Map<string, number>;
  /** The positions at which the outliers beyond either end of the scale are drawn together. */
  offScale?: number[];
  /** A trial's number on the scale, or else the name of its slot. */
  readingOf(trial: Trial): number | string | undefined;
  /** A trial's position on this axis, or undefined if it has none. */
  positionOf(trial: Trial): number | undefined;
}

export interface ParameterAxis extends Axis {
  parameter: Parameter;
  /** Whether the values have no order, so that nearby positions are not similar values. */
  isUnordered: boolean;
  /** The position of an active value. */
  at(value: Json): number;
  /** The value at a quantile, from 0 to 1, of a uniform distribution over the axis. */
  draw(quantile: number): Json;
}

/** The position of a trial in which the parameter was inactive. */
export const INACTIVE = -0.2;
const MOST_LABELS = 12;
/** Values that a numeric scale has no place for lie beyond its end: this far apart, or closer if `most` is used up. */
const OFF_SCALE = { apart: 0.2, most: 0.6, labels: 3 };

type Mapping = Pick<ParameterAxis, 'at' | 'draw' | 'ticks' | 'isUnordered' | 'scale' | 'slots'>;

/** Spaces a choice's options evenly. An option that was dropped from the space stays on the axis if a trial had it. */
function choiceMapping(parameter: Parameter, tried: Json[]): Mapping {
  const { values: options = [], ordered } = parameter;
  const listed = [...new Map([...options, ...new Set(tried)].map((value) => [canonicalJson(value), value])).values()];
  const isNumeric = listed.every((value) => typeof value === 'number');
  const values = isNumeric && ordered !== false ? listed.toSorted((a, b) => a - b) : listed;
  const place = (index: number): number => (index + 0.5) / values.length;
  const places = new Map(values.map((value, index) => [canonicalJson(value), place(index)]));
  const ticks = values.map((value, index): Tick => [place(index), valueText(parameter, value)]);
  return {
    at: (value) => places.get(canonicalJson(value)) ?? 0.5,
    draw: (quantile) => values[Math.floor(quantile * values.length)] ?? null,
    ticks: [...thinned(ticks, MOST_LABELS)],
    slots: places,
    isUnordered: !(ordered ?? isNumeric),
  };
}

/**
 * Scales a numeric parameter. The scale covers its bounds and every number tried, which may lie outside the bounds. Each
 * value that the scale cannot hold, such as null, or 0 on a log scale, gets a position of its own above 1.
 */
function numberMapping(parameter: Parameter, values: Json[]): Mapping {
  const { type, min, max, mean = 1, log } = parameter;
  const isOnScale = (value: Json | undefined): value is number => typeof value === 'number' && (!log || value > 0);
  const numbers = [...values, min, max].filter(isOnScale);
  const others = new Map(values.filter((value) => !isOnScale(value)).map((value) => [canonicalJson(value), value]));
  const apart = Math.min(OFF_SCALE.apart, OFF_SCALE.most / others.size);
  const offScale = new Map(
    [...others].map(([key, value], i): [string, Tick] => [
      key,
      [1 + OFF_SCALE.apart + i * apart, valueText(parameter, value)],
    ]),
  );
  const [low, high] = extentOf(numbers.length > 0 ? numbers : [mean]);
  const scale = numericScale(low, high, log, type === 'int');
  const bounds = [min, max].flatMap((bound): Tick[] => {
    const isApart = bound !== undefined && scale.ticks.every(([at]) => Math.abs(at - scale.at(bound)) > 0.08);
    return isApart ? [[scale.at(bound), tickLabel(Number(bound.toPrecision(4)))]] : [];
  });
  const step = stepOf(parameter);
  const draw = (quantile: number): number => {
    if (!step) return scale.valueAt(quantile);
    if (log) return Math.round(scale.valueAt(quantile));
    return Number((low + step * Math.floor(quantile * (Math.floor((high - low) / step + 1e-9) + 1))).toPrecision(15));
  };
  return {
    at: (value) => (isOnScale(value) ? scale.at(value) : (offScale.get(canonicalJson(value))?.[0] ?? NaN)),
    draw,
    ticks: [...scale.ticks, ...bounds, ...thinned([...offScale.values()], OFF_SCALE.labels)],
    scale,
    slots: new Map([...offScale].map(([key, [position]]) => [key, position])),
    isUnordered: false,
  };
}

/** The axis of a parameter. If it is conditional, or some trial lacks it, the axis also has the position `INACTIVE`. */
export function parameterAxis(parameter: Parameter, trials: readonly Trial[]): ParameterAxis {
  const { name, type, when } = parameter;
  const tried = trials.map(({ params }) => own(params, name)).filter((value) => value !== undefined);
  const mapping = (type === 'choice' ? choiceMapping : numberMapping)(parameter, tried);
  const hasInactive = when !== undefined || tried.length < trials.length;
  return {
    ...mapping,
    parameter,
    name,
    key: `params.${name}`,
    slots: hasInactive ? new Map([['inactive', INACTIVE], ...mapping.slots]) : mapping.slots,
    min: hasInactive ? INACTIVE - 0.08 : -0.03,
    max: Math.max(1.03, ...mapping.ticks.map(([position]) => (position > 1 ? position + 0.08 : 0))),
    ticks: hasInactive ? [[INACTIVE, 'inactive'], ...mapping.ticks] : mapping.ticks,
    readingOf({ params }) {
      const value = own(params, name);
      if (value === undefined) return 'inactive';
      const json = canonicalJson(value);
      return typeof value === 'number' && !mapping.slots.has(json) ? value : json;
    },
    positionOf({ params }) {
      const value = own(params, name);
      return value === undefined ? INACTIVE : mapping.at(value);
    },
  };
}
