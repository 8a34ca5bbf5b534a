import { GROUP } from '../../api/job.ts';
import { isRecord } from '../../api/json.ts';
import { resolveTemplate, type Container, type ResolvedTemplate } from '../../api/trial/container.ts';
import { configFor, containerFor, type TrialPaths } from '../../engine/plan/invocation.ts';
import type { Launch } from '../../engine/state/actions.ts';
import { attemptKey, type AttemptId } from '../../engine/state/attempt.ts';
import { controlVolume, type ControlName } from '../control.ts';
import { ANNOTATIONS, FINALIZER, LABELS, ownedBy, podName, type JobRef } from '../names.ts';

/** The config file travels in an annotation, which the kubelet projects into a volume. That needs no other object. */
const CONFIG = {
  annotation: `config.${GROUP}/file`,
  volume: 'parzen-config',
  folder: '/parzen/config',
  file: 'config.yaml',
};

/**
 * The paths in a pod that has no workspace. The trial's folder is then on no volume, since one would slow the pod's
 * start and hinder a node's drain.
 */
export const POD_PATHS: TrialPaths = {
  result: '/dev/termination-log',
  config: `${CONFIG.folder}/${CONFIG.file}`,
  folder: '/tmp',
};

export interface Mount {
  name: string;
  mountPath: string;
  subPath?: string;
  readOnly?: boolean;
}

/** What one feature adds to a trial's pod. */
export interface PodAddition {
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  /** The annotations that the pod sees as files. */
  controls?: ControlName[];
  volumes?: object[];
  /** Init containers that run before the template's own. */
  initContainers?: object[];
  /** Volume mounts for the trial's container. */
  mounts?: Mount[];
  paths?: Partial<TrialPaths>;
  amend?: (container: Container) => Container;
}

export function configAddition(launch: Launch): PodAddition {
  const config = configFor(launch);
  if (!config) return {};
  const items = [{ path: CONFIG.file, fieldRef: { fieldPath: `metadata.annotations['${CONFIG.annotation}']` } }];
  return {
    annotations: { [CONFIG.annotation]: config },
    volumes: [{ name: CONFIG.volume, downwardAPI: { items } }],
    mounts: [{ name: CONFIG.volume, mountPath: CONFIG.folder, readOnly: true }],
  };
}

/** Concatenates lists and single items. Returns undefined in place of an empty list. */
export function joined(...lists: unknown[]): unknown[] | undefined {
  const all = lists.flatMap((list) => list ?? []);
  return all.length > 0 ? all : undefined;
}

/**
 * Adds to an affinity a preference for other nodes than these. It is no requirement, since the cluster may have no
 * other nodes.
 */
function avoiding(nodes: string[], given: unknown): object {
  const affinity = isRecord(given) ? given : {};
  const nodeAffinity = isRecord(affinity.nodeAffinity) ? affinity.nodeAffinity : {};
  const matchFields = nodes.map((node) => ({ key: 'metadata.name', operator: 'NotIn', values: [node] }));
  const key = 'preferredDuringSchedulingIgnoredDuringExecution';
  const preferences = joined(nodeAffinity[key], { weight: 100, preference: { matchFields } });
  return { ...affinity, nodeAffinity: { ...nodeAffinity, [key]: preferences } };
}

export function terminationPathOf({ terminationMessagePath: chosen }: Container): string {
  return typeof chosen === 'string' ? chosen : POD_PATHS.result;
}

export function attemptLabels(id: AttemptId): Record<string, string | undefined> {
  return { [LABELS.trial]: String(id.trial), [LABELS.fold]: id.fold?.toString(), [LABELS.attempt]: attemptKey(id) };
}

/** The labels and annotations that say which attempt a pod runs. */
export function attemptMetadata({ id, generation }: Launch): {
  labels: Record<string, string | undefined>;
  annotations: Record<string, string>;
} {
  return {
    labels: attemptLabels(id),
    annotations: { [ANNOTATIONS.generation]: String(generation) },
  };
}

export function pathsWith(additions: PodAddition[]): TrialPaths {
  return additions.reduce((all, { paths }) => ({ ...all, ...paths }), POD_PATHS);
}

export function trialContainer(launch: Launch, written: Container, additions: PodAddition[]): Container {
  const result = terminationPathOf(written);
  const given = containerFor(launch, { ...pathsWith(additions), result }, written);
  const container: Container = {
    ...given,
    volumeMounts: joined(given.volumeMounts, ...additions.map(({ mounts }) => mounts)),
    terminationMessagePath: result,
    // With FallbackToLogsOnError, a failed trial's log would pass for its result.
    terminationMessagePolicy: 'File',
  };
  return additions.reduce((each, { amend }) => amend?.(each) ?? each, container);
}

/**
 * The user's template as raw JSON, with the labels and annotations of one attempt, and with what the job's features
 * add.
 */
export function attemptTemplate(
  job: JobRef,
  launch: Launch,
  { template, container, index }: ResolvedTemplate,
  nodesToAvoid: string[],
  additions: PodAddition[],
): Record<'metadata' | 'spec', Record<string, unknown>> {
  const metadata = template.metadata ?? {};
  const spec = template.spec ?? {};
  const attempt = attemptMetadata(launch);
  const controls = additions.flatMap((each) => each.controls ?? []);
  const added = (field: 'labels' | 'annotations'): object =>
    Object.fromEntries(additions.flatMap((each) => Object.entries(each[field] ?? {})));
  return {
    metadata: {
      finalizers: [...(metadata.finalizers ?? []), FINALIZER],
      labels: {
        ...metadata.labels,
        ...ownedBy(job).labels,
        ...attempt.labels,
        [LABELS.kept]: undefined,
        [LABELS.workspace]: undefined,
        ...added('labels'),
      },
      annotations: {
        'kubectl.kubernetes.io/default-container': container.name,
        ...metadata.annotations,
        ...attempt.annotations,
        [ANNOTATIONS.container]: container.name,
        [ANNOTATIONS.revision]: launch.revision,
        ...added('annotations'),
      },
    },
    spec: {
      ...spec,
      ...(nodesToAvoid.length > 0 && { affinity: avoiding(nodesToAvoid, spec.affinity) }),
      volumes: joined(
        spec.volumes,
        ...additions.map(({ volumes }) => volumes),
        controls.length > 0 ? controlVolume(controls) : [],
      ),
      initContainers: joined(...additions.map(({ initContainers }) => initContainers), spec.initContainers),
      containers: (spec.containers ?? []).toSpliced(index, 1, trialContainer(launch, container, additions)),
    },
  };
}

/** The pod of one attempt. */
export function podManifest(
  job: JobRef,
  launch: Launch,
  nodesToAvoid: string[] = [],
  more: PodAddition[] = [],
): object {
  const additions = [configAddition(launch), ...more];
  const { metadata, spec } = attemptTemplate(job, launch, resolveTemplate(launch.spec.trial), nodesToAvoid, additions);
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name: podName(job, launch.id), ownerReferences: ownedBy(job).ownerReferences, ...metadata },
    spec: {
      ...(!spec.serviceAccountName && !spec.serviceAccount && { automountServiceAccountToken: false }),
      ...spec,
      restartPolicy: 'Never',
    },
  };
}
