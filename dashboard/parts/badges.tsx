/** Badges, marked values, legends and the progress meter. */
import type { VNode } from 'preact';
import type { JobSummary } from '../../client/display/job-views.ts';
import { shortNumber } from '../../client/display/values.ts';
import type { Kind } from '../analysis/study.ts';

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function Badge({ kind, label = kind }: { kind: Kind | 'Best'; label?: string }): VNode {
  return <span class={`badge ${kind.toLowerCase()}`}>{label}</span>;
}

/** A metric's value, rounded. That of a trial whose kind is `Estimated` is marked as such. */
export function MetricValue({ value, kind }: { value: number; kind: Kind }): VNode {
  if (kind !== 'Estimated') return <b>{shortNumber(value)}</b>;
  return <i title="An estimate from the folds that ran">≈ {shortNumber(value)}</i>;
}

/** A job's phase as a badge, or `Blocked` if the job is blocked, which matters more to the user. */
export function JobBadge({ job }: { job: JobSummary }): VNode {
  const kind = job.notices[0]?.type === 'Blocked' ? 'Blocked' : job.phase;
  return <span class={`badge job ${kind.toLowerCase()}`}>{kind}</span>;
}

const LEGEND_WORDS: Partial<Record<Kind, string>> = { Pending: 'Waiting', Estimated: 'Pruned, estimate' };

interface LegendProps {
  kinds: Kind[];
  best: string | false;
  /** Whether to leave out the shapes of the marks, for a chart that has bars or lines and no points. */
  isPlain?: boolean;
}

export function Legend({ kinds, best, isPlain }: LegendProps): VNode {
  return (
    <ul class={isPlain ? 'legend' : 'legend shaped'}>
      {best && <li class="best">{best}</li>}
      {kinds.map((kind) => (
        <li class={kind.toLowerCase()}>{LEGEND_WORDS[kind] ?? kind}</li>
      ))}
    </ul>
  );
}

/** The budget spent, in the colours of the trials that spent it. */
export function Meter({ job: { counts, share } }: { job: JobSummary }): VNode {
  const percent = Math.round(100 * share);
  return (
    <div class="meter" role="progressbar" aria-label="Budget spent" aria-valuenow={percent}>
      <div style={{ width: `${100 * share}%` }}>
        {(['succeeded', 'pruned', 'failed'] as const).map((state) => (
          <span class={state} style={{ flexGrow: counts[state] }} />
        ))}
      </div>
    </div>
  );
}
