import type { VNode } from 'preact';
import { changeSettings, useSetting } from '../address/address.ts';
import { records, type Study } from '../analysis/study.ts';
import { Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import type { Palette } from '../theme.ts';
import { Chart, type Drawing } from './chart.tsx';
import { bestLayer, GRID, kindLayers, kindsIn, plainAxis, tickedAxis, type Place } from './style.ts';

const ZOOM_FROM = 300;

/** `shown` is the first and the last trial that the zoom slider shows, as in `100-250`. */
function draw(study: Study, shown: string | undefined, palette: Palette): Drawing {
  const { metric, trials, results } = study;
  const place: Place = (trial) => [trial.number, metric.positionOf(trial)];
  const steps = records(study);
  const last = trials.at(-1)?.number ?? 0;
  const data = [...steps.map(place), ...steps.slice(-1).map((trial) => [last, metric.positionOf(trial)])];
  const line = { type: 'line', step: 'end', data, symbol: 'none', silent: true, z: 4 };
  const canZoom = trials.length >= ZOOM_FROM;
  const [startValue, endValue] = (canZoom && /^(\d+)-(\d*)$/.exec(shown ?? '')?.slice(1)) || [];
  const zoom = {
    ...{ startValue: Number(startValue ?? 0), endValue: Number(endValue || Math.max(1, last)) },
    ...{ type: 'slider', show: canZoom, filterMode: 'none', realtime: false, height: 12, bottom: 6 },
    ...{ showDataShadow: false, showDetail: false, brushSelect: false, borderColor: palette.line },
    ...{ backgroundColor: 'transparent', fillerColor: palette.line, handleStyle: { color: palette.muted } },
  };
  return {
    option: {
      grid: { ...GRID, bottom: GRID.bottom + (canZoom ? 22 : 0) },
      xAxis: {
        ...plainAxis(palette, 'trial', { showMaxLabel: !canZoom }),
        min: 0,
        max: Math.max(1, last),
        minInterval: 1,
      },
      yAxis: tickedAxis(metric, palette),
      dataZoom: zoom,
    },
    layers: [
      ...kindLayers(study, palette, place),
      { trials: [], series: { ...line, lineStyle: { color: palette.best, width: 2 } } },
      bestLayer(results.slice(0, 1), palette, place),
    ],
  };
}

export function History({ study }: { study: Study }): VNode {
  const { metric, results, trials } = study;
  const shown = useSetting('zoom');
  const zoomTo = (start: number, end: number): void => {
    const trialAt = (percent: number): number => Math.round((percent / 100) * (trials.at(-1)?.number ?? 0));
    // A slider that reaches the end stays there as the job goes on.
    changeSettings({ zoom: start > 0 || end < 100 ? `${trialAt(start)}-${end < 100 ? trialAt(end) : ''}` : undefined });
  };
  const note = `${metric.name} of every trial; ${metric.objective.direction === 'maximize' ? 'higher' : 'lower'} is better`;
  const legend = <Legend kinds={kindsIn(study)} best={results.length > 0 && 'Best so far'} />;
  return (
    <Card title="Progress" note={note} tools={legend} span="wide">
      <Chart
        kind="history"
        label={note}
        study={study}
        inputs={[shown]}
        draw={(palette) => draw(study, shown, palette)}
        onZoom={zoomTo}
      />
    </Card>
  );
}
