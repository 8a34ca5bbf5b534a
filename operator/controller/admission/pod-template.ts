/** The parts of a finished pod manifest that admission goes by. The rest is the user's raw JSON, and is passed on. */
import { isRecord } from '../../api/json.ts';
import { CONTAINERS, LABELS } from '../../contract/names.ts';

const OWN_IN_TRIALS: string[] = [CONTAINERS.fetch, CONTAINERS.mirror, CONTAINERS.earlierMetrics, CONTAINERS.metrics];

export type Amounts = Record<string, string | number | undefined>;

export interface SecurityContext {
  runAsUser?: number | undefined;
  runAsNonRoot?: boolean | undefined;
  fsGroup?: number | undefined;
  fsGroupChangePolicy?: string | undefined;
  seccompProfile?: object | undefined;
  privileged?: boolean | undefined;
  allowPrivilegeEscalation?: boolean | undefined;
  capabilities?: { drop?: string[] | undefined } | undefined;
}

export interface PodContainer {
  name: string;
  env?: { name: string; value?: string | undefined }[] | undefined;
  restartPolicy?: string | undefined;
  resources?: { requests?: Amounts | undefined; limits?: Amounts | undefined } | undefined;
  securityContext?: SecurityContext | undefined;
}

export interface PodTemplate {
  metadata: { labels?: Record<string, string | undefined>; annotations?: Record<string, string | undefined> };
  spec: {
    containers: PodContainer[];
    initContainers?: PodContainer[] | undefined;
    securityContext?: SecurityContext | undefined;
    resources?: object | undefined;
    volumes?: { persistentVolumeClaim?: { claimName?: string } }[] | undefined;
  };
}

/** Whether this part of a manifest is a pod template that Parzen has filled in. */
export function isFilledTemplate(value: unknown): value is PodTemplate {
  if (!isRecord(value) || !isRecord(value.metadata) || !isRecord(value.spec)) return false;
  const { labels } = value.metadata;
  return isRecord(labels) && LABELS.jobUid in labels && Array.isArray(value.spec.containers);
}

export function isWorkspaceTemplate({ metadata }: PodTemplate): boolean {
  return metadata.labels?.[LABELS.workspace] !== undefined;
}

export function containersOf({ spec }: PodTemplate): PodContainer[] {
  return [...(spec.initContainers ?? []), ...spec.containers];
}

/** Whether the container is one of Parzen's, which move or read files. */
export function isOwn({ name }: PodContainer, pod: PodTemplate): boolean {
  return isWorkspaceTemplate(pod) ? name === CONTAINERS.workspace : OWN_IN_TRIALS.includes(name);
}

export function hasOwnContainers(pod: PodTemplate): boolean {
  return containersOf(pod).some((container) => isOwn(container, pod));
}

export function mapContainers<Pod extends PodTemplate>(
  pod: Pod,
  change: (container: PodContainer) => PodContainer,
): Pod {
  const { containers, initContainers } = pod.spec;
  return {
    ...pod,
    spec: { ...pod.spec, containers: containers.map(change), initContainers: initContainers?.map(change) },
  };
}
