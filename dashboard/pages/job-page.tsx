import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { JobUpdate } from '../../client/display/job-views.ts';
import type { ScaleChoice } from '../analysis/metric-axis.ts';
import { studyOf, type Study } from '../analysis/study.ts';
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
import { BestParams, LuckHint, Notices, Stats } from '../sections/overview.tsx';
import { TrialDrawer } from '../sections/trial-drawer.tsx';

interface ScaleProps {
  study: Study;
  onObjective: (index: number) => void;
  onChoice: (choice: ScaleChoice) => void;
}

function ScaleTools({ study: { metric, metrics, choice }, onObjective, onChoice }: ScaleProps): VNode {
  const names = metrics.map(({ name }) => name);
  return (
    <div class="tools">
      {names.length > 1 && (
        <Picker label="Objective" options={names} value={metrics.indexOf(metric)} onPick={onObjective} />
      )}
      {metric.canLog && (
        <Switch label="Log scale" isOn={metric.isLog} onSet={(isLog) => onChoice({ ...choice, isLog })} />
      )}
      {metric.outliers > 0 && (
        <Switch
          label={`Fit ${counted(metric.outliers, 'outlier')} in`}
          isOn={choice.showsOutliers ?? false}
          onSet={(showsOutliers) => onChoice({ ...choice, showsOutliers })}
        />
      )}
    </div>
  );
}

function Job({ job, trials, feed }: JobUpdate & { feed: Feed }): VNode {
  const [objective, setObjective] = useState(0);
  const [choice, setChoice] = useState<ScaleChoice>({});
  const [opened, open] = useState<number | undefined>(undefined);
  const goals = JSON.stringify([job.space, job.objectives, job.constraints]);
  const study = useMemo(
    () => studyOf(job, trials, objective % job.objectives.length, choice),
    [goals, trials, objective, choice],
  );
  const importance = useImportance(study, job.phase === 'Running');
  useEffect(() => void (document.title = `${job.givenName}: ${job.phase} · Parzen`), [job.givenName, job.phase]);
  const pickObjective = (index: number): void => {
    setObjective(index);
    setChoice({});
  };
  const trial = trials.find(({ number }) => number === opened);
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
          {asOf}
        </p>
        <ScaleTools study={study} onObjective={pickObjective} onChoice={setChoice} />
      </div>
      <Notices notices={job.notices} />
      <Stats job={job} />
      <LuckHint study={study} onOpen={open} />
      <BoundHints study={study} importance={importance} />
      {hasValues && (
        <div class={study.metrics.length > 1 ? 'row trade-offs' : 'row'}>
          <Pareto study={study} />
          {study.metrics.length > 1 && <BestParams study={study} onOpen={open} />}
          <History study={study} />
          {study.metrics.length === 1 && <BestParams study={study} onOpen={open} />}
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
      {trial && <TrialDrawer trial={trial} study={study} feed={feed} onClose={() => open(undefined)} />}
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
  return (
    <>
      <PollError polled={polled} title="This job cannot be shown." />
      {data ? <Job key={data.job.uid} {...data} feed={feed} /> : !error && <Empty>Loading…</Empty>}
    </>
  );
}
