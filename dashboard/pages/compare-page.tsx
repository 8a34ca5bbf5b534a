import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { JobUpdate } from '../../client/display/job-views.ts';
import { comparisonOf, objectivesOf } from '../analysis/comparison.ts';
import type { Study } from '../analysis/study.ts';
import { OpenTrialContext } from '../charts/chart.tsx';
import { ComparedDistribution, ComparedProgress } from '../charts/comparison.tsx';
import { restAfter, serverFeed, type Feed } from '../data/feed.ts';
import { usePoll } from '../data/use-poll.ts';
import { Banner, Empty } from '../parts/card.tsx';
import { Picker } from '../parts/controls.tsx';
import { MOST_COMPARED } from '../routes.ts';
import { SideBySide } from '../sections/side-by-side.tsx';
import { TrialDrawer } from '../sections/trial-drawer.tsx';

function Jobs({ updates, feeds }: { updates: JobUpdate[]; feeds: Feed[] }): VNode | null {
  const [chosen, choose] = useState(0);
  const [opened, setOpened] = useState<{ job: number; trial: number } | undefined>(undefined);
  const objectives = objectivesOf(updates);
  const objective = objectives[chosen % objectives.length];
  const goals = JSON.stringify([objective, updates.map(({ job }) => [job.space, job.constraints])]);
  const measured = useMemo(
    () => objective && comparisonOf(updates, objective),
    [goals, ...updates.map(({ trials }) => trials)],
  );
  const first = measured?.jobs[0];
  if (!measured || !first) return null;
  // `measured` is recomputed only when trials or goals change, so each job's latest state and time are put in here.
  const current = {
    ...measured,
    jobs: measured.jobs.map((each, i) => ({ ...each, job: updates[i]?.job ?? each.job })),
  };
  const open = (trial: number, study: Study): void =>
    setOpened({ trial, job: measured.jobs.findIndex((each) => each.study === study) });
  const study = measured.jobs[opened?.job ?? -1]?.study;
  const feed = feeds[opened?.job ?? -1];
  const trial = study?.trials.find(({ number }) => number === opened?.trial);
  const names = objectives.map(({ metric, direction }) => `${metric} (${direction})`);
  return (
    <OpenTrialContext.Provider value={open}>
      <div class="title">
        <h1>{updates.length} jobs compared</h1>
        <div class="tools">
          {names.length > 1 && <Picker label="Objective" options={names} value={chosen} onPick={choose} />}
        </div>
      </div>
      <section class="card" aria-label="Side by side">
        <SideBySide comparison={current} onOpen={open} />
      </section>
      {measured.jobs.some(({ results }) => results.length > 0) && (
        <div class="row">
          <ComparedProgress comparison={measured} study={first.study} />
          <ComparedDistribution comparison={measured} study={first.study} />
        </div>
      )}
      {trial && study && feed && <TrialDrawer {...{ trial, study, feed }} onClose={() => setOpened(undefined)} />}
    </OpenTrialContext.Provider>
  );
}

export function ComparePage({ keys }: { keys: string[] }): VNode {
  const feeds = keys.slice(0, MOST_COMPARED).map(serverFeed);
  const { data, error } = usePoll<JobUpdate[]>(
    (before) => Promise.all(feeds.map((feed, i) => feed.read(before?.[i]))),
    (updates) => restAfter(updates.reduce((sum, { trials }) => sum + trials.length, 0)),
    [],
  );
  useEffect(() => void (document.title = 'Compare · Parzen'), []);
  return (
    <>
      {error && (
        <Banner tone="bad" title={data ? 'This page is out of date.' : 'These jobs cannot be compared.'}>
          {error}
        </Banner>
      )}
      {data ? <Jobs updates={data} feeds={feeds} /> : !error && <Empty>Loading…</Empty>}
    </>
  );
}
