/** A job with no successful trial starts over once its set-up is corrected: its failures so far no longer count. */
import type { TuningJob } from '../../api/job.ts';
import { canonicalJson } from '../../api/json.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { finishedCount, plannedCount, type Status } from '../../api/status/status.ts';
import { hash } from '../state/hash.ts';

/**
 * A hash of the fields that can make trials fail. Limits such as the budget are left out, so that raising one does not
 * start the job over.
 */
export function setupOf({ trial, workspace, space, spaceConstraints, objectives, ...spec }: Spec): string {
  const aims = objectives.map(({ target, ...aim }) => aim);
  const rest = [spec.constraints, spec.validation, spec.steering?.retry, workspace?.upload?.id];
  return hash(canonicalJson({ trial, space, spaceConstraints, aims, rest })).toString(36);
}

export function startedOver(status: Status, setup: string, { generation }: TuningJob['metadata']): Status {
  if (status.counts.succeeded > 0) return status;
  // A status from an earlier release has no hash, so there any edit counts as a correction.
  const isCorrected = status.setup ? status.setup !== setup : status.observedGeneration !== generation;
  if (!isCorrected || finishedCount(status.counts) === 0) return status;
  const { trialsSinceBest, initialTrialsPlanned, baseline, clock, ...kept } = status;
  return { ...kept, countedFrom: plannedCount(status.counts), clock: clock?.since ? clock : undefined };
}
