/** Reads a pod: how far its trial has come, and whose fault it is if it ended badly. */
import { parseAttemptKey, type Cause, type Exit, type Attempt, type Progress } from '../../engine/state/attempt.ts';
import { ANNOTATIONS, FINALIZER, LABELS } from '../cluster/names.ts';
import type { ContainerStatus, Pod, PodCondition } from '../cluster/pod.ts';

type Terminated = NonNullable<NonNullable<ContainerStatus['state']>['terminated']>;

/** A pod that outlives its grace period by this much is on a node that no longer answers. */
const UNREACHABLE_AFTER_MS = 30_000;

const IMAGE_REASONS = [
  'ErrImagePull',
  'ImagePullBackOff',
  'ErrImageNeverPull',
  'InvalidImageName',
  'ImageInspectError',
];
const STARTING_REASONS = ['ContainerCreating', 'PodInitializing'];
/** The kubelet's three ways to say that a pod broke its own storage limit. */
const OWN_STORAGE =
  /exceeds the total limit of containers|exceeded its local ephemeral storage limit|EmptyDir volume .* exceeds the limit/;

/** The kubelet gives the start of a container that never ran as 1970. */
function timeOf(timestamp: string | undefined): number | undefined {
  const time = Date.parse(timestamp ?? '');
  return time > 0 ? time : undefined;
}

function trialContainer({ metadata, status }: Pod): ContainerStatus | undefined {
  return status?.containerStatuses?.find(({ name }) => name === metadata.annotations?.[ANNOTATIONS.container]);
}

function disruptionOf({ status }: Pod): PodCondition | undefined {
  return status?.conditions?.find(({ type, status }) => type.endsWith('Target') && status === 'True');
}

function lost(pod: Pod): Progress {
  const { reason, message } = disruptionOf(pod) ?? pod.status ?? {};
  const otherwise = pod.metadata.deletionTimestamp ? 'its pod was deleted' : 'its container was lost';
  return { kind: 'lost', message: [reason, message].filter(Boolean).join(': ') || otherwise };
}

/** A script may catch SIGTERM and exit 0 with half a result, so an end counts only if it surely came first. */
function endedBeforeDeletion(pod: Pod, { finishedAt }: Terminated): boolean {
  const { deletionTimestamp, deletionGracePeriodSeconds: grace = 0, generation = 0 } = pod.metadata;
  if (!deletionTimestamp) return true;
  // Deletion raises the generation, so this status was written before the kubelet knew.
  if ((pod.status?.observedGeneration ?? Infinity) < generation) return true;
  // The kubelet's final deletion, with no grace, overwrites the time of the request.
  const requested = grace > 0 ? Date.parse(deletionTimestamp) - grace * 1000 : undefined;
  return (timeOf(finishedAt) ?? Infinity) < (requested ?? timeOf(disruptionOf(pod)?.lastTransitionTime) ?? -Infinity);
}

/** A limit of the pod's own that the kubelet enforced. */
function ownLimit({ status: { reason, message = '' } = {} }: Pod): Cause | undefined {
  if (reason === 'DeadlineExceeded') return { reason: 'TimedOut', message };
  return reason === 'Evicted' && OWN_STORAGE.test(message) ? { reason: 'StorageLimitExceeded', message } : undefined;
}

function exitOf({ exitCode, reason, message = '', startedAt, finishedAt }: Terminated): Exit {
  const exit: Exit = {
    kind: 'exited',
    exitCode,
    result: message,
    startTime: timeOf(startedAt),
    endTime: timeOf(finishedAt),
  };
  if (exitCode === 0) return exit;
  if (reason === 'OOMKilled') {
    return {
      ...exit,
      failure: { reason, message: 'ran out of memory: raise resources.limits.memory, or narrow the space' },
    };
  }
  const neverRan = reason === 'StartError' || reason === 'ContainerCannotRun';
  return neverRan ? { ...exit, result: '', failure: { reason: 'StartError', message } } : exit;
}

function failedInitContainer({ status }: Pod): Exit | undefined {
  const failed = status?.initContainerStatuses?.findLast(({ state }) => state?.terminated?.exitCode);
  const { exitCode, reason = '' } = failed?.state?.terminated ?? {};
  if (!failed || reason === 'ContainerStatusUnknown') return undefined;
  const message = `init container ${failed.name} exited with code ${exitCode ?? ''} (${reason})`;
  return { kind: 'exited', exitCode, result: '', failure: { reason: 'InitContainerFailed', message } };
}

function obstacleOf({ status }: Pod): Cause | undefined {
  const unscheduled = status?.conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'False');
  if (unscheduled) return { reason: unscheduled.reason ?? 'Unschedulable', message: unscheduled.message ?? '' };
  for (const { state } of [...(status?.initContainerStatuses ?? []), ...(status?.containerStatuses ?? [])]) {
    const { reason, message = '' } = state?.waiting ?? {};
    if (!reason || STARTING_REASONS.includes(reason)) continue;
    return IMAGE_REASONS.includes(reason)
      ? { reason: 'ImagePullFailed', message: `${reason}: ${message}` }
      : { reason, message };
  }
  return undefined;
}

function progressOf(pod: Pod, now: number): Progress {
  const { metadata, status } = pod;
  const { terminated, running } = trialContainer(pod)?.state ?? {};
  const isOver = status?.phase === 'Failed' || status?.phase === 'Succeeded';
  const failure = ownLimit(pod);
  if (failure && (terminated ?? isOver))
    return { ...(terminated && exitOf(terminated)), kind: 'exited', result: '', failure };
  // The kubelet gives a reason only when it ends or rejects a pod itself.
  const endedByNode = Boolean(status?.reason) || disruptionOf(pod)?.reason === 'TerminationByKubelet';
  if (terminated && terminated.reason !== 'ContainerStatusUnknown' && terminated.reason !== 'Unknown') {
    return !endedByNode && endedBeforeDeletion(pod, terminated) ? exitOf(terminated) : lost(pod);
  }
  if (terminated ?? isOver)
    return (endedByNode || metadata.deletionTimestamp ? undefined : failedInitContainer(pod)) ?? lost(pod);
  if (now >= unreachableAt(pod) || (metadata.deletionTimestamp && !running)) return lost(pod);
  // Kubernetes cuts its times to the second.
  if (running) return { kind: 'running', startTime: timeOf(running.startedAt) ?? now, slackMs: 1000 };
  return { kind: 'waiting', since: timeOf(metadata.creationTimestamp) ?? now, obstacle: obstacleOf(pod) };
}

function unreachableAt({ metadata }: Pod): number {
  return (timeOf(metadata.deletionTimestamp) ?? Infinity) + UNREACHABLE_AFTER_MS;
}

export function isHeld({ metadata }: Pod): boolean {
  return metadata.finalizers?.includes(FINALIZER) ?? false;
}

/** Returns undefined for a pod that has a job's labels but is no attempt. */
export function observePod(pod: Pod, now: number): Attempt | undefined {
  const { annotations = {}, labels = {}, deletionTimestamp } = pod.metadata;
  const id = parseAttemptKey(labels[LABELS.attempt] ?? '');
  if (!id) return undefined;
  const progress = progressOf(pod, now);
  const kept = labels[LABELS.kept];
  return {
    id,
    progress,
    generation: Number(annotations[ANNOTATIONS.generation]) || undefined,
    revision: annotations[ANNOTATIONS.revision],
    held: isHeld(pod),
    kept: kept === 'failed' || kept === 'succeeded' ? kept : undefined,
    removing: Boolean(deletionTimestamp),
    lingering: pod.status?.phase !== 'Failed' && pod.status?.containerStatuses?.some(({ state }) => !state?.terminated),
    recheckAt: progress.kind === 'running' ? unreachableAt(pod) : undefined,
  };
}
