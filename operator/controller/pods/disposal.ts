import type { Pod } from '../../contract/pod.ts';
import { settleEach } from '../../engine/act/settle.ts';
import type { Disposal } from '../../engine/state/actions.ts';
import type { Cluster } from '../cluster/cluster.ts';

/** Releases can wait, and a burst of them would delay the next launches and results. */
const RELEASES_AT_ONCE = 6;

/**
 * Deletes the pods that are not to be kept, and removes Parzen's finalizer from all. Deleting first is cheaper for the
 * API server: the release then removes the pod, with no version in between.
 */
export async function disposeOfPods(cluster: Cluster, pods: (Disposal & { pod: Pod })[]): Promise<void> {
  await cluster.deletePods(pods.filter(({ attempt, keep }) => !keep && !attempt.removing).map(({ pod }) => pod));
  const held = pods.filter(({ attempt, keep }) => attempt.held === true || keep);
  await settleEach(held, RELEASES_AT_ONCE, ({ pod, keep }) => cluster.releasePod(pod, keep));
}
