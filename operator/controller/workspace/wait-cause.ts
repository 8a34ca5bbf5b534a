/** Why a job's workspace is not there yet. */
import { mainContainer, waitCauseOf, type Pod } from '../../contract/pod.ts';
import { CHOOSE_STORAGE, NO_DEFAULT_CLASS, STARTING, WORKSPACE_UNAVAILABLE } from '../../contract/transfer.ts';
import { QUEUED, type Cause } from '../../engine/state/attempt.ts';
import type { Claim, Cluster } from '../cluster/cluster.ts';
import { failureOf } from '../pods/file-containers.ts';

/**
 * Time for a claim to be bound to a volume that is already there, and for a pod to get past warnings that clear by
 * themselves.
 */
const SETTLING_MS = { claim: 2000, pod: 4000 };

export function unavailable(message: string, reason = WORKSPACE_UNAVAILABLE): Cause {
  return { reason, message: `Cannot start the workspace: ${message}` };
}

function ageOf({ metadata }: Claim | Pod, now: number): number {
  return now - Date.parse(metadata.creationTimestamp ?? '');
}

async function claimCause(cluster: Cluster, claim: Claim, unscheduled: string): Promise<Cause | undefined> {
  if (claim.status?.phase === 'Bound' || ageOf(claim, cluster.now()) < SETTLING_MS.claim) return undefined;
  if (!claim.spec.storageClassName) return unavailable(NO_DEFAULT_CLASS);
  const warning = (await cluster.latestWarning(claim))?.message;
  const cause = warning ?? (unscheduled.includes('persistent volumes') ? unscheduled : undefined);
  const mode = claim.spec.accessModes?.join() ?? '';
  return cause
    ? unavailable(
        `its claim for ${mode} has no volume yet (${cause}): if that lasts, change workspace.accessMode, ${CHOOSE_STORAGE}`,
      )
    : undefined;
}

/** Explains why a workspace's pod does not run yet. It reads Events only where the claim and the pod do not say. */
export async function workspaceWaitCause(cluster: Cluster, claim: Claim, pod: Pod | undefined): Promise<Cause> {
  const ofPod = pod && (failureOf(mainContainer(pod)) ?? waitCauseOf(pod));
  const ofClaim = await claimCause(cluster, claim, ofPod?.message ?? '');
  if (ofClaim) return ofClaim;
  if (!pod || ageOf(pod, cluster.now()) < SETTLING_MS.pod || claim.status?.phase !== 'Bound') return STARTING;
  const cause = ofPod ?? (await cluster.latestWarning(pod));
  return cause && cause.reason !== QUEUED ? unavailable(cause.message, cause.reason) : STARTING;
}
