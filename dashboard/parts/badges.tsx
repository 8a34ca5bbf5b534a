/** Badges, legends and the progress meter. */
import type { VNode } from 'preact';
import type { JobSummary } from '../../client/display/job-views.ts';
import type { Kind } from '../analysis/study.ts';

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function Badge({ kind }: { kind: Kind | JobSummary['phase'] | 'Blocked' | 'Best' }): VNode {
  return <span class={`badge ${kind.toLowerCase()}`}>{kind}</span>;
}

/** Being blocked matters more to a person than the phase in which it happened. */
export function JobBadge({ job }: { job: JobSummary }): VNode {
  const kind = job.notices[0]?.type === 'Blocked' ? 'Blocked' : job.phase;
  return <span class={`badge job ${kind.toLowerCase()}`}>{kind}</span>;
}

interface LegendProps {
  kinds: Kind[];
  best: string | false;
  /** The chart has bars, and no shapes to tell apart. */
  isPlain?: boolean;
}

export function Legend({ kinds, best, isPlain }: LegendProps): VNode {
  return (
    <ul class={isPlain ? 'legend' : 'legend shaped'}>
      {best && <li class="best">{best}</li>}
      {kinds.map((kind) => (
        <li class={kind.toLowerCase()}>{kind === 'Pending' ? 'Waiting' : kind}</li>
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
