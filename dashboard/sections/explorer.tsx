/** The parallel coordinates and the table, which share their filters. */
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { columnsOf, csvText } from '../../client/display/columns.ts';
import type { JobDetail } from '../../client/display/job-views.ts';
import { sortedBy } from '../../client/display/values.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { changeSettings, useSetting } from '../address/address.ts';
import type { Axis } from '../analysis/axis.ts';
import { brushesIn, brushesText, brushInWords, withinBrushes, type Brush, type Brushes } from '../analysis/brush.ts';
import type { Study } from '../analysis/study.ts';
import { MOST_LINES, Parallel } from '../charts/parallel.tsx';
import { kindsIn } from '../charts/style.ts';
import { fieldsFor, filtered } from '../filter/filter.ts';
import { counted, Legend } from '../parts/badges.tsx';
import { Banner, Card, Empty } from '../parts/card.tsx';
import { TrialTable, useOrder } from './trial-table.tsx';

const KEEP_DOWNLOAD_MS = 60_000;
const NO_BRUSHES: Brushes = new Map();

function exampleFor({ metric, results }: Study): string {
  const middle = results[results.length >> 1]?.metrics?.[metric.name];
  const sign = metric.objective.direction === 'maximize' ? '>' : '<';
  return `Filter, such as ${middle === undefined ? 'trial<5' : `${metric.name}${sign}${Number(middle.toPrecision(2))}`} or failed`;
}

/** Downloads the shown trials in the format of `parzen trials -o csv`. */
function downloadCsv(job: JobDetail, all: readonly Trial[], shown: readonly Trial[]): void {
  const file = new Blob([csvText(columnsOf(job, all), shown), '\n'], { type: 'text/csv' });
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(file) });
  link.download = `${job.givenName}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_DOWNLOAD_MS);
}

function noteOn({ metric }: Study, matches: readonly Trial[]): string {
  const lines = matches.filter((trial) => metric.positionOf(trial) !== undefined).length;
  return [
    'Drag along an axis to filter the table. The stronger the blue, the better the trial.',
    lines > MOST_LINES && 'The lines are a sample.',
    lines < matches.length && `Not drawn: ${counted(matches.length - lines, 'trial')} with no ${metric.name}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

interface BrushProps {
  axes: Axis[];
  brushes: Brushes;
  onBrush: (key: string, brush: Brush | undefined) => void;
}

/** Each brush in words, as a button that removes it. Its axis may be scrolled out of view, or gone from the job. */
function BrushButtons({ axes, brushes, onBrush }: BrushProps): VNode {
  return (
    <>
      {[...brushes].map(([key, brush]) => {
        const name = axes.find((axis) => axis.key === key)?.name;
        return (
          <button class="brush" title="Remove this range" onClick={() => onBrush(key, undefined)}>
            {name === undefined ? `${key} is not in this job` : `${name}: ${brushInWords(brush)}`} ×
          </button>
        );
      })}
    </>
  );
}

interface Props {
  job: JobDetail;
  study: Study;
  onOpen: (number: number) => void;
}

export function Explorer({ job, study, onOpen }: Props): VNode {
  const filter = useSetting('filter') ?? '';
  const ranges = useSetting('ranges');
  const stored = useMemo(() => brushesIn(ranges), [ranges]);
  const brushes = stored ?? NO_BRUSHES;
  const axes = useMemo(() => [...study.parameters, ...study.metrics], [study]);
  const fields = useMemo(() => fieldsFor(study, filter), [study, filter]);
  const order = useOrder(fields);
  const { trials: matches, problem, hint } = useMemo(() => filtered(study, filter), [study, filter]);
  const shown = useMemo(() => withinBrushes(matches, axes, brushes), [matches, axes, brushes]);
  const sorted = useMemo(
    () => (order ? sortedBy(shown, order.field.read, order.sign) : shown),
    [shown, order?.field, order?.sign],
  );
  const onBrush = (key: string, brush: Brush | undefined): void => {
    const next = new Map(brushes);
    if (brush) next.set(key, brush);
    else next.delete(key);
    changeSettings({ ranges: brushesText(next), page: undefined });
  };
  const isFiltered = filter !== '' || ranges !== undefined;
  const total = counted(study.trials.length, 'trial');
  const legend = <Legend kinds={kindsIn(study)} best={study.results.length > 0 && 'Best'} isPlain />;
  return (
    <Card title="Trials" note={study.hasValues ? noteOn(study, matches) : undefined} tools={study.hasValues && legend}>
      {study.hasValues && <Parallel {...{ study, axes, brushes, onBrush }} trials={matches} brushed={shown} />}
      <div class="filter">
        <input
          type="search"
          aria-label="Filter the trials"
          aria-invalid={problem !== undefined}
          placeholder={exampleFor(study)}
          spellcheck={false}
          value={filter}
          onInput={({ currentTarget }) => changeSettings({ filter: currentTarget.value, page: undefined })}
        />
        <BrushButtons {...{ axes, brushes, onBrush }} />
        <output class="muted">{isFiltered ? `${shown.length.toLocaleString('en')} of ${total}` : total}</output>
        {isFiltered && (
          <button onClick={() => changeSettings({ filter: undefined, ranges: undefined, page: undefined })}>
            Clear filters
          </button>
        )}
        <button onClick={() => downloadCsv(job, study.trials, sorted)}>Download CSV</button>
      </div>
      {problem && (
        <Banner tone="warning" title="The filter cannot be read.">
          {problem}
        </Banner>
      )}
      {!stored && (
        <Banner tone="warning" title="The ranges in this address cannot be read.">
          They are not applied. Was the address cut short?
        </Banner>
      )}
      {sorted.length > 0 ? (
        <TrialTable {...{ study, fields, order, onOpen }} trials={sorted} />
      ) : (
        <Empty>{hint ?? 'No trial matches.'}</Empty>
      )}
    </Card>
  );
}
