/**
 * What the user has selected by dragging along an axis. It is kept as values and not as positions, since positions move
 * when the scale is changed or new results arrive.
 */
import { isRecord } from '../../operator/api/json.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { clamp } from '../../operator/search/math/scalars.ts';
import type { Axis } from './axis.ts';
import { extentOf, tickLabel, type Scale } from './scale.ts';

/** Two positions on an axis, the lower first. */
export type Interval = [from: number, to: number];

export interface Brush {
  /** The lowest and the highest number selected. An end that is null is open. */
  range?: [low: number | null, high: number | null] | undefined;
  /** The names of the selected slots. */
  slots?: string[] | undefined;
}

/** The brushes by the keys of their axes. */
export type Brushes = Map<string, Brush>;

/** How exactly a drag's end is kept, as a share of the axis. That is well under a pixel. */
const PRECISION = 5e-4;
/** How far a brush is drawn to either side of a slot, and beyond an end of the scale. */
const MARGIN = 0.03;

/** The number with the fewest digits that lies at a position. Past an end of the scale, it lies just beyond that end. */
function numberAt(scale: Scale, position: number): number {
  const target = clamp(position, -2 * PRECISION, 1 + 2 * PRECISION);
  const exact = scale.valueAt(target);
  const roundings = Array.from({ length: 15 }, (_, digits) => Number(exact.toPrecision(digits + 1)));
  return roundings.find((value) => Math.abs(scale.at(value) - target) < PRECISION) ?? exact;
}

/** The brush for a drag, or undefined if the drag covers no value. */
export function brushOf({ scale, slots, offScale = [] }: Axis, [from, to]: Interval): Brush | undefined {
  const covers = (position: number): boolean => position >= from && position <= to;
  const names = [...slots].filter(([, position]) => covers(position)).map(([name]) => name);
  const outliers = offScale.filter(covers);
  const brush: Brush = names.length > 0 ? { slots: names } : {};
  if (scale && (outliers.length > 0 || (from <= 1 && to >= 0))) {
    const low = outliers.some((position) => position < 0) ? null : numberAt(scale, from);
    const high = outliers.some((position) => position > 1) ? null : numberAt(scale, to);
    brush.range = [low, high];
  }
  return (brush.range ?? brush.slots) && brush;
}

/** Where a brush is drawn on the axis as it is now. Undefined if the axis has none of its values. */
export function intervalOf(
  { scale, slots, offScale = [] }: Axis,
  { range, slots: names = [] }: Brush,
): Interval | undefined {
  const around = (position: number): number[] => [position - MARGIN, position + MARGIN];
  const positions = names.flatMap((name) => slots.get(name) ?? []).flatMap(around);
  if (scale && range) {
    // A log scale has no position for a number below 0.
    const at = (value: number): number => (Number.isNaN(scale.at(value)) ? -Infinity : scale.at(value));
    const from = range[0] === null ? -Infinity : at(range[0]);
    const to = range[1] === null ? Infinity : at(range[1]);
    const beyond = offScale.filter((position) => (position < 0 ? from < -MARGIN : to > 1 + MARGIN));
    positions.push(...[from, to].map((end) => clamp(end, -MARGIN, 1 + MARGIN)), ...beyond.flatMap(around));
  }
  return positions.length > 0 ? extentOf(positions) : undefined;
}

/** The trials that every brush selects. A brush whose axis is not among `axes` has no effect. */
export function withinBrushes(trials: readonly Trial[], axes: Axis[], brushes: Brushes): readonly Trial[] {
  return axes.reduce((kept, axis) => {
    const brush = brushes.get(axis.key);
    if (!brush) return kept;
    const { range, slots = [] } = brush;
    return kept.filter((trial) => {
      const reading = axis.readingOf(trial);
      if (typeof reading !== 'number') return reading !== undefined && slots.includes(reading);
      return range !== undefined && reading >= (range[0] ?? -Infinity) && reading <= (range[1] ?? Infinity);
    });
  }, trials);
}

function rangeInWords([low, high]: NonNullable<Brush['range']>): string {
  if (low === null) return high === null ? 'any number' : `up to ${tickLabel(high)}`;
  return high === null ? `from ${tickLabel(low)}` : `${tickLabel(low)} to ${tickLabel(high)}`;
}

export function brushInWords({ range, slots = [] }: Brush): string {
  return [...(range ? [rangeInWords(range)] : []), ...slots.map((name) => name.replace(/^"(.*)"$/, '$1'))].join(', ');
}

export function brushesText(brushes: Brushes): string | undefined {
  return brushes.size > 0 ? JSON.stringify(Object.fromEntries(brushes)) : undefined;
}

function isBrush(value: unknown): value is Brush {
  if (!isRecord(value)) return false;
  const { range = [null, null], slots = [] } = value;
  const isRange =
    Array.isArray(range) && range.length === 2 && range.every((end) => end === null || typeof end === 'number');
  return isRange && Array.isArray(slots) && slots.every((name) => typeof name === 'string');
}

/** Reads what `brushesText` wrote. Undefined if the text is damaged, as in an address that was cut short. */
export function brushesIn(text = '{}'): Brushes | undefined {
  try {
    const entries = Object.entries(JSON.parse(text) as object);
    return entries.every(([, brush]) => isBrush(brush)) ? new Map(entries) : undefined;
  } catch {
    return undefined;
  }
}
