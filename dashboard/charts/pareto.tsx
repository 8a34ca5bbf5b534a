import type { VNode } from 'preact';
import { own } from '../../operator/api/json.ts';
import { changeSettings, useSetting } from '../address/address.ts';
import { metricAxis, type MetricAxis } from '../analysis/metric-axis.ts';
import type { Study } from '../analysis/study.ts';
import { counted, Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import { Picker } from '../parts/controls.tsx';
import type { Palette } from '../theme.ts';
import { Chart, type Drawing } from './chart.tsx';
import { axisAcross, bestLayer, GRID, kindLayers, kindsIn, tickedAxis, type Place } from './style.ts';

/** An objective's axis without the slot for failed trials, which this chart does not show. */
function axisOf({ trials, choice }: Study, { objective, isLog }: MetricAxis): MetricAxis {
  const values = trials.flatMap(({ metrics }) => own(metrics, objective.metric) ?? []);
  return metricAxis(objective, values, { ...choice, isLog });
}

function titleOf({ objective: { metric, direction } }: MetricAxis): string {
  return `${metric} (${direction === 'maximize' ? 'higher' : 'lower'} is better)`;
}

function draw(study: Study, pair: MetricAxis[], palette: Palette, width: number): Drawing {
  const front = [...study.front];
  const left = 76;
  const [x = study.metric, y = study.metric] = pair.map((axis) => axisOf(study, axis));
  const place: Place = (trial) => [x.positionOf(trial), y.positionOf(trial)];
  // With more objectives, the front is a surface, and no line follows it.
  const data = study.objectives.length === 2 ? front.map(place) : [];
  const lineStyle = { color: palette.best, width: 1.5, opacity: 0.7 };
  return {
    option: {
      grid: { ...GRID, left },
      xAxis: axisAcross(x, palette, titleOf(x), width - left - GRID.right),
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
  const { metrics, front } = study;
  const names = metrics.map(({ name }) => name);
  const indexOf = (name: string | undefined, otherwise: number): number =>
    name && names.includes(name) ? names.indexOf(name) : otherwise;
  const x = indexOf(useSetting('frontAcross'), 0);
  const y = indexOf(useSetting('frontUp'), 1);
  if (front.size === 0) return null;
  const pair = [x, y].flatMap((index) => metrics[index] ?? []);
  const note = `${counted(front.size, 'trial')} that no other beats on every objective`;
  const picker = (label: string, value: number): VNode | false =>
    names.length > 2 && (
      <Picker
        {...{ label, value }}
        options={names}
        onPick={(index) => changeSettings({ [`front${label}`]: names[index] })}
      />
    );
  const tools = (
    <>
      {picker('Across', x)}
      {picker('Up', y)}
      <Legend kinds={kindsIn(study).filter((kind) => kind !== 'Failed')} best="On the front" />
    </>
  );
  return (
    <Card title="Pareto front" note={note} tools={tools} span="wide">
      <Chart
        kind="pareto"
        label={note}
        study={study}
        inputs={[x, y]}
        draw={(palette, width) => draw(study, pair, palette, width)}
      />
    </Card>
  );
}
