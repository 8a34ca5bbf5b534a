/** Reads the pod that tends a job's volume. */
import { controlOf } from './control.ts';
import { ANNOTATIONS, LABELS, type JobRef } from './names.ts';
import { conditionOf, isOnSilentNode, isOver, mainContainer, type Pod } from './pod.ts';

/** The scheduler's ways to say that a node is ruled out by the place of a volume. */
const VOLUME_CONFLICT =
  /volume node affinity|PersistentVolume's node affinity|VolumeBinding|persistent volumes to bind|volume zone/;

/** The job's workspace pods, with those that are being deleted. */
export function allWorkspacePods({ uid }: JobRef, pods: Pod[]): Pod[] {
  return pods.filter(({ metadata: { labels = {} } }) => labels[LABELS.workspace] && labels[LABELS.jobUid] === uid);
}

/** The job's workspace pods that have not been deleted. */
export function workspacePods(job: JobRef, pods: Pod[]): Pod[] {
  return allWorkspacePods(job, pods).filter(({ metadata }) => !metadata.deletionTimestamp);
}

/** Whether its container runs, as far as anyone can tell. */
export function isRunning(pod: Pod): boolean {
  return Boolean(mainContainer(pod)?.state?.running) && !isOver(pod) && !isOnSilentNode(pod);
}

/** Whether it will never serve again. A container that a service mesh has added may keep the pod itself from ending. */
export function hasExited(pod: Pod): boolean {
  return isOver(pod) || mainContainer(pod)?.state?.terminated?.exitCode === 0;
}

/** Whether it has been told to end, and is discarding folders for the last time. */
export function isLeaving(pod: Pod): boolean {
  return Boolean(controlOf(pod, 'orders')?.isLast && mainContainer(pod)?.state?.running) && !isOver(pod);
}

/** Whether it was sent to the trials' nodes, and the volume cannot be mounted on any of them. */
export function isCutOffFromVolume(pod: Pod): boolean {
  const scheduling = conditionOf(pod, 'PodScheduled');
  const followsTrials = pod.metadata.annotations?.[ANNOTATIONS.followsNodes] !== undefined;
  return followsTrials && scheduling?.status === 'False' && VOLUME_CONFLICT.test(scheduling.message ?? '');
}

/** Whether it can be sent files, and will stay. */
export function isServing(pod: Pod): boolean {
  return isRunning(pod) && !controlOf(pod, 'orders')?.isLast;
}
