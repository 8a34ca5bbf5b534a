import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { own } from '../../operator/api/json.ts';
import { lossOf } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { splitFront } from '../../operator/search/math/pareto.ts';
import { metricAxis, type MetricAxis } from '../analysis/metric-axis.ts';
import type { Study } from '../analysis/study.ts';
import { counted, Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import { Picker } from '../parts/controls.tsx';
import type { Palette } from '../theme.ts';
import { Chart, type Drawing } from './chart.tsx';
import { bestLayer, GRID, kindLayers, kindsIn, tickedAxis, type Place } from './style.ts';

/** The Pareto front over all the objectives, sorted from best to worst on the first one. */
function frontOf({ results, objectives }: Study): Trial[] {
  const scored = results.map((trial) => ({ trial, losses: objectives.map((aim) => lossOf(aim, trial.metrics)) }));
  return splitFront(scored, ({ losses }) => losses).front.map(({ trial }) => trial);
}

/** An objective's axis without the slot for failed trials, which this chart does not show. */
function axisOf({ trials, choice }: Study, { objective, isLog }: MetricAxis): MetricAxis {
  const values = trials.flatMap(({ metrics }) => own(metrics, objective.metric) ?? []);
  return metricAxis(objective, values, { ...choice, isLog });
}

function titleOf({ objective: { metric, direction } }: MetricAxis): string {
  return `${metric} (${direction === 'maximize' ? 'higher' : 'lower'} is better)`;
}

function draw(study: Study, front: Trial[], pair: MetricAxis[], palette: Palette): Drawing {
  const [x = study.metric, y = study.metric] = pair.map((axis) => axisOf(study, axis));
  const place: Place = (trial) => [x.positionOf(trial), y.positionOf(trial)];
  // With more objectives, the front is a surface, and no line follows it.
  const data = study.objectives.length === 2 ? front.map(place) : [];
  const lineStyle = { color: palette.best, width: 1.5, opacity: 0.7 };
  return {
    option: {
      grid: { ...GRID, left: 76 },
      xAxis: tickedAxis(x, palette, titleOf(x)),
      yAxis: { ...tickedAxis(y, palette, titleOf(y)), nameGap: 60 },
    },
    layers: [
      ...kindLayers(study, palette, place),
      { trials: [], series: { type: 'line', step: 'end', data, symbol: 'none', silent: true, lineStyle } },
      bestLayer(front, palette, place, front.length > 100 ? 6 : 10),
    ],
  };
}

export function Pareto({ study }: { study: Study }): VNode | null {
  const { metrics } = study;
  const [[x, y], setPair] = useState([0, 1]);
  const front = useMemo(() => (metrics.length > 1 ? frontOf(study) : []), [study]);
  if (front.length === 0) return null;
  const names = metrics.map(({ name }) => name);
  const pair = [x, y].flatMap((index) => metrics[index] ?? []);
  const note = `${counted(front.length, 'trial')} that no other beats on every objective`;
  const tools = (
    <>
      {names.length > 2 && <Picker label="Across" options={names} value={x} onPick={(index) => setPair([index, y])} />}
      {names.length > 2 && <Picker label="Up" options={names} value={y} onPick={(index) => setPair([x, index])} />}
      <Legend kinds={kindsIn(study).filter((kind) => kind !== 'Failed')} best="On the front" />
    </>
  );
  return (
    <Card title="Pareto front" note={note} tools={tools} span="wide">
      <Chart kind="pareto" label={note} study={study} inputs={[x, y]} draw={(p) => draw(study, front, pair, p)} />
    </Card>
  );
}
