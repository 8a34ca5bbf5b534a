/** Where the page gets its data: from the server, or from the report that it is part of. */
import type { JobList, JobUpdate, Report, TrialFiles, TrialLog } from '../../client/display/job-views.ts';
import { isOpen, type Trial } from '../../operator/api/status/status.ts';
import { doubtSession, namespaceInAddress, namespaceQuery } from './session.ts';

export interface Feed {
  isLive: boolean;
  /** The job with every trial. `trials` stays the same array for as long as no trial changes. */
  read(before: JobUpdate | undefined): Promise<JobUpdate>;
  logs(trial: Trial): Promise<TrialLog[]>;
  /** Access to the trials' files. The feed of a report has none. */
  files?: {
    list(trial: Trial): Promise<TrialFiles>;
    addressOf(trial: Trial, path: string): string;
  };
}

/** The pause between polls, in ms. A large job takes longer to draw, and one more trial changes less of it. */
export function restAfter(trials: number): number {
  return 1000 + Math.min(9000, trials / 5);
}

/** The most unfinished trials that a poll lists by number. More would not fit in the request's URL. */
const MOST_UNFINISHED = 1000;

async function get<T>(path: string): Promise<T> {
  const response = await fetch(path).catch(() => {
    doubtSession();
    throw new Error('parzen dashboard does not answer. Is it still running?');
  });
  if (response.status === 401 || response.status === 403) doubtSession();
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as T;
}

export function readList(): Promise<JobList> {
  return get(`api/jobs${namespaceQuery(namespaceInAddress())}`);
}

function queryFor({ job, trials, version = '' }: JobUpdate): URLSearchParams {
  const open = trials.filter((trial) => isOpen(trial) || trial.state === 'Stopped').map(({ number }) => number);
  const next = open[MOST_UNFINISHED] ?? (trials.at(-1)?.number ?? -1) + 1;
  return new URLSearchParams({
    uid: job.uid,
    version,
    next: String(next),
    unfinished: open.slice(0, MOST_UNFINISHED).join('.'),
  });
}

function merged(before: JobUpdate, { job, trials: sent, version }: JobUpdate): JobUpdate {
  if (job.uid !== before.job.uid) return { job, trials: sent, version };
  const known = new Map(before.trials.map((trial) => [trial.number, trial]));
  const changed = sent.filter((trial) => JSON.stringify(trial) !== JSON.stringify(known.get(trial.number)));
  for (const trial of changed) known.set(trial.number, trial);
  return { job, trials: changed.length > 0 ? [...known.values()] : before.trials, version };
}

/** The feed of a job on the dashboard's server. `key` is `namespace/name`. */
export function serverFeed(key: string): Feed {
  const path = `api/jobs/${key}`;
  return {
    isLive: true,
    read: async (before) => (before ? merged(before, await get(`${path}?${queryFor(before)}`)) : get(path)),
    logs: ({ number }) => get(`${path}/logs/${number}`),
    files: {
      list: ({ number }) => get(`${path}/files/${number}`),
      addressOf: ({ number }, file) => `${path}/files/${number}/${file.split('/').map(encodeURIComponent).join('/')}`,
    },
  };
}

export function reportFeed(report: Report): Feed {
  return {
    isLive: false,
    read: () => Promise.resolve(report),
    logs({ number, logTail: text = '' }) {
      const note = text ? 'the last lines' : 'this report does not hold this log; parzen logs prints it';
      return Promise.resolve(report.logs[number] ?? [{ text, note }]);
    },
  };
}
