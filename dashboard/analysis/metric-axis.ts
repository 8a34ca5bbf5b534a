/** The axis of an objective. Outliers are drawn in a slot beyond its end, so that they do not flatten the rest. */
import { own } from '../../operator/api/json.ts';
import type { Objective } from '../../operator/api/spec/spec.ts';
import type { Axis } from './axis.ts';
import { numericScale, type Tick } from './scale.ts';

export interface ScaleChoice {
  /** Whether to use a log scale. If undefined, the scale is chosen from the values. */
  isLog?: boolean | undefined;
  showsOutliers?: boolean;
}

export interface MetricAxis extends Axis {
  objective: Objective;
  isLog: boolean;
  canLog: boolean;
  /** How many values are outliers, whether or not they are shown to scale. */
  outliers: number;
  at(value: number): number;
  valueAt(position: number): number;
}

const MARGIN = 0.04;
/** How far beyond an end of the scale the outliers lie. */
const SLOT = 0.1;

/**
 * The limits for outliers. A value is an outlier if it lies beyond the `share` quantile by more than `reach` times the
 * distance to that quantile from the other end. The good end gets more room, since a great result is what the user
 * looks for.
 */
const FENCES = {
  bad: [
    { share: 0.9, reach: 3 },
    { share: 0.7, reach: 1e4 },
  ],
  good: [{ share: 0.9, reach: 100 }],
};

/** How many of these rising values, from the start, are within the fences. */
function inlierCount(rising: readonly number[], fences: (typeof FENCES)['bad']): number {
  // The distance is measured from the 10% quantile, since the very first values may be outliers themselves.
  const first = rising[Math.floor(rising.length / 10)] ?? 0;
  const limits = fences.map(({ share, reach }) => {
    const quantile = rising[Math.floor(share * (rising.length - 1))] ?? 0;
    return quantile > first && rising.length > 3 ? quantile + reach * (quantile - first) : Infinity;
  });
  const limit = Math.min(...limits);
  return rising.findLastIndex((value) => value <= limit) + 1;
}

function inliers(rising: readonly number[], isLog: boolean, { direction }: Objective): readonly number[] {
  const [upper, lower] = direction === 'maximize' ? [FENCES.good, FENCES.bad] : [FENCES.bad, FENCES.good];
  const scaled = isLog ? rising.map(Math.log) : rising;
  const end = inlierCount(scaled, upper);
  const falling = scaled.slice(0, end).map((value) => -value);
  return rising.slice(end - inlierCount(falling.reverse(), lower), end);
}

/** A log scale suits values that span more than a decade and that a linear one would crowd at its low end. */
function suitsLog(rising: readonly number[]): boolean {
  const low = rising[0] ?? 0;
  const median = rising[rising.length >> 1] ?? 0;
  const high = rising.at(-1) ?? 0;
  return high > 10 * low && median - low < 0.25 * (high - low);
}

export function metricAxis(objective: Objective, values: readonly number[], choice: ScaleChoice): MetricAxis {
  const rising = Array.from(Float64Array.from(values).sort());
  const canLog = (rising[0] ?? 0) > 0;
  const isLog = canLog && (choice.isLog ?? suitsLog(inliers(rising, false, objective)));
  const kept = inliers(rising, isLog, objective);
  const shown = choice.showsOutliers ? rising : kept;
  const low = shown[0] ?? 0;
  const high = shown.at(-1) ?? 1;
  const scale = numericScale(low, high, isLog);
  const isCutBelow = low > (rising[0] ?? low);
  const isCutAbove = high < (rising.at(-1) ?? high);
  const at = (value: number): number => (value < low ? -SLOT : value > high ? 1 + SLOT : scale.at(value));
  const slots = [...(isCutBelow ? [-SLOT] : []), ...(isCutAbove ? [1 + SLOT] : [])];
  return {
    objective,
    name: objective.metric,
    key: `metrics.${objective.metric}`,
    scale,
    slots: new Map(),
    offScale: slots,
    readingOf: ({ metrics }) => own(metrics, objective.metric),
    isLog,
    canLog,
    outliers: rising.length - kept.length,
    min: -MARGIN - (isCutBelow ? SLOT : 0),
    max: 1 + MARGIN + (isCutAbove ? SLOT : 0),
    ticks: [...scale.ticks, ...slots.map((slot): Tick => [slot, 'off scale'])],
    at,
    valueAt: (position) => scale.valueAt(position),
    positionOf({ metrics }) {
      const value = own(metrics, objective.metric);
      return value === undefined ? undefined : at(value);
    },
  };
}

/** The same axis, with a place for failed trials beyond its bad end. */
export function withFailures(axis: MetricAxis): MetricAxis {
  const isAbove = axis.objective.direction !== 'maximize';
  const slot = isAbove ? axis.max - MARGIN + SLOT : axis.min + MARGIN - SLOT;
  return {
    ...axis,
    min: Math.min(axis.min, slot - MARGIN),
    max: Math.max(axis.max, slot + MARGIN),
    ticks: [...axis.ticks, [slot, 'failed']],
    slots: new Map([['failed', slot]]),
    readingOf: (trial) => (trial.state === 'Failed' ? 'failed' : axis.readingOf(trial)),
    positionOf: (trial) => (trial.state === 'Failed' ? slot : axis.positionOf(trial)),
  };
}
