import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import type { JobUpdate } from '../../client/display/job-views.ts';
import { constraintInWords } from '../../client/display/values.ts';
import { changeSettings, stepInto, useSetting } from '../address/address.ts';
import { goalsKey, studyOf, type Study } from '../analysis/study.ts';
import { OpenTrialContext } from '../charts/chart.tsx';
import { Curves } from '../charts/curves.tsx';
import { History } from '../charts/history.tsx';
import { Pairs } from '../charts/pair.tsx';
import { Pareto } from '../charts/pareto.tsx';
import { Slices } from '../charts/slices.tsx';
import { Timeline } from '../charts/timeline.tsx';
import { restAfter, type Feed } from '../data/feed.ts';
import { useImportance } from '../data/use-importance.ts';
import { usePoll } from '../data/use-poll.ts';
import { counted, JobBadge } from '../parts/badges.tsx';
import { Card, Empty } from '../parts/card.tsx';
import { Picker, Switch } from '../parts/controls.tsx';
import { PollError } from '../parts/poll-error.tsx';
import { Explorer } from '../sections/explorer.tsx';
import { BoundHints, ImportanceCard } from '../sections/importance-card.tsx';
import { BestParams, EditNotices, LuckHint, Notices, Stats } from '../sections/overview.tsx';
import { TrialDrawer } from '../sections/trial-drawer.tsx';

function ScaleTools({ study: { metric, metrics, choice } }: { study: Study }): VNode {
  const names = metrics.map(({ name }) => name);
  const pick = (index: number): void =>
    changeSettings({ objective: names[index], scale: undefined, outliers: undefined, page: undefined });
  return (
    <div class="tools">
      {names.length > 1 && <Picker label="Objective" options={names} value={metrics.indexOf(metric)} onPick={pick} />}
      {metric.canLog && (
        <Switch
          label="Log scale"
          isOn={metric.isLog}
          onSet={(isLog) => changeSettings({ scale: isLog ? 'log' : 'linear' })}
        />
      )}
      {metric.outliers > 0 && (
        <Switch
          label={`Fit ${counted(metric.outliers, 'outlier')} in`}
          isOn={choice.showsOutliers ?? false}
          onSet={(isOn) => changeSettings({ outliers: isOn ? 'shown' : undefined })}
        />
      )}
    </div>
  );
}

/** The job's trials, measured by the objective and on the scale that the address names. */
function useStudy({ job, trials }: JobUpdate): Study {
  const name = useSetting('objective');
  const scale = useSetting('scale');
  const showsOutliers = useSetting('outliers') !== undefined;
  const chosen = Math.max(
    0,
    job.objectives.findIndex(({ metric }) => metric === name),
  );
  return useMemo(
    () => studyOf(job, trials, chosen, { isLog: scale === undefined ? undefined : scale === 'log', showsOutliers }),
    [goalsKey(job), trials, chosen, scale, showsOutliers],
  );
}

function open(run: number | 'refit'): void {
  stepInto({ trial: String(run) });
}

function Job({ job, trials, feed, notice }: JobUpdate & { feed: Feed; notice: ComponentChildren }): VNode {
  const study = useStudy({ job, trials });
  const importance = useImportance(study, job.phase === 'Running');
  useEffect(() => void (document.title = `${job.givenName}: ${job.phase} · Parzen`), [job.givenName, job.phase]);
  const best = <BestParams {...{ job, feed, study }} onOpen={open} />;
  const { hasValues } = study;
  const asOf = feed.isLive ? '' : ` · as of ${new Date(job.now).toLocaleString()}`;
  return (
    <OpenTrialContext.Provider value={open}>
      <div class="title">
        <h1>{job.givenName}</h1>
        <JobBadge job={job} />
        <p class="muted">
          {job.namespace === 'default' ? '' : `${job.namespace} · `}
          {job.algorithm} · {counted(job.space.length, 'parameter')}
          {job.parallelism && ` · ${job.parallelism} at a time`}
          {job.constraints?.map((each) => ` · ${constraintInWords(each)}`).join('')}
          {asOf}
        </p>
        <ScaleTools study={study} />
      </div>
      <Notices notices={job.notices} />
      <EditNotices job={job} study={study} />
      <Stats job={job} study={study} />
      <LuckHint study={study} onOpen={open} />
      <BoundHints study={study} importance={importance} isLearned={job.learnSpace === true} />
      {hasValues && (
        <div class={study.metrics.length > 1 ? 'row trade-offs' : 'row'}>
          <Pareto study={study} />
          {study.metrics.length > 1 && best}
          <History study={study} />
          {study.metrics.length === 1 && best}
          <ImportanceCard study={study} importance={importance} />
        </div>
      )}
      {trials.length > 0 ? (
        <Explorer job={job} study={study} onOpen={open} />
      ) : (
        <Card title="Trials">
          <Empty>This job has no trials{job.phase === 'Failed' ? '' : ' yet'}.</Empty>
        </Card>
      )}
      {hasValues && <Slices study={study} importance={importance} />}
      {hasValues && <Pairs study={study} importance={importance} />}
      <div class="row">
        <Curves study={study} />
        {trials.length > 0 && <Timeline study={study} now={job.now} parallelism={job.parallelism ?? 1} />}
      </div>
      <TrialDrawer {...{ job, study, feed, notice }} />
    </OpenTrialContext.Provider>
  );
}

export function JobPage({ feed }: { feed: Feed }): VNode {
  const polled = usePoll<JobUpdate>(
    (before) => feed.read(before),
    (update) => (feed.isLive ? restAfter(update.trials.length) : undefined),
    [],
  );
  const { data, error } = polled;
  const notice = <PollError polled={polled} title="This job cannot be shown." />;
  return (
    <>
      {notice}
      {data ? <Job key={data.job.uid} {...data} feed={feed} notice={notice} /> : !error && <Empty>Loading…</Empty>}
    </>
  );
}
