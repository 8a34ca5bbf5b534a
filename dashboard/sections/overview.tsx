/** The top of a job's page: whether it is healthy, and what is best so far. */
import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { editInWords, editSince, rangesInWords } from '../../client/display/edits.ts';
import type { JobDetail, Notice } from '../../client/display/job-views.ts';
import { shortNumber } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { expectedBest } from '../../operator/search/expected-best.ts';
import { failuresByCause } from '../analysis/failures.ts';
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

/** Names the trials that ran before an edit of the job's command, since every view mixes them with the others. */
export function EditNotices({ job, study: { trials } }: { job: JobDetail; study: Study }): VNode {
  const notices = (['changed', 'unknown'] as const).map((edit) => {
    const numbers = trials.filter((trial) => editSince(job.commandHistory, trial) === edit).map(({ number }) => number);
    if (numbers.length === 0) return null;
    const which = `${numbers.length > 1 ? 'Trials' : 'Trial'} ${rangesInWords(numbers)}`;
    return (
      <Banner tone={edit === 'changed' ? 'warning' : 'info'} title="The job was edited.">
        {which} {editInWords(edit, job.hasCommand)}. The ranking and the charts treat all trials alike.
      </Banner>
    );
  });
  return <>{notices}</>;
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

/** A trial's value of the chosen objective, rounded. */
function valueOf({ metric }: Study, { metrics }: Trial): string {
  const value = own(metrics, metric.name);
  return value === undefined ? '–' : shortNumber(value);
}

function bestNote({ baseline }: JobDetail, study: Study): string {
  const [best] = study.results;
  if (!best) return 'no result yet';
  const first = baseline?.value !== undefined && study.trials.find(({ number }) => number === baseline.number);
  return `trial ${best.number}${first && first !== best ? `; the baseline had ${valueOf(study, first)}` : ''}`;
}

function timeNote({ secondsLeft, notices, counts, refit }: JobDetail): string {
  const flight = [counts.running && `${counts.running} running`, counts.pending && `${counts.pending} waiting`];
  const left = secondsLeft !== undefined && `about ${formatDuration(Math.ceil(secondsLeft))} left`;
  const ending = notices.find(({ type }) => type === 'Complete')?.reason;
  const parts = [ending && `ended with ${ending}`, left, ...flight, refit && `refit ${refit.state.toLowerCase()}`];
  return parts.filter(Boolean).join(', ') || 'nothing is running';
}

export function Stats({ job, study }: { job: JobDetail; study: Study }): VNode {
  const { counts, failures, progress, seconds } = job;
  const [best] = study.results;
  const reasons = failuresByCause(failures, study.trials);
  const tally = (['succeeded', 'pruned', 'stopped'] as const).filter((state) => counts[state] > 0);
  const spent = progress.split('/').map((count) => Number(count).toLocaleString('en'));
  return (
    <div class="stats">
      <Stat name={`Best ${study.metric.name}`} value={best ? valueOf(study, best) : '–'}>
        {bestNote(job, study)}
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
    <Banner tone="info" title={`If results are noisy, the value of trial ${lucky.number} is probably luck.`}>
      It had {study.metric.name} {valueOf(study, lucky)}, but trials with similar parameters did worse. In a rerun,{' '}
      <button onClick={() => onOpen(expected.number)}>trial {expected.number}</button>, which had{' '}
      {valueOf(study, expected)}, is then expected to be best. Ignore this if your trials repeat exactly.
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
