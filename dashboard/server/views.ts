/** Turns jobs into the JSON that the page reads. */
import type { JobSummary, JobUpdate, Known } from '../../client/display/job-views.ts';
import { estimateProgress, noticesOf } from '../../client/source/job-state.ts';
import { phaseOf } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { elapsedSeconds, INITIAL_STATUS } from '../../operator/api/status/status.ts';

export function summaryView({ metadata, spec, status = INITIAL_STATUS }: TuningJob, now: number): JobSummary {
  return {
    name: metadata.name,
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

/** The job, and those of its trials that may differ from what the page has. */
export function updateView(job: TuningJob, now: number, known?: Known): JobUpdate {
  const { space, constraints, parallelism, validation } = job.spec;
  const { flagStyle } = job.spec.trial;
  const { trials, baseline, failures = {}, refit } = job.status ?? INITIAL_STATUS;
  const next = known?.uid === job.metadata.uid ? known.next : 0;
  const unfinished = new Set(known?.unfinished);
  const { resourceVersion: version } = job.metadata;
  const hasNoNews = next > 0 && version !== undefined && version === known?.version;
  return {
    version,
    job: {
      ...summaryView(job, now),
      ...{ space, constraints, parallelism, validation, flagStyle, baseline, failures, refit, now },
    },
    trials: hasNoNews ? [] : trials.filter(({ number }) => number >= next || unfinished.has(number)),
  };
}
