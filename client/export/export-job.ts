/** Takes a job out of the place that holds it. */
import { trialGeneration, type TuningJob } from '../../operator/api/job.ts';
import { lastActivity, pausedClock } from '../../operator/api/status/clock.ts';
import { hasEnded, INITIAL_STATUS, isOpen, type Status } from '../../operator/api/status/status.ts';
import { NO_USAGE, totalUsage } from '../../operator/api/status/usage.ts';
import { holdOf } from '../../operator/contract/holds.ts';
import { ANNOTATIONS, isStudy } from '../../operator/contract/names.ts';
import { stopRun } from '../../operator/engine/record/run.ts';
import { stopTrial } from '../../operator/engine/record/trial.ts';
import { openRuns } from '../../operator/engine/state/attempt.ts';
import { InputError } from '../errors.ts';
import { ClusterSource } from '../source/cluster.ts';
import { isCurrent } from '../source/job-state.ts';
import type { JobName, JobSource } from '../source/source.ts';
import type { ExportedJob } from './export-file.ts';

/** The reason of a run that was in flight when its job was exported. */
const EXPORTED = 'Exported';

/** Labels and annotations that say how the job is managed where it is. Elsewhere, Argo CD would prune a job that had them. */
const OF_THE_PLACE = /^([^/]+\.)?(kubectl\.kubernetes\.io|velero\.io|argoproj\.io|fluxcd\.io|helm\.sh)\//;
const OF_THE_RELEASE = ['app.kubernetes.io/instance', 'app.kubernetes.io/managed-by'];
const UNDER_WAY = [ANNOTATIONS.uploading, ANNOTATIONS.importing, ANNOTATIONS.transferUntil];

function travelling(map: Record<string, string> = {}): Record<string, string> | undefined {
  const kept = Object.entries(map).filter(
    ([key]) => !OF_THE_PLACE.test(key) && ![...OF_THE_RELEASE, ...UNDER_WAY].includes(key),
  );
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

/** The status of an unfinished job as if it had been interrupted: what was in flight is stopped, and so runs again. */
function stopped(status: Status): Status {
  const { trials, refit, counts, usage } = status;
  const unmeasured = openRuns(status).filter(({ run }) => run.state === 'Running').length;
  const time = lastActivity(status);
  return {
    ...status,
    reason: undefined,
    conditions: [],
    clock: pausedClock(status),
    usage: usage && totalUsage([usage, { ...NO_USAGE, unmeasured }]),
    counts: { ...counts, pending: 0, running: 0, stopped: counts.stopped + counts.pending + counts.running },
    refit: refit && isOpen(refit) ? { ...refit, ...stopRun(refit, EXPORTED, time) } : refit,
    trials: trials.map((trial) => (isOpen(trial) ? stopTrial(trial, EXPORTED, time) : trial)),
  };
}

/** `job` must have all its trials. A `Study` keeps its open trials, since its user may still tell their results. */
export function exportedJob(job: TuningJob, from: ExportedJob['from']): ExportedJob {
  const { name, namespace, labels, annotations } = job.metadata;
  const { uid, workspaceUid, generationOffset, archives, ...rest } = job.status ?? INITIAL_STATUS;
  const generation = trialGeneration(job);
  const status = {
    ...rest,
    observedGeneration: isCurrent(job) ? generation : 0,
    trials: rest.trials.toSorted((a, b) => a.number - b.number),
  };
  return {
    from,
    metadata: { name, namespace, generation, labels: travelling(labels), annotations: travelling(annotations) },
    spec: job.spec,
    status: hasEnded(status) || isStudy(job) ? status : stopped(status),
  };
}

export async function exportJob(source: JobSource, name: JobName): Promise<ExportedJob> {
  const job = await source.get(name);
  const from = source instanceof ClusterSource ? 'cluster' : 'local';
  const hold = from === 'cluster' ? holdOf(job) : undefined;
  if (hold) throw new InputError(`${job.metadata.name} has no results to export. ${hold.message}`);
  if ((job.status?.uid ?? job.metadata.uid) !== job.metadata.uid)
    throw new InputError(`${job.metadata.name} is still being restored: parzen watch shows what it waits for`);
  return exportedJob(await source.withHistory(job), from);
}
