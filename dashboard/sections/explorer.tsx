/** The parallel coordinates and the table, which share their filters. */
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { columnsOf, csvText } from '../../client/display/columns.ts';
import type { JobDetail } from '../../client/display/job-views.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { matching, withinBrushes, type Brushes } from '../analysis/filter.ts';
import type { Study } from '../analysis/study.ts';
import { MOST_LINES, Parallel } from '../charts/parallel.tsx';
import { kindsIn } from '../charts/style.ts';
import { counted, Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import { TrialTable } from './trial-table.tsx';

const KEEP_DOWNLOAD_MS = 60_000;

function exampleFor({ metric, results }: Study): string {
  const middle = results[results.length >> 1]?.metrics?.[metric.name];
  const sign = metric.objective.direction === 'maximize' ? '>' : '<';
  return `Filter: ${middle === undefined ? 'trial<5' : `${metric.name}${sign}${Number(middle.toPrecision(2))}`}, failed, 17`;
}

interface Props {
  job: JobDetail;
  study: Study;
  onOpen: (number: number) => void;
}

/** Downloads the shown trials in the format of `parzen trials -o csv`. */
function downloadCsv(job: JobDetail, all: readonly Trial[], shown: readonly Trial[]): void {
  const file = new Blob([csvText(columnsOf(job, all), shown), '\n'], { type: 'text/csv' });
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(file) });
  link.download = `${job.name}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_DOWNLOAD_MS);
}

export function Explorer({ job, study, onOpen }: Props): VNode {
  const [filter, setFilter] = useState('');
  const [brushes, setBrushes] = useState<Brushes>({});
  // ECharts keeps the brushes that it has drawn, so clearing them takes a new chart.
  const [clearings, setClearings] = useState(0);
  const axes = useMemo(() => [...study.parameters, ...study.metrics], [study]);
  const matches = useMemo(() => matching(study, filter), [study, filter]);
  const shown = useMemo(() => withinBrushes(matches, axes, brushes), [matches, axes, brushes]);
  const isFiltered = filter !== '' || Object.values(brushes).some((intervals) => intervals.length > 0);
  const clear = (): void => {
    setFilter('');
    setBrushes({});
    setClearings(clearings + 1);
  };
  const sampled = matches.length > MOST_LINES ? ' The lines are a sample.' : '';
  const note = `Drag along an axis to filter the table. The stronger the blue, the better the trial.${sampled}`;
  const total = counted(study.trials.length, 'trial');
  const legend = <Legend kinds={kindsIn(study)} best={study.results.length > 0 && 'Best'} isPlain />;
  return (
    <Card title="Trials" note={study.hasValues ? note : undefined} tools={study.hasValues && legend}>
      {study.hasValues && (
        <Parallel
          key={clearings}
          {...{ study, axes, trials: matches, brushed: shown }}
          onBrush={(axis, intervals) => setBrushes((before) => ({ ...before, [axis]: intervals }))}
        />
      )}
      <div class="filter">
        <input
          type="search"
          aria-label="Filter the trials"
          placeholder={exampleFor(study)}
          spellcheck={false}
          value={filter}
          onInput={({ currentTarget }) => setFilter(currentTarget.value)}
        />
        <output class="muted">{isFiltered ? `${shown.length.toLocaleString('en')} of ${total}` : total}</output>
        {isFiltered && <button onClick={clear}>Clear filters</button>}
        <button onClick={() => downloadCsv(job, study.trials, shown)}>Download CSV</button>
      </div>
      <TrialTable study={study} trials={shown} onOpen={onOpen} />
    </Card>
  );
}
