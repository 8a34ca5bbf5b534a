import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { JobSummary } from '../../display/job-views.ts';
import { shortNumber } from '../../display/values.ts';
import { formatDuration } from '../../operator/api/duration.ts';
import { readList } from '../data/feed.ts';
import { usePoll } from '../data/use-poll.ts';
import { counted, JobBadge, Meter } from '../parts/badges.tsx';
import { Banner, Empty } from '../parts/card.tsx';

const POLL_MS = 3000;

function noteOn({ notices: [notice], counts, secondsLeft }: JobSummary): string {
  const left = secondsLeft !== undefined && `about ${formatDuration(Math.ceil(secondsLeft))} left`;
  const reason = notice?.reason !== notice?.type && notice?.reason;
  return [reason, left, counts.failed > 0 && `${counts.failed} failed`].filter(Boolean).join(', ');
}

function Row({ job, showsNamespace }: { job: JobSummary; showsNamespace: boolean }): VNode {
  const { name, namespace, best, objectives, progress, seconds, createTime } = job;
  const route = `#/${namespace}/${name}`;
  return (
    <tr onClick={() => (location.hash = route)}>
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

function Jobs({ jobs }: { jobs: JobSummary[] }): VNode {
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
            {['Job', 'State', 'Trials', 'Best', 'Time', 'Age', 'Note'].map((title) => (
              <th scope="col" class={title === 'Time' || title === 'Age' ? 'number' : ''}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {newestFirst.map((job) => (
            <Row key={job.uid} job={job} showsNamespace={showsNamespace} />
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function ListPage(): VNode {
  const { data, error } = usePoll(readList, () => POLL_MS, []);
  useEffect(() => void (document.title = 'Jobs · Parzen'), []);
  return (
    <>
      <div class="title">
        <h1>Jobs</h1>
        <p class="muted">{data && `${counted(data.jobs.length, 'job')} in ${data.place}`}</p>
      </div>
      {error && (
        <Banner tone="bad" title="The jobs cannot be listed.">
          {error}
        </Banner>
      )}
      {data && (
        <section class="card">
          <Jobs jobs={data.jobs} />
        </section>
      )}
    </>
  );
}
