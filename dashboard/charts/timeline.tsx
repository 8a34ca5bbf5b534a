import type { CustomSeriesRenderItemAPI } from 'echarts';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { isOpen, type Trial } from '../../operator/api/status/status.ts';
import { changeSettings, useNumberSetting } from '../address/address.ts';
import type { TickedAxis } from '../analysis/axis.ts';
import { spansOf, type Span } from '../analysis/lanes.ts';
import { extentOf, type Tick } from '../analysis/scale.ts';
import type { Study } from '../analysis/study.ts';
import { Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import type { Palette } from '../theme.ts';
import { Chart, type Drawing } from './chart.tsx';
import { GRID, plainAxis, tickedAxis } from './style.ts';

/** How many trials are shown at a time for each slot. With more, a bar would be too narrow to point at. */
const PER_SLOT = 60;
const MOST_SHOWN = 2000;
const LABEL_PIXELS = 50;
const TALLEST_BAR = 48;
const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200];

/** The timeline's x axis, in seconds since the job's first trial. */
function timeAxis(spans: Span[], origin: number, pixels: number): TickedAxis {
  const [min, end] = extentOf(spans.flatMap(({ planned, ended }) => [planned, ended].map((t) => (t - origin) / 1000)));
  const rough = Math.max(0.1, end - min) / 7;
  const fitting = TICK_SECONDS.find((seconds) => seconds >= rough && (seconds >= 1 || end < 10));
  const step = fitting ?? 86_400 * Math.ceil(rough / 86_400);
  const times = Array.from({ length: 8 }, (_, i) => (Math.ceil(min / step) + i) * step).filter((time) => time <= end);
  const max = min + 7 * rough;
  const stride = Math.ceil(LABEL_PIXELS / ((step * pixels) / (max - min)));
  const ticks = times.filter((_, i) => i % stride === 0).map((time): Tick => [time, formatDuration(time)]);
  return { name: '', min, max, ticks };
}

function draw(study: Study, trials: readonly Trial[], now: number, palette: Palette, width: number): Drawing {
  const spans = spansOf(trials, now);
  const origin = spansOf(study.trials.slice(0, 1), now)[0]?.planned ?? 0;
  const renderItem = ({ dataIndex }: { dataIndex: number }, api: CustomSeriesRenderItemAPI): object | undefined => {
    const span = spans[dataIndex];
    if (!span) return undefined;
    const { trial, lane, planned, started, ended } = span;
    const xAt = (time: number): number => api.coord([(time - origin) / 1000, 0])[0] ?? 0;
    const yAt = (at: number): number => api.coord([0, at])[1] ?? 0;
    const full = Math.min(TALLEST_BAR, 0.8 * Math.abs(yAt(1) - yAt(0)));
    const bar = (from: number, to: number, height: number, fill: string): object => {
      const shape = { x: xAt(from), y: yAt(lane) - height / 2, width: Math.max(1, xAt(to) - xAt(from) - 1), height };
      return { type: 'rect', shape: { ...shape, r: 1.5 }, style: { fill } };
    };
    const colour = trial === study.results[0] ? palette.best : palette[study.kindOf(trial)];
    const waiting = bar(planned, started, full / 2, palette.Pending);
    return {
      type: 'group',
      children: trial.state === 'Pending' ? [waiting] : [waiting, bar(started, ended, full, colour)],
    };
  };
  const left = 28;
  const lanes = extentOf(spans.map(({ lane }) => lane))[1] + 1;
  const slots = { min: -0.5, max: lanes - 0.5, inverse: true, nameGap: 10, splitLine: { show: false } };
  const data = spans.map(({ planned, lane }) => [(planned - origin) / 1000, lane]);
  return {
    option: {
      grid: { ...GRID, left },
      xAxis: tickedAxis(timeAxis(spans, origin, width - left - GRID.right), palette, 'time since the first trial'),
      yAxis: { ...plainAxis(palette, 'slots', { show: false }), ...slots },
    },
    layers: [{ trials: spans.map(({ trial }) => trial), series: { type: 'custom', renderItem, data, progressive: 0 } }],
  };
}

export function Timeline({ study, now, parallelism }: { study: Study; now: number; parallelism: number }): VNode {
  const chosen = useNumberSetting('timeline');
  // A browser limits how often the address may change, so the slider's position goes there only once it is let go.
  const [dragged, setDragged] = useState<number | undefined>(undefined);
  const size = Math.min(MOST_SHOWN, PER_SLOT * Math.max(2, parallelism));
  const latest = Math.max(0, study.trials.length - size);
  const from = Math.min(latest, dragged ?? chosen ?? latest);
  const trials = study.trials.slice(from, from + size);
  const note = `when trials ${from} to ${from + trials.length - 1} waited and ran`;
  const kinds = new Set([...trials.map(study.kindOf), 'Pending' as const]);
  return (
    <Card
      title="Timeline"
      note={note}
      tools={<Legend kinds={[...kinds]} best={trials.some((trial) => trial === study.results[0]) && 'Best'} isPlain />}
      span="half"
    >
      <Chart
        kind="timeline"
        label={note}
        study={study}
        inputs={[from, trials.some(isOpen) && now]}
        draw={(palette, width) => draw(study, trials, now, palette, width)}
      />
      {latest > 0 && (
        <input
          type="range"
          aria-label="The first trial of the timeline"
          max={latest}
          value={from}
          onInput={({ currentTarget }) => setDragged(currentTarget.valueAsNumber)}
          onChange={({ currentTarget: { value } }) => {
            changeSettings({ timeline: Number(value) < latest ? value : undefined });
            setDragged(undefined);
          }}
        />
      )}
    </Card>
  );
}
