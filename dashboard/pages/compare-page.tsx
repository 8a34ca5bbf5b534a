import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import type { JobUpdate } from '../../client/display/job-views.ts';
import { changeSettings, stepInto, useSetting } from '../address/address.ts';
import { comparisonOf, limitsOf, objectiveName, objectivesOf } from '../analysis/comparison.ts';
import { goalsKey, type Study } from '../analysis/study.ts';
import { OpenTrialContext } from '../charts/chart.tsx';
import { ComparedDistribution, ComparedProgress } from '../charts/comparison.tsx';
import { restAfter, serverFeed } from '../data/feed.ts';
import { usePoll } from '../data/use-poll.ts';
import { counted } from '../parts/badges.tsx';
import { Banner, Empty } from '../parts/card.tsx';
import { Picker } from '../parts/controls.tsx';
import { PollError } from '../parts/poll-error.tsx';
import { keyOf, MOST_COMPARED } from '../routes.ts';
import { SideBySide } from '../sections/side-by-side.tsx';
import { TrialDrawer } from '../sections/trial-drawer.tsx';

/** One of the compared jobs, or else why it cannot be read. */
interface Reading {
  key: string;
  update?: JobUpdate;
  error?: Error;
}

/** Reads each job apart, so that one that is deleted leaves the others. It fails only if none can be read. */
async function readAll(keys: string[], before: Reading[] | undefined): Promise<Reading[]> {
  const read = (key: string, i: number): Promise<Reading> =>
    serverFeed(key)
      .read(before?.[i]?.update)
      .then(
        (update) => ({ key, update }),
        (error: unknown) => ({ key, error: error as Error }),
      );
  const readings = await Promise.all(keys.map(read));
  const error = readings.every(({ update }) => !update) && readings[0]?.error;
  if (error) throw error;
  return readings;
}

function Jobs({ updates, notice }: { updates: JobUpdate[]; notice: ComponentChildren }): VNode | null {
  const objectives = objectivesOf(updates);
  const names = objectives.map(objectiveName);
  const chosen = Math.max(0, names.indexOf(useSetting('objective') ?? ''));
  const openedKey = useSetting('job');
  const objective = objectives[chosen];
  const goals = JSON.stringify([objective, updates.map(({ job }) => [job.uid, goalsKey(job)])]);
  const measured = useMemo(
    () => objective && comparisonOf(updates, objective),
    [goals, ...updates.map(({ trials }) => trials)],
  );
  const first = measured?.jobs[0];
  if (!measured || !first) return null;
  // `measured` is recomputed only when trials or goals change, so each job's latest state and time are put in here.
  const jobs = measured.jobs.map((each, i) => ({ ...each, job: updates[i]?.job ?? each.job }));
  const open = (trial: number, study: Study): void => {
    const job = jobs.find((each) => each.study === study)?.job;
    if (job) stepInto({ job: keyOf(job), trial: String(trial) });
  };
  const opened = jobs.find(({ job }) => keyOf(job) === openedKey);
  const pick = (index: number): void => changeSettings({ objective: names[index] });
  return (
    <OpenTrialContext.Provider value={open}>
      <div class="title">
        <h1>{counted(updates.length, 'job')} compared</h1>
        <div class="tools">
          {names.length > 1 && <Picker label="Objective" options={names} value={chosen} onPick={pick} />}
        </div>
      </div>
      {new Set(jobs.filter(({ results }) => results.length > 0).map(limitsOf)).size > 1 && (
        <Banner tone="warning" title="These jobs have different constraints.">
          Each is ranked by the results that meet its own, so a job may lead only because its limits are looser.
        </Banner>
      )}
      <section class="card" aria-label="Side by side">
        <SideBySide comparison={{ ...measured, jobs }} onOpen={open} />
      </section>
      {jobs.some(({ results }) => results.length > 0) && (
        <div class="row">
          <ComparedProgress comparison={measured} study={first.study} />
          <ComparedDistribution comparison={measured} study={first.study} />
        </div>
      )}
      {opened && (
        <TrialDrawer job={opened.job} study={opened.study} feed={serverFeed(keyOf(opened.job))} notice={notice} />
      )}
    </OpenTrialContext.Provider>
  );
}

export function ComparePage({ keys }: { keys: string[] }): VNode {
  const polled = usePoll<Reading[]>(
    (before) => readAll(keys.slice(0, MOST_COMPARED), before),
    (readings) => restAfter(readings.reduce((sum, { update }) => sum + (update?.trials.length ?? 0), 0)),
    [],
  );
  useEffect(() => void (document.title = 'Compare · Parzen'), []);
  const { data, error } = polled;
  const notice = <PollError polled={polled} title="These jobs cannot be compared." />;
  return (
    <>
      {notice}
      {keys.length > MOST_COMPARED && (
        <Banner tone="warning" title={`At most ${MOST_COMPARED} jobs can be compared.`}>
          Left out: {keys.slice(MOST_COMPARED).join(', ')}.
        </Banner>
      )}
      {data?.map(
        (reading) =>
          reading.error && (
            <Banner tone="warning" title={`${reading.key} is left out.`}>
              {reading.error.message}
            </Banner>
          ),
      )}
      {data ? (
        <Jobs updates={data.flatMap(({ update }) => update ?? [])} notice={notice} />
      ) : (
        !error && <Empty>Loading…</Empty>
      )}
    </>
  );
}
