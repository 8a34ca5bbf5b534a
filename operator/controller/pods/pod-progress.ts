/** Reads a pod: how far its trial has come, and whose fault it is if it ended badly. */
import { LIMITS } from '../../api/limits.ts';
import { ANNOTATIONS, FINALIZER, LABELS } from '../../contract/names.ts';
import {
  conditionOf,
  isOnSilentNode,
  waitCauseOf,
  isOver,
  mainContainer,
  type ContainerStatus,
  type Pod,
  type PodCondition,
} from '../../contract/pod.ts';
import {
  parseAttemptKey,
  type Cause,
  type Exit,
  type Attempt,
  type Progress,
  type Span,
} from '../../engine/state/attempt.ts';
import { holdingOf } from '../cluster/pod-requests.ts';
import { filesFailureOf, isMirroring } from './file-containers.ts';

type Terminated = NonNullable<NonNullable<ContainerStatus['state']>['terminated']>;

/** A pod that outlives its grace period by this much is on a node that no longer answers. */
const UNREACHABLE_AFTER_MS = 30_000;

/** After a deleted pod's container has ended, the kubelet removes the pod within this time. */
const TEARDOWN_MS = 5000;
/** The kubelet's limit on all the termination messages of a pod together. Each container gets an equal share. */
const MESSAGES_BYTES = 12 * 1024;

/** The reasons of a container whose end nobody saw, as after a reboot. */
const UNKNOWN_REASONS = ['Unknown', 'ContainerStatusUnknown'];
/** Matches the errors of a container that cannot start on this node, though it could on another. */
const NODE_START_ERROR =
  /error running (\w+ )?hook|nvidia-container|CDI device|no space left|context (deadline|cancel)/i;
/** The kubelet's words for a pod that it evicted for using more than it had requested. */
const OVER_REQUEST = /has larger consumption of|which exceeds its request/;

/** The kubelet's three ways to say that a pod broke its own storage limit. */
const OWN_STORAGE =
  /exceeds the total limit of containers|exceeded its local ephemeral storage limit|EmptyDir volume .* exceeds the limit/;

/**
 * Parses a timestamp. Returns undefined for 1970, which the kubelet gives as the start of a container that never ran.
 */
export function timeOf(timestamp: string | undefined): number | undefined {
  const time = Date.parse(timestamp ?? '');
  return time > 0 ? time : undefined;
}

function disruptionOf({ status }: Pod): PodCondition | undefined {
  return status?.conditions?.find(({ type, status }) => type.endsWith('Target') && status === 'True');
}

export function lost({ spec }: Pod, cause: string): Progress {
  const message = spec?.nodeName ? `on node ${spec.nodeName}, ${cause}` : cause;
  return OVER_REQUEST.test(cause) ? { kind: 'lost', message, mayBeOwnFault: true } : { kind: 'lost', message };
}

function disrupted(pod: Pod): Progress {
  const { reason, message } = disruptionOf(pod) ?? pod.status ?? {};
  const otherwise = pod.metadata.deletionTimestamp ? 'its pod was deleted' : 'its container was lost';
  return lost(pod, [reason, message].filter(Boolean).join(': ') || otherwise);
}

/**
 * When the pod's deletion was requested. Undefined if it was not, or once the kubelet's final deletion, which has no
 * grace period, has overwritten that time.
 */
export function deletionRequestedAt({ metadata }: Pod): number | undefined {
  const { deletionTimestamp = '', deletionGracePeriodSeconds: grace = 0 } = metadata;
  return grace > 0 ? Date.parse(deletionTimestamp) - grace * 1000 : undefined;
}

/**
 * Whether the container certainly ended before its pod was deleted. Otherwise its result does not count, since a script
 * may catch SIGTERM and exit 0 with half a result.
 */
function endedBeforeDeletion(pod: Pod, { finishedAt, exitCode }: Terminated): boolean {
  const { deletionTimestamp, generation = 0 } = pod.metadata;
  if (!deletionTimestamp) return true;
  // Deletion raises the generation, so this status was written before the kubelet knew.
  if ((pod.status?.observedGeneration ?? Infinity) < generation) return true;
  const requested = deletionRequestedAt(pod);
  // Kubernetes 1.33 has no observedGeneration, and the time of the last deletion is all that is left to go by.
  const isUndated = pod.status?.observedGeneration === undefined && exitCode === 0;
  const earliest = isUndated ? Date.parse(deletionTimestamp) - TEARDOWN_MS : -Infinity;
  return (timeOf(finishedAt) ?? Infinity) < (requested ?? timeOf(disruptionOf(pod)?.lastTransitionTime) ?? earliest);
}

/** The cause, if the kubelet ended the pod for exceeding its own deadline or storage limit. */
function ownLimit({ status: { reason, message = '' } = {} }: Pod): Cause | undefined {
  if (reason === 'DeadlineExceeded') return { reason: 'TimedOut', message };
  return reason === 'Evicted' && OWN_STORAGE.test(message) ? { reason: 'StorageLimitExceeded', message } : undefined;
}

function cutOf({ status = {} }: Pod, message: string): number | undefined {
  const containers = [status.initContainerStatuses, status.containerStatuses, status.ephemeralContainerStatuses];
  const share = Math.floor(MESSAGES_BYTES / containers.flatMap((each) => each ?? []).length);
  return share < LIMITS.resultBytes && Buffer.byteLength(message) >= share ? share : undefined;
}

function exitOf(pod: Pod, { exitCode, reason, message = '', startedAt, finishedAt }: Terminated): Exit {
  const exit: Exit = {
    kind: 'exited',
    exitCode,
    result: message,
    resultCutAt: cutOf(pod, message),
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

/** Describes the fault, if one of the pod's containers ended because of its node. */
function nodeFaultOf({ status }: Pod): string | undefined {
  for (const { state } of [...(status?.initContainerStatuses ?? []), ...(status?.containerStatuses ?? [])]) {
    const { reason = '', message = '' } = state?.terminated ?? {};
    if (UNKNOWN_REASONS.includes(reason)) return 'its containers were lost, as in a reboot';
    if (reason === 'StartError' && NODE_START_ERROR.test(message)) return `${reason}: ${message}`;
  }
  return undefined;
}

function failedInitContainer({ status }: Pod): Exit | undefined {
  const failed = status?.initContainerStatuses?.findLast(({ state }) => state?.terminated?.exitCode);
  const { exitCode, reason = '' } = failed?.state?.terminated ?? {};
  if (!failed) return undefined;
  const message = `init container ${failed.name} exited with code ${exitCode ?? ''} (${reason})`;
  return { kind: 'exited', exitCode, result: '', failure: { reason: 'InitContainerFailed', message } };
}

/** Reads a pod whose trial container has ended, or will never start, as `exited` or `lost`. */
function endOf(pod: Pod, terminated: Terminated | undefined): Progress {
  const failure = ownLimit(pod);
  if (failure) return { ...(terminated && exitOf(pod, terminated)), kind: 'exited', result: '', failure };
  // The kubelet gives a reason only when it ends or rejects a pod itself.
  if (pod.status?.reason || disruptionOf(pod)?.reason === 'TerminationByKubelet') return disrupted(pod);
  const nodeFault = nodeFaultOf(pod);
  // If the kubelet saw the trial's container end, a later fault of a sidecar does not undo that result.
  const wasSeen = terminated && ![...UNKNOWN_REASONS, 'StartError'].includes(terminated.reason ?? '');
  if (nodeFault && !wasSeen) return disruptionOf(pod) ? disrupted(pod) : lost(pod, nodeFault);
  if (terminated ? !endedBeforeDeletion(pod, terminated) : pod.metadata.deletionTimestamp) return disrupted(pod);
  const filesFailure = terminated?.exitCode ? undefined : filesFailureOf(pod);
  if (filesFailure) return { kind: 'lost', message: filesFailure.message, mayBeOwnFault: true };
  return terminated ? exitOf(pod, terminated) : (failedInitContainer(pod) ?? disrupted(pod));
}

/**
 * Whether this is a resource's pod that runs on after its result, as Ray's head does. The result cannot wait for the
 * sidecar's last save then, since that is made only when the pod ends.
 */
function outlivesResult({ metadata, status }: Pod): boolean {
  const isOfResource = metadata.labels?.[LABELS.resource] !== undefined;
  return isOfResource && Boolean(status?.containerStatuses?.some(({ state }) => state?.running));
}

export function progressOf(pod: Pod, now: number): Progress {
  const { metadata } = pod;
  const { terminated, running } = mainContainer(pod)?.state ?? {};
  // A result counts, and a rerun starts, only once the trial's last files are in the workspace.
  if (
    terminated &&
    !isOver(pod) &&
    isMirroring(pod) &&
    !outlivesResult(pod) &&
    !isOnSilentNode(pod) &&
    now < unreachableAt(pod)
  )
    return { kind: 'running', startTime: timeOf(terminated.startedAt) ?? now, isUnconfirmed: true };
  if (terminated || isOver(pod)) return endOf(pod, terminated);
  // Nothing will confirm that a pod on a silent node has stopped.
  if (now >= unreachableAt(pod) || (metadata.deletionTimestamp && (!running || isOnSilentNode(pod))))
    return disrupted(pod);
  // Kubernetes cuts its times to the second.
  const cause = filesFailureOf(pod);
  if (running) return { kind: 'running', startTime: timeOf(running.startedAt) ?? now, slackMs: 1000, cause };
  return { kind: 'waiting', since: timeOf(metadata.creationTimestamp) ?? now, cause: cause ?? waitCauseOf(pod) };
}

function unreachableAt({ metadata }: Pod): number {
  return (timeOf(metadata.deletionTimestamp) ?? Infinity) + UNREACHABLE_AFTER_MS;
}

/**
 * Whether a lost pod was deleted with no sign of an eviction or a dead node. Its resource's controller may then have
 * deleted it, because the trial had failed.
 */
export function isDeletionUnexplained(pod: Pod): boolean {
  const hasOtherCause = disruptionOf(pod) ?? pod.status?.reason ?? isOnSilentNode(pod);
  const neverStopped = mainContainer(pod)?.state?.running !== undefined && deletionRequestedAt(pod) !== undefined;
  return pod.metadata.deletionTimestamp !== undefined && !hasOtherCause && !neverStopped;
}

/**
 * When a pod stopped, if the kubelet never reported the end of its container: when it was last known to be ready, or
 * else at the end of its grace period. Undefined if nothing says that it has stopped.
 */
function presumedEnd(pod: Pod, now: number): number | undefined {
  const hasStopped = isOver(pod) || isOnSilentNode(pod) || mainContainer(pod)?.state?.terminated;
  const ready = conditionOf(pod, 'Ready');
  const unreadyAt = hasStopped && ready?.status === 'False' ? timeOf(ready.lastTransitionTime) : undefined;
  const end = Math.min(unreadyAt ?? Infinity, timeOf(pod.metadata.deletionTimestamp) ?? Infinity);
  return end <= now ? end : undefined;
}

/** The time for which a pod has run the trial's container. It has no span while that waits for its first start. */
function spansOf(pod: Pod, now: number): Span[] {
  const { state, lastState } = mainContainer(pod) ?? {};
  const { running, terminated } = state ?? {};
  if (!running && !terminated && !lastState?.terminated) return [];
  const startTime = timeOf(lastState?.terminated?.startedAt) ?? timeOf((running ?? terminated)?.startedAt);
  const endTime = timeOf(terminated?.finishedAt) ?? presumedEnd(pod, now);
  return [{ key: pod.metadata.uid, startTime, endTime, ...holdingOf(pod) }];
}

export function isHeld({ metadata }: Pod): boolean {
  return metadata.finalizers?.includes(FINALIZER) ?? false;
}

/** Reads a pod as an attempt. Returns undefined for a pod that names no attempt, such as the workspace's pod. */
export function observePod(pod: Pod, now: number): Attempt | undefined {
  const { annotations = {}, labels = {}, deletionTimestamp } = pod.metadata;
  const id = parseAttemptKey(labels[LABELS.attempt] ?? '');
  if (!id) return undefined;
  const progress = progressOf(pod, now);
  const kept = labels[LABELS.kept];
  return {
    id,
    progress,
    spans: spansOf(pod, now),
    generation: Number(annotations[ANNOTATIONS.generation]) || undefined,
    revision: annotations[ANNOTATIONS.revision],
    worker: annotations[ANNOTATIONS.worker],
    followsFailure: ANNOTATIONS.followsFailure in annotations,
    held: isHeld(pod),
    kept: kept === 'failed' || kept === 'succeeded' ? kept : undefined,
    removing: Boolean(deletionTimestamp),
    lingering: pod.status?.phase !== 'Failed' && pod.status?.containerStatuses?.some(({ state }) => !state?.terminated),
    recheckAt: progress.kind === 'running' ? unreachableAt(pod) : undefined,
  };
}
