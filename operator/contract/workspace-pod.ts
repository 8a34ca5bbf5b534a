/** Reads the pod that tends a job's volume. */
import { controlOf } from './control.ts';
import { LABELS, type JobRef } from './names.ts';
import { isOnSilentNode, isOver, mainContainer, type Pod } from './pod.ts';

/** The job's workspace pods, with those that are being deleted. */
export function allWorkspacePods({ uid }: JobRef, pods: Pod[]): Pod[] {
  return pods.filter(({ metadata: { labels = {} } }) => labels[LABELS.workspace] && labels[LABELS.jobUid] === uid);
}

/** The job's workspace pods that have not been deleted. */
export function workspacePods(job: JobRef, pods: Pod[]): Pod[] {
  return allWorkspacePods(job, pods).filter(({ metadata }) => !metadata.deletionTimestamp);
}

/** Whether the workspace pod's container runs, as far as anyone can tell. */
export function isRunning(pod: Pod): boolean {
  return Boolean(mainContainer(pod)?.state?.running) && !isOver(pod) && !isOnSilentNode(pod);
}

/** Whether the workspace pod runs and has not been told to exit, so that it can be sent files. */
export function isServing(pod: Pod): boolean {
  return isRunning(pod) && !controlOf(pod, 'orders')?.isLast;
}
