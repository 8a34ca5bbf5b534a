/** Drops what the operator does not read from a pod as it arrives, since thousands are cached. */
import { GROUP } from '../../api/job.ts';
import { CONTAINERS, LABELS, RESTORE_LABEL } from '../../contract/names.ts';
import { QUEUE_LABEL, type ContainerStatus, type Pod } from '../../contract/pod.ts';
import { holdingOf } from './pod-requests.ts';

const CONDITIONS_READ = ['PodScheduled', 'Ready', 'ContainersReady', 'DisruptionTarget', 'TerminationTarget'];
const OTHERS_READ = [QUEUE_LABEL, RESTORE_LABEL];

function ours(map: Record<string, string> = {}): Record<string, string> {
  return Object.fromEntries(
    Object.entries(map).filter(([key]) => key.startsWith(`${GROUP}/`) || OTHERS_READ.includes(key)),
  );
}

function states(containers: ContainerStatus[] | undefined, mayAllRestart = false): ContainerStatus[] | undefined {
  const restarts = (name: string): boolean =>
    mayAllRestart || name === CONTAINERS.mirror || name === CONTAINERS.workspace;
  return containers?.map(({ name, state, lastState, restartCount }) => ({
    name,
    state,
    ...(restarts(name) && { lastState, restartCount }),
  }));
}

/** More is kept of another controller's pod, since a profile may go by any of its labels and containers. */
export function trimPod(pod: Pod): Pod {
  const { metadata: m, spec, status: s = {} } = pod;
  const isForeign = m.labels?.[LABELS.resource] !== undefined || m.labels?.[LABELS.jobUid] === undefined;
  return {
    metadata: {
      name: m.name,
      namespace: m.namespace,
      uid: m.uid,
      resourceVersion: m.resourceVersion,
      generation: m.generation,
      creationTimestamp: m.creationTimestamp,
      deletionTimestamp: m.deletionTimestamp,
      deletionGracePeriodSeconds: m.deletionGracePeriodSeconds,
      finalizers: m.finalizers,
      labels: isForeign ? m.labels : ours(m.labels),
      annotations: ours(m.annotations),
      ownerReferences: m.ownerReferences?.map(({ uid }) => ({ uid })),
    },
    spec: {
      nodeName: spec?.nodeName,
      schedulingGates: spec?.schedulingGates,
      ...(isForeign && { containers: spec?.containers?.map(({ name }) => ({ name })) }),
    },
    holding: holdingOf(pod),
    status: {
      phase: s.phase,
      podIP: s.podIP,
      reason: s.reason,
      message: s.message,
      observedGeneration: s.observedGeneration,
      conditions: s.conditions?.filter(({ type }) => CONDITIONS_READ.includes(type)),
      initContainerStatuses: states(s.initContainerStatuses),
      containerStatuses: states(s.containerStatuses, isForeign),
      ephemeralContainerStatuses: states(s.ephemeralContainerStatuses),
    },
  };
}
