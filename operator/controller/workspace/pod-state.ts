/** The states of a workspace's pod that only the operator tells apart. */
import { controlOf } from '../../contract/control.ts';
import { ANNOTATIONS } from '../../contract/names.ts';
import { conditionOf, isOver, mainContainer, type Pod } from '../../contract/pod.ts';

/** The scheduler's ways to say that a node is ruled out by the place of a volume. */
const VOLUME_CONFLICT =
  /volume node affinity|PersistentVolume's node affinity|VolumeBinding|persistent volumes to bind|volume zone/;

/**
 * Whether the pod will never serve again. A container that a service mesh has added may keep the pod itself from
 * ending.
 */
export function hasExited(pod: Pod): boolean {
  return isOver(pod) || mainContainer(pod)?.state?.terminated?.exitCode === 0;
}

/** Whether the pod has been told to end, and is discarding folders for the last time. */
export function isLeaving(pod: Pod): boolean {
  return Boolean(controlOf(pod, 'orders')?.isLast && mainContainer(pod)?.state?.running) && !isOver(pod);
}

/** Whether the pod is restricted to the trials' nodes, and the volume cannot be mounted on any of them. */
export function isCutOffFromVolume(pod: Pod): boolean {
  const scheduling = conditionOf(pod, 'PodScheduled');
  const followsTrials = pod.metadata.annotations?.[ANNOTATIONS.followsNodes] !== undefined;
  return followsTrials && scheduling?.status === 'False' && VOLUME_CONFLICT.test(scheduling.message ?? '');
}
