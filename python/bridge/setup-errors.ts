/** Puts a set-up that the engine has found to be broken into the words of `parzen.Cluster`. */
import { isCurrent } from '../../client/source/job-state.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { own } from '../../operator/api/json.ts';
import { brokenTrial, isWorkerBroken } from '../../operator/engine/plan/broken-setup.ts';
import type { Cause } from '../../operator/engine/state/attempt.ts';

const REMEDIES: Record<string, string> = {
  ImagePullFailed: 'Check image= and image_pull_policy= of parzen.Cluster, and the imagePullSecrets of its template=.',
  InvalidPod: 'Check template= and resources= of parzen.Cluster.',
  AdmissionDenied: 'Give parzen.Cluster a template= that this namespace allows.',
  QuotaExceeded: 'Give parzen.Cluster the resources= that the quota asks for.',
  CreateContainerConfigError:
    'In template= of parzen.Cluster, set securityContext.runAsUser to a user other than root, such as 1000.',
};

export function causeError({ reason, message }: Cause): string {
  const remedy = own(REMEDIES, reason);
  return remedy ? `${message.replace(/[.\s]+$/, '')}. ${remedy}` : message;
}

/** Why the job's workers cannot start, if they cannot. An objective's own errors are left to its trials. */
export function workerError(job: TuningJob): string | undefined {
  const { metadata, spec, status } = job;
  if (!status || !isCurrent(job)) return undefined;
  const trial = brokenTrial(spec, status, status.counts.succeeded, metadata.generation);
  if (!trial || !isWorkerBroken(spec, trial)) return undefined;
  const message = trial.message?.replace(/^(fold \d+: )?exited with code \d+: /, '') ?? '';
  return trial.reason === 'StartError'
    ? `The image cannot run python3: give parzen.Cluster an image= that has it. ${message}`
    : message;
}
