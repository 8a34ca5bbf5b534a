/** Where the page gets its data: from the server, or from the report that it is part of. */
import type { JobList, JobUpdate, Report, TrialFiles, TrialLog } from '../../client/display/job-views.ts';
import { isOpen } from '../../operator/api/status/status.ts';
import { doubtSession, namespaceInAddress, namespaceQuery } from './session.ts';

/** How the server and the address name a trial or the refit: by its number, or as `refit`. */
export type RunName = string;

export interface Feed {
  isLive: boolean;
  /** The job with every trial. `trials` stays the same array for as long as no trial changes. */
  read(before: JobUpdate | undefined): Promise<JobUpdate>;
  /** The logs of an attempt, or of the latest. A report holds only the latest. */
  logs(run: RunName, attempt?: number): Promise<TrialLog[]>;
  /** The shell line that runs a trial again. A report holds none. */
  command?: (trial: number) => Promise<string>;
  /** Access to the trials' files. The feed of a report has none. */
  files?: {
    list(run: RunName): Promise<TrialFiles>;
    addressOf(run: RunName, path: string): string;
  };
}

/** The pause between polls, in ms. A large job takes longer to draw, and one more trial changes less of it. */
export function restAfter(trials: number): number {
  return 1000 + Math.min(9000, trials / 5);
}

/** The most unfinished trials that a poll lists by number. More would not fit in the request's URL. */
const MOST_UNFINISHED = 1000;

/** Makes a request for jobs. `path` is relative, so the page works under any prefix. */
async function get<T>(path: string): Promise<T> {
  const response = await fetch(path).catch(() => {
    doubtSession();
    throw new Error("The dashboard's server does not answer. Is it still running?");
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
    async read(before) {
      if (!before) return get(path);
      const update = await get<JobUpdate>(`${path}?${queryFor(before)}`);
      if (update.job.uid !== before.job.uid) return update;
      // An edit can change the `backfill` values that the server puts into finished trials, so all are read again.
      return update.job.generation === before.job.generation ? merged(before, update) : get(path);
    },
    logs: (run, attempt) => get(`${path}/logs/${run}${attempt === undefined ? '' : `?attempt=${attempt}`}`),
    command: async (trial) => (await get<{ command: string }>(`${path}/command/${trial}`)).command,
    files: {
      list: (run) => get(`${path}/files/${run}`),
      addressOf: (run, file) => `${path}/files/${run}/${file.split('/').map(encodeURIComponent).join('/')}`,
    },
  };
}

export function reportFeed(report: Report): Feed {
  return {
    isLive: false,
    read: () => Promise.resolve(report),
    logs(run) {
      const text = report.trials.find(({ number }) => String(number) === run)?.logTail ?? '';
      const note = text ? 'the last lines' : 'this report does not hold this log; parzen logs prints it';
      return Promise.resolve(report.logs[run] ?? [{ text, note }]);
    },
  };
}
