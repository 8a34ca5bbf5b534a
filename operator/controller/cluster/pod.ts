/** The parts of a pod that the operator reads. Thousands are cached, so the rest is dropped on arrival. */
import { GROUP } from '../../api/job.ts';
import { ANNOTATIONS, CONTAINERS, LABELS } from './names.ts';

export interface ContainerStatus {
  name: string;
  state?: {
    waiting?: { reason?: string; message?: string };
    running?: { startedAt?: string };
    terminated?: { exitCode: number; reason?: string; message?: string; startedAt?: string; finishedAt?: string };
  };
  lastState?: ContainerStatus['state'];
  restartCount?: number;
}

export interface PodCondition {
  type: string;
  status: string;
  reason?: string;
  message?: string;
  lastTransitionTime?: string;
}

export interface Pod {
  metadata: {
    name: string;
    namespace?: string;
    uid: string;
    resourceVersion?: string;
    generation?: number;
    creationTimestamp?: string;
    deletionTimestamp?: string;
    deletionGracePeriodSeconds?: number;
    finalizers?: string[];
    labels?: Record<string, string>;
    annotations?: Record<string, string>;
    ownerReferences?: { uid: string }[];
  };
  spec?: { nodeName?: string; schedulingGates?: { name: string }[]; containers?: { name: string }[] };
  status?: {
    phase?: string;
    podIP?: string;
    reason?: string;
    message?: string;
    observedGeneration?: number;
    conditions?: PodCondition[];
    initContainerStatuses?: ContainerStatus[];
    containerStatuses?: ContainerStatus[];
    ephemeralContainerStatuses?: ContainerStatus[];
  };
}

const CONDITIONS_READ = ['PodScheduled', 'Ready', 'ContainersReady', 'DisruptionTarget', 'TerminationTarget'];

export const QUEUE_LABEL = 'kueue.x-k8s.io/queue-name';

function ours(map: Record<string, string> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(map).filter(([key]) => key.startsWith(`${GROUP}/`) || key === QUEUE_LABEL));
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

/** All its containers have ended for good. */
export function isOver({ status }: Pod): boolean {
  return status?.phase === 'Succeeded' || status?.phase === 'Failed';
}

export function isWorker({ metadata }: Pod): boolean {
  return metadata.annotations?.[ANNOTATIONS.worker] !== undefined;
}

export function containerOf({ status }: Pod, name: string | undefined): ContainerStatus | undefined {
  const isNamed = (container: ContainerStatus): boolean => container.name === name;
  return status?.containerStatuses?.find(isNamed) ?? status?.initContainerStatuses?.find(isNamed);
}

/** The trial's container, or that of the workspace's pod. */
export function mainContainer(pod: Pod): ContainerStatus | undefined {
  return containerOf(pod, pod.metadata.annotations?.[ANNOTATIONS.container]);
}

export function conditionOf({ status }: Pod, type: string): PodCondition | undefined {
  return status?.conditions?.find((condition) => condition.type === type);
}

/** More is kept of another controller's pod, since a profile may go by any of its labels and containers. */
export function trimPod({ metadata: m, spec, status: s = {} }: Pod): Pod {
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
