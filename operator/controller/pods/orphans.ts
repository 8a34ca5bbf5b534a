/** Pods whose job is gone, replaced, or being deleted. */
import { LABELS, RESTORE_LABEL } from '../../contract/names.ts';
import type { Pod } from '../../contract/pod.ts';
import { settleAll } from '../../engine/act/settle.ts';
import type { Cluster, StoredJob } from '../cluster/cluster.ts';
import { isHeld } from './pod-progress.ts';

const ORPHANS_PER_STEP = 64;

/**
 * Whether a pod should be deleted along with its job. The garbage collector would do it, but it can be slow. A pod that
 * Velero has restored has no owner. It goes once it has started, since Velero may fill its volume until then.
 */
function shouldFollowJob({ metadata, status }: Pod, job: StoredJob | undefined): boolean {
  const jobUid = metadata.labels?.[LABELS.jobUid];
  const isSpared = job?.metadata.uid === jobUid && job?.metadata.finalizers?.includes('orphan');
  const isRestored = metadata.labels?.[RESTORE_LABEL] !== undefined && (status?.phase ?? 'Pending') !== 'Pending';
  const isOwned = Boolean(metadata.ownerReferences?.some(({ uid }) => uid === jobUid));
  return !metadata.deletionTimestamp && !isSpared && (isOwned || isRestored);
}

export function orphansOf(job: StoredJob | undefined, pods: Pod[]): Pod[] {
  const livingUid = job?.metadata.deletionTimestamp ? undefined : job?.metadata.uid;
  return pods.filter(
    (pod) => pod.metadata.labels?.[LABELS.jobUid] !== livingUid && (isHeld(pod) || shouldFollowJob(pod, job)),
  );
}

/** Deletes and releases a batch of orphaned pods. Returns whether more are left. */
export async function freeOrphans(cluster: Cluster, job: StoredJob | undefined, pods: Pod[]): Promise<boolean> {
  const orphans = orphansOf(job, pods);
  const batch = orphans.slice(0, ORPHANS_PER_STEP);
  await cluster.deletePods(batch.filter((pod) => shouldFollowJob(pod, job)));
  await settleAll(batch.filter(isHeld).map((pod) => cluster.releasePod(pod, undefined)));
  return orphans.length > ORPHANS_PER_STEP;
}
