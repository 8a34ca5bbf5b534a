import { mainContainer, type Pod } from '../../contract/pod.ts';
import type { Progress } from '../../engine/state/attempt.ts';
import type { TrialResource } from '../cluster/cluster.ts';
import { deletionRequestedAt, timeOf, isDeletionUnexplained } from '../pods/pod-progress.ts';
import { failureOf, type Failure, type Member } from './members.ts';
import type { Evidence } from './resource-progress.ts';

/**
 * Estimates when a pod's deletion was requested. Once the kubelet's final deletion has overwritten that time, the
 * container's end is the closest bound.
 */
function deletionOf(pod: Pod): number {
  const ended = timeOf(mainContainer(pod)?.state?.terminated?.finishedAt) ?? Infinity;
  return deletionRequestedAt(pod) ?? Math.min(ended, timeOf(pod.metadata.deletionTimestamp) ?? Infinity);
}

/**
 * Remembers what an attempt's pods and resource showed before they changed or were deleted. A restart of the operator
 * loses this. A failure may then be reported only with the resource's own message, or be taken for a loss and run
 * again, and a failure after the loss of an elastic pod counts against the trial.
 */
export class AttemptMemory {
  /** The resource as it stood when it was deleted. */
  deleted: TrialResource | undefined;
  readonly #deletions = new Map<string, number>();
  #failureOfDeleted: Failure | undefined;
  #elasticLoss: Progress | undefined;

  /** Whether the resource's controller has deleted a failed pod, as it does to start over. */
  get hasRestarted(): boolean {
    return this.#failureOfDeleted !== undefined;
  }

  note(
    members: Member[],
    result: Member | undefined,
    now: number,
  ): Pick<Evidence, 'failures' | 'deletions' | 'elasticLoss'> {
    for (const { pod, alone, isElastic } of members) {
      const { uid, name, deletionTimestamp } = pod.metadata;
      if (isElastic && alone.progress.kind === 'lost' && !isDeletionUnexplained(pod))
        this.#elasticLoss ??= { ...alone.progress, message: `${name}: ${alone.progress.message}` };
      if (!isElastic && deletionTimestamp)
        this.#deletions.set(uid, Math.min(deletionOf(pod), this.#deletions.get(uid) ?? Infinity));
    }
    const isOfResult = ({ pod }: Failure): number => Number(pod === result?.pod);
    const failures = members
      .flatMap((member) => failureOf(member, now) ?? [])
      .sort((a, b) => a.time - b.time || isOfResult(b) - isOfResult(a));
    this.#failureOfDeleted = failures.find(({ pod }) => pod.metadata.deletionTimestamp) ?? this.#failureOfDeleted;
    if (this.#failureOfDeleted) failures.push(this.#failureOfDeleted);
    return { failures, deletions: this.#deletions, elasticLoss: this.#elasticLoss };
  }
}
