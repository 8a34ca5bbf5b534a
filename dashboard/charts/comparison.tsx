/** The charts of several jobs. */
import type { VNode } from 'preact';
import { trialSeconds } from '../../client/display/values.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { changeSettings, useSetting } from '../address/address.ts';
import type { Compared, Comparison } from '../analysis/comparison.ts';
import { thinned } from '../analysis/scale.ts';
import { records, type Study } from '../analysis/study.ts';
import { Card } from '../parts/card.tsx';
import { Picker } from '../parts/controls.tsx';
import { JOB_COLOURS, type Palette } from '../theme.ts';
import { Chart, type Drawing, type Layer } from './chart.tsx';
import { GRID, plainAxis, pointLayer, tickedAxis, type Place } from './style.ts';

const MOST_POINTS = 500;

interface Props {
  comparison: Comparison;
  /** The study of the first job. */
  study: Study;
}

/** The choices for the x axis of the progress chart. `of` gives what one trial costs. */
const COSTS = [
  { key: undefined, name: 'trials', of: (): number => 1, label: {} },
  {
    key: 'time',
    name: 'time in trials',
    of: (trial: Trial): number => trialSeconds(trial) ?? 0,
    label: { formatter: formatDuration },
  },
];

type Cost = (typeof COSTS)[number];

function stepLayer(data: unknown[], color: string): Layer {
  const series = { type: 'line', step: 'end', data, symbol: 'none', silent: true, lineStyle: { color, width: 2 } };
  return { trials: [], series };
}

function layersOf({ jobs }: Comparison, palette: Palette, draw: (job: Compared, color: string) => Layer[]): Layer[] {
  return jobs.flatMap((job, i) =>
    draw(job, palette[JOB_COLOURS[i] ?? 'muted']).map((layer) => ({ ...layer, study: job.study })),
  );
}

function drawProgress(comparison: Comparison, cost: Cost, palette: Palette): Drawing {
  const { metric } = comparison;
  const layers = layersOf(comparison, palette, (job, color) => {
    let total = 0;
    const spent = new Map(job.study.trials.map((trial) => [trial.number, (total += cost.of(trial))]));
    const place: Place = (trial) => [spent.get(trial.number), metric.positionOf(trial)];
    const steps = records(job);
    const end = steps.slice(-1).map((trial) => [total, metric.positionOf(trial)]);
    return [
      stepLayer([...steps.map(place), ...end], color),
      pointLayer(steps, place, { symbolSize: 8, itemStyle: { color, opacity: 1 } }),
    ];
  });
  const xAxis = { ...plainAxis(palette, cost.name, cost.label), min: 0, minInterval: cost === COSTS[0] ? 1 : 0 };
  return { option: { grid: GRID, xAxis, yAxis: tickedAxis(metric, palette) }, layers };
}

/** Names the colour of each job that has a line, and says which jobs have none. */
function JobLegend({ jobs }: Comparison): VNode {
  return (
    <ul class="legend">
      {jobs.map(({ job, absence }, i) => (
        <li style={{ '--tone': absence ? 'var(--line)' : `var(--${JOB_COLOURS[i] ?? 'muted'})` }}>
          {job.givenName}
          {absence && ' is left out'}
        </li>
      ))}
    </ul>
  );
}

export function ComparedProgress({ comparison, study }: Props): VNode {
  const by = useSetting('by');
  const index = Math.max(
    0,
    COSTS.findIndex(({ key }) => key === by),
  );
  const note = `the best ${comparison.metric.name} so far`;
  const tools = (
    <Picker
      label="By"
      options={COSTS.map(({ name }) => name)}
      value={index}
      onPick={(picked) => changeSettings({ by: COSTS[picked]?.key })}
    />
  );
  const draw = (palette: Palette): Drawing => drawProgress(comparison, COSTS[index] as Cost, palette);
  return (
    <Card title="Progress" note={note} tools={tools} span="half">
      <Chart kind="history" label={note} study={study} inputs={[comparison, index]} draw={draw} />
      <JobLegend {...comparison} />
    </Card>
  );
}

function drawDistribution(comparison: Comparison, palette: Palette): Drawing {
  const { metric } = comparison;
  const layers = layersOf(comparison, palette, ({ results }, color) => {
    const points = results.map((trial, rank) => [(100 * (rank + 1)) / results.length, metric.positionOf(trial)]);
    const line = stepLayer([...points.slice(0, 1).map(([, y]) => [0, y]), ...thinned(points, MOST_POINTS)], color);
    return [{ ...line, series: { ...line.series, step: 'start' } }];
  });
  const xAxis = { ...plainAxis(palette, 'share of the results', { formatter: '{value}%' }), min: 0, max: 100 };
  return { option: { grid: GRID, xAxis, yAxis: tickedAxis(metric, palette) }, layers };
}

export function ComparedDistribution({ comparison, study }: Props): VNode {
  const note = `${comparison.metric.name} of every result, from best to worst`;
  const draw = (palette: Palette): Drawing => drawDistribution(comparison, palette);
  return (
    <Card title="Distribution" note={note} span="half">
      <Chart kind="distribution" label={note} study={study} inputs={[comparison]} draw={draw} />
      <JobLegend {...comparison} />
    </Card>
  );
}
