import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { JobSummary } from '../../client/display/job-views.ts';
import { shortNumber } from '../../client/display/values.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { changeSettings, useSetting } from '../address/address.ts';
import { readList } from '../data/feed.ts';
import { usePoll } from '../data/use-poll.ts';
import { counted, JobBadge, Meter } from '../parts/badges.tsx';
import { Banner, Empty } from '../parts/card.tsx';
import { PollError } from '../parts/poll-error.tsx';
import { Scroller } from '../parts/scroller.tsx';
import { jobRoute, keyOf, MOST_COMPARED } from '../routes.ts';

const POLL_MS = 3000;

function noteOn({ notices: [notice], phase, counts, secondsLeft }: JobSummary): string {
  const left = secondsLeft !== undefined && `about ${formatDuration(Math.ceil(secondsLeft))} left`;
  const reason = notice?.reason !== phase && notice?.reason;
  return [reason, left, counts.failed > 0 && `${counts.failed} failed`].filter(Boolean).join(', ');
}

/** The jobs that are ticked to be compared, by their keys. */
interface Ticks {
  ticked: string[];
  onTick: (key: string) => void;
}

/** Opens a job for a click anywhere in its row, in a new tab if the click would do that on a link. */
function followRow({ target, ctrlKey, metaKey, shiftKey }: MouseEvent, route: string): void {
  if ((target as Element).closest('a, .tick')) return;
  if (ctrlKey || metaKey || shiftKey) open(route);
  else location.hash = route;
}

function Row({ job, showsNamespace, ticked, onTick }: Ticks & { job: JobSummary; showsNamespace: boolean }): VNode {
  const { givenName, namespace, best, objectives, progress, seconds, createTime } = job;
  const route = jobRoute(job);
  const key = keyOf(job);
  return (
    <tr onClick={(event) => followRow(event, route)}>
      <td class="tick">
        <input
          type="checkbox"
          aria-label={`Compare ${givenName}`}
          checked={ticked.includes(key)}
          disabled={ticked.length >= MOST_COMPARED && !ticked.includes(key)}
          onChange={() => onTick(key)}
        />
      </td>
      <td class="name">
        {showsNamespace && <span class="muted">{namespace} / </span>}
        <a href={route}>{givenName}</a>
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
      <td class="number" data-label="took">
        {formatDuration(seconds)}
      </td>
      <td class="number" data-label="age">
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
    <Scroller>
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
    </Scroller>
  );
}

export function ListPage(): VNode {
  const polled = usePoll(readList, () => POLL_MS, []);
  const { data } = polled;
  const keys = useSetting('ticked')?.split(',') ?? [];
  useEffect(() => void (document.title = 'Jobs · Parzen'), []);
  const compared = keys.flatMap((key) => data?.jobs.find((job) => keyOf(job) === key) ?? []);
  const ticked = compared.map(keyOf);
  const tick = (key: string): void => {
    const next = ticked.includes(key) ? ticked.filter((each) => each !== key) : [...ticked, key];
    changeSettings({ ticked: next.join(',') });
  };
  return (
    <>
      <PollError polled={polled} title="The jobs cannot be listed." />
      <div class="title">
        <h1>Jobs</h1>
        <p class="muted">{data && `${counted(data.jobs.length + data.unreadable.length, 'job')} in ${data.place}`}</p>
        {data && data.jobs.length > 1 && (
          <div class="tools">
            {compared.length < 2 && <span class="muted">Tick two or more jobs.</span>}
            {compared.length >= MOST_COMPARED && <span class="muted">At most {MOST_COMPARED} can be compared.</span>}
            <button disabled={compared.length < 2} onClick={() => (location.hash = jobRoute(...compared))}>
              Compare
            </button>
          </div>
        )}
      </div>
      {data?.unreadable.map(({ name, message }) => (
        <Banner tone="bad" title={`The job ${name} cannot be read.`}>
          {message}
        </Banner>
      ))}
      {data && (data.jobs.length > 0 || data.unreadable.length === 0) && (
        <section class="card">
          <Jobs jobs={data.jobs} ticked={ticked} onTick={tick} />
        </section>
      )}
    </>
  );
}
