import { color } from 'echarts/core';
import type { VNode } from 'preact';
import type { Trial } from '../../operator/api/status/status.ts';
import type { Axis } from '../analysis/axis.ts';
import type { Interval } from '../analysis/filter.ts';
import { thinned } from '../analysis/scale.ts';
import type { Study } from '../analysis/study.ts';
import type { Palette } from '../theme.ts';
import { BRUSH } from './brush-colour.ts';
import { Chart, type Drawing } from './chart.tsx';
import { tickedAxis, textStyle } from './style.ts';

/** The most lines drawn. More would hide each other. The brushes still apply to every trial. */
export const MOST_LINES = 600;
const LEADERS = 50;
const AXIS_WIDTH = 96;

interface Props {
  study: Study;
  /** The parameters' axes, and then the objectives'. */
  axes: Axis[];
  /** The trials that match the typed filter, the best first. */
  trials: readonly Trial[];
  /** Those of `trials` that lie within the brushes. */
  brushed: readonly Trial[];
  onBrush: (axis: number, intervals: Interval[]) => void;
}

/**
 * The trials to draw, the best first. Of too many, it takes a sample that favours the brushed ones, so brushing brings
 * out lines that were not drawn before.
 */
function linesOf({ study, trials, brushed }: Props): Trial[] {
  const placed = trials.filter((trial) => study.metric.positionOf(trial) !== undefined);
  if (placed.length <= MOST_LINES) return placed;
  const spread = (list: readonly Trial[]): readonly Trial[] => thinned(list, (MOST_LINES - LEADERS) / 2);
  const chosen = new Set([...brushed.slice(0, LEADERS), ...spread(brushed), ...spread(placed)]);
  return placed.filter((trial) => chosen.has(trial));
}

function draw(props: Props, palette: Palette): Drawing {
  const { study, axes } = props;
  const ranks = new Map(study.results.map((trial, rank) => [trial, rank / study.results.length]));
  const trials = linesOf(props).reverse();
  // The fewer the lines, the stronger each can be.
  const strength = Math.min(1, Math.max(0.4, 5 / Math.sqrt(trials.length)));
  const styleOf = (trial: Trial): object => {
    const rank = ranks.get(trial);
    if (rank === 0) return { color: palette.best, width: 3, opacity: 1 };
    if (rank === undefined) return { color: palette[study.kindOf(trial)], opacity: 0.55 * strength };
    return {
      color: color.lerp(rank ** 0.7, [palette.Succeeded, palette.Pending]),
      opacity: strength * (1 - 0.35 * rank),
    };
  };
  const data = trials.map((trial) => ({
    value: axes.map((axis) => axis.positionOf(trial)),
    lineStyle: styleOf(trial),
  }));
  const halo = { color: palette.text, textBorderColor: palette.surface, textBorderWidth: 3, width: AXIS_WIDTH - 14 };
  const parallelAxis = axes.map((axis, dim) => ({
    ...tickedAxis(axis, palette, axis.name, halo),
    ...{ id: String(dim), dim, realtime: false, nameLocation: 'end', nameGap: 12, splitLine: { show: false } },
    nameTextStyle: { ...textStyle(palette), color: palette.text, fontSize: 12, fontWeight: 600 },
    nameTruncate: { maxWidth: AXIS_WIDTH },
    axisLine: { show: true, lineStyle: { color: palette.muted } },
    areaSelectStyle: { width: 22, ...BRUSH, borderWidth: 2, opacity: 1 },
  }));
  const series = {
    ...{ type: 'parallel', data, progressive: 0, inactiveOpacity: 0.04, activeOpacity: 0.5 },
    lineStyle: { width: 1.2 },
    emphasis: { lineStyle: { width: 3, opacity: 1 } },
  };
  return {
    option: { parallel: { left: 50, right: 80, top: 34, bottom: 12 }, parallelAxis },
    layers: [{ trials, series }],
  };
}

export function Parallel(props: Props): VNode {
  const { study, axes, trials, brushed, onBrush } = props;
  return (
    <div class="scroller">
      <div style={{ minWidth: `${axes.length * AXIS_WIDTH}px` }}>
        <Chart
          kind="parallel"
          label="One line for each trial, across its parameters and objectives. The filter below does what brushing does."
          study={study}
          draw={(palette) => draw(props, palette)}
          inputs={[trials, trials.length > MOST_LINES && brushed]}
          onBrush={onBrush}
        />
      </div>
    </div>
  );
}
