import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { JobSummary } from '../../client/display/job-views.ts';
import { shortNumber } from '../../client/display/values.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { readList } from '../data/feed.ts';
import { usePoll } from '../data/use-poll.ts';
import { counted, JobBadge, Meter } from '../parts/badges.tsx';
import { Banner, Empty } from '../parts/card.tsx';
import { jobRoute, MOST_COMPARED } from '../routes.ts';

const POLL_MS = 3000;

function noteOn({ notices: [notice], counts, secondsLeft }: JobSummary): string {
  const left = secondsLeft !== undefined && `about ${formatDuration(Math.ceil(secondsLeft))} left`;
  const reason = notice?.reason !== notice?.type && notice?.reason;
  return [reason, left, counts.failed > 0 && `${counts.failed} failed`].filter(Boolean).join(', ');
}

/** The jobs that are ticked to be compared, by their routes. */
interface Ticks {
  ticked: string[];
  onTick: (route: string) => void;
}

function Row({ job, showsNamespace, ticked, onTick }: Ticks & { job: JobSummary; showsNamespace: boolean }): VNode {
  const { name, namespace, best, objectives, progress, seconds, createTime } = job;
  const route = jobRoute(job);
  return (
    <tr onClick={() => (location.hash = route)}>
      <td class="tick" onClick={(event) => event.stopPropagation()}>
        <input
          type="checkbox"
          aria-label={`Compare ${name}`}
          checked={ticked.includes(route)}
          disabled={ticked.length >= MOST_COMPARED && !ticked.includes(route)}
          onChange={() => onTick(route)}
        />
      </td>
      <td>
        {showsNamespace && <span class="muted">{namespace} / </span>}
        <a href={route}>{name}</a>
      </td>
      <td>
        <JobBadge job={job} />
      </td>
      <td>
        <div class="progress">
          <Meter job={job} /> {progress}
        </div>
      </td>
      <td>
        <span class="muted">{best ? objectives[0]?.metric : '–'}</span> <b>{best && shortNumber(best.value)}</b>
      </td>
      <td class="number">{formatDuration(seconds)}</td>
      <td class="number">
        {createTime && formatDuration(Math.max(0, Math.round((Date.now() - Date.parse(createTime)) / 1000)))}
      </td>
      <td title={job.notices[0]?.message}>{noteOn(job)}</td>
    </tr>
  );
}

function Jobs({ jobs, ...ticks }: Ticks & { jobs: JobSummary[] }): VNode {
  if (jobs.length === 0) {
    return (
      <Empty>
        There are no jobs here yet. Start one with <code>parzen run</code> or <code>parzen submit</code>.
      </Empty>
    );
  }
  const showsNamespace = new Set(jobs.map(({ namespace }) => namespace)).size > 1;
  const newestFirst = jobs.toSorted((a, b) => (b.createTime ?? '').localeCompare(a.createTime ?? ''));
  return (
    <div class="scroller">
      <table class="jobs">
        <thead>
          <tr>
            <th scope="col" aria-label="Compare" />
            {['Job', 'State', 'Trials', 'Best', 'Time', 'Age', 'Note'].map((title) => (
              <th scope="col" class={title === 'Time' || title === 'Age' ? 'number' : ''}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {newestFirst.map((job) => (
            <Row key={job.uid} job={job} showsNamespace={showsNamespace} {...ticks} />
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function ListPage(): VNode {
  const { data, error } = usePoll(readList, () => POLL_MS, []);
  const [routes, setRoutes] = useState<string[]>([]);
  useEffect(() => void (document.title = 'Jobs · Parzen'), []);
  const compared = routes.flatMap((route) => data?.jobs.find((job) => jobRoute(job) === route) ?? []);
  const ticked = compared.map((job) => jobRoute(job));
  const tick = (route: string): void =>
    setRoutes(ticked.includes(route) ? ticked.filter((each) => each !== route) : [...ticked, route]);
  return (
    <>
      <div class="title">
        <h1>Jobs</h1>
        <p class="muted">{data && `${counted(data.jobs.length, 'job')} in ${data.place}`}</p>
        {data && data.jobs.length > 1 && (
          <div class="tools">
            {compared.length < 2 && <span class="muted">Tick two or more jobs.</span>}
            <button disabled={compared.length < 2} onClick={() => (location.hash = jobRoute(...compared))}>
              Compare
            </button>
          </div>
        )}
      </div>
      {error && (
        <Banner tone="bad" title="The jobs cannot be listed.">
          {error}
        </Banner>
      )}
      {data && (
        <section class="card">
          <Jobs jobs={data.jobs} ticked={ticked} onTick={tick} />
        </section>
      )}
    </>
  );
}
