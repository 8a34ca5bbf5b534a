/**
 * Some kinds have no pod template to put Parzen's labels and finalizer in. Their pods get them as soon as they are
 * seen.
 */
import type { Profile } from '../../api/trial/resource/fields.ts';
import { attemptLabels } from '../../contract/manifests/pod-manifest.ts';
import { FINALIZER, LABELS, ownedBy, resourcePrefix, type JobRef } from '../../contract/names.ts';
import type { Pod } from '../../contract/pod.ts';
import { settleEach } from '../../engine/act/settle.ts';
import { parseAttemptKey, type Cause } from '../../engine/state/attempt.ts';
import { keyOf } from '../../kube/resource.ts';
import { ignoring } from '../../kube/transport.ts';
import type { Cluster, PodChange, ResourceClient } from '../cluster/cluster.ts';
import { refusalOrThrow } from '../cluster/refusal.ts';

const CHANGES_AT_ONCE = 8;

function adoptionOf(job: JobRef, { metadata }: Pod, podLabel: string): PodChange | undefined {
  const name = metadata.labels?.[podLabel] ?? '';
  const id = parseAttemptKey(name.slice(resourcePrefix(job).length));
  return (
    id && {
      labels: { ...ownedBy(job).labels, ...attemptLabels(id), [LABELS.resource]: name },
      finalizers: metadata.deletionTimestamp ? undefined : [FINALIZER],
    }
  );
}

/**
 * Adds Parzen's labels and finalizer to the job's pods that lack them. Returns the cause if the cluster refuses that.
 */
export async function adoptPods(
  cluster: Cluster,
  job: JobRef,
  client: ResourceClient,
  { podLabel = '' }: Profile,
): Promise<Cause | undefined> {
  const unlabelled = client.unlabelledPods();
  if (unlabelled.length === 0) return undefined;
  const adopted = new Set(cluster.cachedPods(keyOf(job)).map(({ metadata }) => metadata.uid));
  const adopt = async (pod: Pod): Promise<void> => {
    const change = adopted.has(pod.metadata.uid) ? undefined : adoptionOf(job, pod, podLabel);
    // A 422 means that the pod is being deleted, and takes no new finalizer. The watch then asks for another step.
    if (change) await cluster.changePod(pod, change).catch(ignoring(404, 422));
  };
  try {
    await settleEach(unlabelled, CHANGES_AT_ONCE, adopt);
    return undefined;
  } catch (error) {
    const { reason, message } = refusalOrThrow(error);
    return { reason, message: `Cannot label a trial's pod: ${message}` };
  }
}
