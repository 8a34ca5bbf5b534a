import { color, registerProcessor } from 'echarts/core';
import type { VNode } from 'preact';
import type { Trial } from '../../operator/api/status/status.ts';
import type { Axis } from '../analysis/axis.ts';
import { brushOf, intervalOf, type Brush, type Brushes, type Interval } from '../analysis/brush.ts';
import { shortened, wrapped } from '../analysis/labels.ts';
import { thinned } from '../analysis/scale.ts';
import type { Study } from '../analysis/study.ts';
import { Scroller } from '../parts/scroller.tsx';
import type { Palette } from '../theme.ts';
import { BRUSH } from './brush-colour.ts';
import { Chart, type Drawing } from './chart.tsx';
import { tickedAxis, textStyle } from './style.ts';

/** The most lines drawn. More would hide each other. The brushes still apply to every trial. */
export const MOST_LINES = 600;
const LEADERS = 50;
const AXIS_WIDTH = 104;
const MARGINS = { left: 50, right: 80, bottom: 12 };
/** An axis's name: how many characters a line has room for, how many lines' worth are kept, and a line's height. */
const NAME = { characters: 13, lines: 3, pixels: 14 };

interface AxisModel {
  option: { intervals: Interval[] };
  setActiveIntervals(intervals: Interval[]): void;
}

// ECharts has no option for the brushes of a parallel axis. This adds one, `intervals`, so that they can be drawn anew.
registerProcessor((model) => {
  for (const each of model.findComponents({ mainType: 'parallelAxis' })) {
    const axis = each as unknown as AxisModel;
    axis.setActiveIntervals(axis.option.intervals);
  }
});

interface Props {
  study: Study;
  /** The parameters' axes, and then the objectives'. */
  axes: Axis[];
  /** The trials that match the typed filter, the best first. */
  trials: readonly Trial[];
  /** Those of `trials` that lie within the brushes. */
  brushed: readonly Trial[];
  brushes: Brushes;
  onBrush: (key: string, brush: Brush | undefined) => void;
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
  const { study, axes, brushes } = props;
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
  const all = axes.map(({ name }) => name);
  const names = all.map((name) => wrapped(shortened(name, all, NAME.characters * NAME.lines), NAME.characters));
  const top = 20 + NAME.pixels * Math.max(...names.map(({ length }) => length));
  const intervalsOn = (axis: Axis): Interval[] => {
    const brush = brushes.get(axis.key);
    const interval = brush && intervalOf(axis, brush);
    return interval ? [interval] : [];
  };
  const parallelAxis = axes.map((axis, dim) => ({
    ...tickedAxis(axis, palette, names[dim]?.join('\n'), halo),
    intervals: intervalsOn(axis),
    ...{ id: String(dim), dim, realtime: false, nameLocation: 'end', nameGap: 12, splitLine: { show: false } },
    nameTextStyle: {
      ...textStyle(palette),
      color: palette.text,
      fontSize: 12,
      fontWeight: 600,
      lineHeight: NAME.pixels,
    },
    axisLine: { show: true, lineStyle: { color: palette.muted } },
    areaSelectStyle: { width: 22, ...BRUSH, borderWidth: 2, opacity: 1 },
  }));
  const series = {
    ...{ type: 'parallel', data, progressive: 0, inactiveOpacity: 0.04, activeOpacity: 0.5 },
    lineStyle: { width: 1.2 },
    emphasis: { lineStyle: { width: 3, opacity: 1 } },
  };
  return {
    option: { parallel: { ...MARGINS, top }, parallelAxis },
    layers: [{ trials, series }],
  };
}

export function Parallel(props: Props): VNode {
  const { study, axes, trials, brushes, onBrush } = props;
  const brush = (index: number, interval: Interval | undefined): void => {
    const axis = axes[index];
    if (axis) onBrush(axis.key, interval && brushOf(axis, interval));
  };
  return (
    <Scroller>
      <Chart
        kind="parallel"
        label="One line for each trial, across its parameters and objectives. The filter below does what brushing does."
        study={study}
        minWidth={MARGINS.left + (axes.length - 1) * AXIS_WIDTH + MARGINS.right}
        draw={(palette) => draw(props, palette)}
        inputs={[trials, brushes]}
        onBrush={brush}
      />
    </Scroller>
  );
}
