import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { isRaced } from '../../operator/api/spec/validation.ts';
import { isOpen, type Trial } from '../../operator/api/status/status.ts';
import { metricAxis } from '../analysis/metric-axis.ts';
import { extentOf, thinned } from '../analysis/scale.ts';
import type { Kind, Study } from '../analysis/study.ts';
import { counted, Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import type { Palette } from '../theme.ts';
import { Chart, type Drawing, type Layer } from './chart.tsx';
import { bestLayer, GRID, plainAxis, pointLayer, tickedAxis, type Place } from './style.ts';

const MOST_CURVES = 300;
const LEADERS = 20;

/** The kind of a trial's curve. Its points were all measured, even if the trial's value is an estimate. */
function curveKind({ kindOf }: Study, trial: Trial): Kind {
  return trial.state === 'Pruned' ? 'Pruned' : kindOf(trial);
}

function draw(study: Study, curves: Trial[], palette: Palette): Drawing {
  const [{ objective } = study.metric] = study.metrics;
  const values = curves.flatMap(({ curve = [] }) => curve.map(([, value]) => value));
  const axis = metricAxis(objective, values, objective === study.metric.objective ? study.choice : {});
  const lineLayer = (trials: Trial[], lineStyle: object): Layer => {
    const data = trials.map(({ curve = [] }) => ({ coords: curve.map(([step, value]) => [step, axis.at(value)]) }));
    const emphasis = { lineStyle: { width: 3, opacity: 1 } };
    // Without a `zlevel`, ECharts lays an empty canvas over this kind of series, which hides the chart on paper.
    const series = { type: 'lines', zlevel: 0, coordinateSystem: 'cartesian2d', polyline: true, progressive: 0 };
    return { trials, series: { ...series, data, lineStyle, emphasis } };
  };
  const end: Place = ({ curve }) => {
    const point = curve?.at(-1);
    return [point?.[0], point && axis.at(point[1])];
  };
  const layers = (['Stopped', 'Failed', 'Pruned', 'Infeasible', 'Succeeded', 'Running'] as const).flatMap((kind) => {
    const trials = curves.filter((trial) => curveKind(study, trial) === kind);
    const style = { color: palette[kind], opacity: kind === 'Running' ? 1 : 0.5 };
    const symbol = { symbol: kind === 'Pruned' ? 'triangle' : 'circle', symbolSize: kind === 'Pruned' ? 8 : 4 };
    return [
      lineLayer(
        trials.filter(({ curve = [] }) => curve.length > 1),
        { ...style, width: kind === 'Running' ? 2 : 1 },
      ),
      pointLayer(trials, end, { ...symbol, itemStyle: { ...style, opacity: 0.85 }, z: 3 }),
    ];
  });
  const best = curves.filter((trial) => trial === study.results[0]);
  const [min, max] = extentOf(curves.flatMap(({ curve = [] }) => curve.map(([step]) => step)));
  return {
    option: {
      grid: GRID,
      xAxis: {
        ...plainAxis(palette, isRaced(study) ? 'folds run' : 'step'),
        min,
        max,
        minInterval: isRaced(study) ? 1 : 0,
      },
      yAxis: tickedAxis(axis, palette),
    },
    layers: [
      ...layers,
      lineLayer(best, { color: palette.best, width: 2.5, opacity: 1 }),
      bestLayer(best, palette, end),
    ],
  };
}

export function Curves({ study }: { study: Study }): VNode | null {
  const all = useMemo(() => study.ranked.filter(({ curve }) => curve?.length), [study]);
  if (all.length === 0) return null;
  const kept = [...all.slice(0, LEADERS), ...all.filter(isOpen).slice(0, LEADERS)];
  const curves = [...new Set([...kept, ...thinned(all, MOST_CURVES)])];
  const sampled = curves.length < all.length ? `; ${curves.length} of ${counted(all.length, 'curve')}` : '';
  const note = `${study.objectives[0]?.metric ?? ''} ${isRaced(study) ? 'of each fold' : 'as each trial trained'}${sampled}`;
  const legend = (
    <Legend
      kinds={[...new Set(curves.map((trial) => curveKind(study, trial)))]}
      best={study.results.length > 0 && 'Best'}
    />
  );
  return (
    <Card title="Learning curves" note={note} tools={legend} span="half">
      <Chart kind="curves" label={note} study={study} draw={(palette) => draw(study, curves, palette)} />
    </Card>
  );
}
