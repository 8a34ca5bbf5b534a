/** The top of a job's page: whether it is healthy, and what is best so far. */
import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { JobDetail, Notice } from '../../client/display/job-views.ts';
import { shortNumber } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { expectedBest } from '../../operator/search/expected-best.ts';
import { goalsKey, type Study } from '../analysis/study.ts';
import type { Feed } from '../data/feed.ts';
import { counted, Meter } from '../parts/badges.tsx';
import { Banner, Card, Empty } from '../parts/card.tsx';
import { CopyTrial } from '../parts/copy-trial.tsx';
import { ParamFacts } from '../parts/facts.tsx';
import { Scroller } from '../parts/scroller.tsx';

const TONES = {
  Failed: 'bad',
  Blocked: 'warning',
  Interrupted: 'warning',
  Queued: 'info',
  Suspended: 'info',
  Throttled: 'info',
  AmbiguousResult: 'warning',
  NoCurve: 'warning',
  OutsideSpace: 'info',
  UnusedResults: 'warning',
  Adjusted: 'warning',
} as const;

export function Notices({ notices }: { notices: Notice[] }): VNode {
  return (
    <>
      {notices.map(
        ({ type, reason, message }) =>
          type !== 'Complete' && (
            <Banner tone={TONES[type]} title={reason === type ? `${type}.` : `${type}: ${reason}.`}>
              {message}
            </Banner>
          ),
      )}
    </>
  );
}

function Stat({ name, value, children }: { name: string; value: string; children: ComponentChildren }): VNode {
  return (
    <div class="stat">
      <h2>{name}</h2>
      <strong>{value}</strong>
      <div class="muted">{children}</div>
    </div>
  );
}

function bestNote({ best, baseline }: JobDetail): string {
  if (!best) return 'no result yet';
  const isCompared = baseline?.value !== undefined && baseline.number !== best.number;
  return `trial ${best.number}${isCompared ? `; the baseline had ${shortNumber(baseline.value ?? 0)}` : ''}`;
}

function timeNote({ secondsLeft, notices, counts, refit }: JobDetail): string {
  const flight = [counts.running && `${counts.running} running`, counts.pending && `${counts.pending} waiting`];
  const left = secondsLeft !== undefined && `about ${formatDuration(Math.ceil(secondsLeft))} left`;
  const ending = notices.find(({ type }) => type === 'Complete')?.reason;
  const parts = [ending && `ended with ${ending}`, left, ...flight, refit && `refit ${refit.state.toLowerCase()}`];
  return parts.filter(Boolean).join(', ') || 'nothing is running';
}

export function Stats({ job }: { job: JobDetail }): VNode {
  const { best, counts, objectives, failures, progress, seconds } = job;
  const reasons = Object.entries(failures).sort(([, a], [, b]) => b - a);
  const tally = (['succeeded', 'pruned', 'stopped'] as const).filter((state) => counts[state] > 0);
  const spent = progress.split('/').map((count) => Number(count).toLocaleString('en'));
  return (
    <div class="stats">
      <Stat name={`Best ${objectives[0]?.metric ?? ''}`} value={best ? shortNumber(best.value) : '–'}>
        {bestNote(job)}
      </Stat>
      <Stat name="Trials finished" value={spent.join(' of ')}>
        <Meter job={job} />
        {tally.map((state) => `${counts[state].toLocaleString('en')} ${state}`).join(', ')}
      </Stat>
      <Stat name="Time" value={formatDuration(seconds < 1 ? seconds : Math.round(seconds))}>
        {timeNote(job)}
      </Stat>
      <Stat name="Failures" value={counts.failed.toLocaleString('en')}>
        {reasons.map(([reason, count]) => `${count} ${reason}`).join(', ') || 'none'}
      </Stat>
    </div>
  );
}

interface BestProps {
  study: Study;
  onOpen: (run: number | 'refit') => void;
}

export function LuckHint({ study, onOpen }: BestProps): VNode | null {
  const luck = useMemo(
    () => (study.objectives.length === 1 ? expectedBest(study, study.trials) : undefined),
    [study.results.length, goalsKey(study)],
  );
  if (!luck) return null;
  const { lucky, expected } = luck;
  return (
    <Banner tone="info" title={`The value of trial ${lucky.number} is probably luck.`}>
      Trials with similar parameters did worse. If all ran again,{' '}
      <button onClick={() => onOpen(expected.number)}>trial {expected.number}</button> is expected to be best.
    </Banner>
  );
}

export function BestParams({ job, feed, study, onOpen }: BestProps & { job: JobDetail; feed: Feed }): VNode {
  const { results, trials, space, objectives } = study;
  const [best] = results;
  if (!best) {
    const infeasible = trials.filter(({ state }) => state === 'Succeeded').length;
    return (
      <Card title="Best parameters" span="narrow">
        <Empty>
          {infeasible ? `None of ${counted(infeasible, 'result')} meets the constraints.` : 'No trial has succeeded.'}
        </Empty>
      </Card>
    );
  }
  const note = objectives.map(({ metric }) => `${metric} ${shortNumber(own(best.metrics, metric) ?? NaN)}`).join(', ');
  const link = (
    <>
      <button onClick={() => onOpen(best.number)}>Trial {best.number}</button>
      {job.refit && <button onClick={() => onOpen('refit')}>Refit</button>}
    </>
  );
  return (
    <Card title="Best parameters" note={note} tools={link} span="narrow">
      <Scroller kind="short best-params">
        <ParamFacts space={space} params={best.params} />
      </Scroller>
      <CopyTrial job={job} trial={best} command={feed.command} />
    </Card>
  );
}
