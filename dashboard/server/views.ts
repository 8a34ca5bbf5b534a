/** Turns jobs into the JSON that the page reads. */
import type { JobList, JobSummary, JobUpdate, Known, UnreadableJob } from '../../client/display/job-views.ts';
import { InputError } from '../../client/errors.ts';
import { givenName } from '../../client/job-name.ts';
import { estimateProgress, noticesOf } from '../../client/source/job-state.ts';
import { runsNamed } from '../../client/source/logs.ts';
import { phaseOf, type JobSource } from '../../client/source/source.ts';
import { commandHistory, hasOwnCommand, trialCommand } from '../../client/source/trial-command.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { elapsedSeconds, INITIAL_STATUS } from '../../operator/api/status/status.ts';
import { usesPlaceholder } from '../../operator/api/trial/placeholders.ts';
import { isStudy } from '../../operator/contract/names.ts';

function summaryView({ metadata, spec, status = INITIAL_STATUS }: TuningJob, now: number): JobSummary {
  return {
    name: metadata.name,
    givenName: givenName({ metadata }),
    namespace: metadata.namespace ?? 'default',
    uid: metadata.uid,
    createTime: metadata.creationTimestamp,
    phase: phaseOf(status),
    notices: noticesOf(status),
    algorithm: spec.algorithm,
    objectives: spec.objectives,
    counts: status.counts,
    progress: status.progress ?? '0',
    seconds: elapsedSeconds(status, now),
    ...estimateProgress(spec, status, now),
    best: status.best,
  };
}

export async function listView(source: JobSource, now: number): Promise<JobList> {
  const unreadable: UnreadableJob[] = [];
  const jobs = await source.list((job) => unreadable.push(job));
  return { place: source.place, jobs: jobs.map((job) => summaryView(job, now)), unreadable };
}

/** The job, and those of its trials that may differ from what the page has. */
export function updateView(job: TuningJob, now: number, known?: Known): JobUpdate {
  const { space, learnSpace, constraints, parallelism, validation, pruning, trial } = job.spec;
  const { trials, baseline, failures = {}, refit } = job.status ?? INITIAL_STATUS;
  const next = known?.uid === job.metadata.uid ? known.next : 0;
  const unfinished = new Set(known?.unfinished);
  const { resourceVersion: version } = job.metadata;
  const hasNoNews = next > 0 && version !== undefined && version === known?.version;
  return {
    version,
    job: {
      ...summaryView(job, now),
      ...{ space, learnSpace, constraints, validation, pruning, baseline, failures, refit, now },
      generation: job.metadata.generation,
      parallelism: isStudy(job) ? undefined : parallelism,
      flagStyle: usesPlaceholder(trial, 'params') ? (trial.flagStyle ?? 'plain') : undefined,
      hasCommand: hasOwnCommand(job.spec),
      commandHistory: commandHistory(job),
    },
    trials: hasNoNews ? [] : trials.filter(({ number }) => number >= next || unfinished.has(number)),
  };
}

/** The shell line that runs a trial again. `job` must come from `readWhole`. */
export function commandView(job: TuningJob, trial: string): string {
  const [run] = runsNamed(job, trial);
  if (!run || trial === 'refit') throw new InputError('only a trial has a command to copy');
  return trialCommand(job, run.owner);
}
