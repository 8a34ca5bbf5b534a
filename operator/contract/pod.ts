/** The parts of a pod that the operator and its clients read. */
import { QUEUED, type Cause, type Holding } from '../engine/state/attempt.ts';
import { ANNOTATIONS } from './names.ts';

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

export type Quantities = Record<string, string | number>;

interface PodContainer {
  name: string;
  restartPolicy?: string;
  resources?: { requests?: Quantities };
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
  spec?: {
    nodeName?: string;
    schedulingGates?: { name: string }[];
    containers?: PodContainer[];
    initContainers?: PodContainer[];
    resources?: PodContainer['resources'];
    overhead?: Quantities;
  };
  /** In the operator's caches, the sum of the requests, which stands in for the containers that it was read from. */
  holding?: Holding;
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

export const QUEUE_LABEL = 'kueue.x-k8s.io/queue-name';

const IMAGE_REASONS = [
  'ErrImagePull',
  'ImagePullBackOff',
  'ErrImageNeverPull',
  'InvalidImageName',
  'ImageInspectError',
];
const STARTING_REASONS = ['ContainerCreating', 'PodInitializing'];

/** Whether all the pod's containers have ended for good. */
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

/**
 * Whether the pod's node has stopped answering. The control plane then turns `Ready` off, but leaves `ContainersReady`
 * as the kubelet last reported it.
 */
export function isOnSilentNode(pod: Pod): boolean {
  const ready = conditionOf(pod, 'Ready');
  const isBehindGate = ready?.reason === 'ReadinessGatesNotReady';
  return ready?.status === 'False' && !isBehindGate && conditionOf(pod, 'ContainersReady')?.status !== 'False';
}

/** What keeps a pod from starting: a queue, the scheduler, or a container that cannot be created. */
export function waitCauseOf({ metadata, spec, status }: Pod): Cause | undefined {
  const queue = metadata.labels?.[QUEUE_LABEL];
  const gates = spec?.schedulingGates?.map(({ name }) => name) ?? [];
  if (gates.length > 0)
    return {
      reason: QUEUED,
      message: queue ? `in the queue ${queue}` : `behind the scheduling gate ${gates.join(', ')}`,
    };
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
