/**
 * The manifest of the pod that serves a job's volume. It copies the parts of the trial's template that a cluster's
 * policies are likely to require.
 */
import { GROUP } from '../../api/job.ts';
import { canonicalJson, isRecord } from '../../api/json.ts';
import type { ResolvedTemplate } from '../../api/trial/container.ts';
import { CONTROL_MOUNT, controlAnnotations, controlVolume } from '../../contract/control.ts';
import { FOLDERS, type Control } from '../../contract/files.ts';
import { joined } from '../../contract/manifests/pod-manifest.ts';
import { filesContainer, VOLUME, type Placement } from '../../contract/manifests/workspace-additions.ts';
import { ANNOTATIONS, CONTAINERS, LABELS, namePrefix, ownedBy } from '../../contract/names.ts';
import { hash } from '../../engine/state/hash.ts';

const NODE_LOSS_SECONDS = 30;
const QUEUE_PREFIX = 'kueue.x-k8s.io/';

/** Changes to the pod for when the usual manifest has failed. */
export interface Fallbacks {
  /** The pod also gets the labels that would put it in a queue, or keep trials off its node. */
  hasAllLabels?: boolean | undefined;
  /** The pod may run on any node, since the volume cannot be mounted on the trials' nodes. */
  isOnAnyNode?: boolean | undefined;
}

/** Leaves out Parzen's own keys, those about the trial's containers, and values that differ from trial to trial. */
function followedOf(marks: Record<string, string> | null | undefined): [string, string][] {
  const isLeftOut = (key: string): boolean =>
    key.includes(`${GROUP}/`) || key.startsWith('container.') || key === 'kubectl.kubernetes.io/default-container';
  return Object.entries(marks ?? {}).filter(([key, value]) => !isLeftOut(key) && !value.includes('$('));
}

/**
 * The labels and annotations that the pod copies from the trial's template. A queue's are left out, since the pod could
 * wait behind the trials that wait for it. So are those that the trials' anti-affinity or spread constraints name,
 * since the pod would take a node from the trials.
 */
function metadataFrom({ template }: ResolvedTemplate, { hasAllLabels }: Fallbacks): Record<string, object> {
  const { affinity, topologySpreadConstraints } = template.spec ?? {};
  const avoided = JSON.stringify([isRecord(affinity) && affinity.podAntiAffinity, topologySpreadConstraints]);
  const isHarmless = ([key]: [string, string]): boolean =>
    hasAllLabels === true || !(key.startsWith(QUEUE_PREFIX) || avoided.includes(JSON.stringify(key)));
  return {
    labels: Object.fromEntries(followedOf(template.metadata?.labels).filter(isHarmless)),
    annotations: Object.fromEntries(followedOf(template.metadata?.annotations).filter(isHarmless)),
  };
}

function nodeChoiceFrom({ template }: ResolvedTemplate): Record<string, unknown> {
  const { nodeSelector, affinity, runtimeClassName } = template.spec ?? {};
  const nodeAffinity = isRecord(affinity) && isRecord(affinity.nodeAffinity) ? affinity.nodeAffinity : undefined;
  const choice = { nodeSelector, affinity: nodeAffinity && { nodeAffinity }, runtimeClassName };
  return Object.fromEntries(
    Object.entries(choice).filter(([, value]) => value && !JSON.stringify(value).includes('$(')),
  );
}

function choosesNodes(runsLike: ResolvedTemplate): boolean {
  return Object.keys(nodeChoiceFrom(runsLike)).length > 0;
}

function specFrom(runsLike: ResolvedTemplate, { isOnAnyNode }: Fallbacks): object {
  const spec: Record<string, unknown> = runsLike.template.spec ?? {};
  const { securityContext, hostUsers, imagePullSecrets, priorityClassName, terminationGracePeriodSeconds } = spec;
  // Of the tolerations that match a taint, the first counts.
  const ofNodeLoss = ['unreachable', 'not-ready'].map((kind) => ({
    key: `node.kubernetes.io/${kind}`,
    operator: 'Exists',
    effect: 'NoExecute',
    tolerationSeconds: NODE_LOSS_SECONDS,
  }));
  return {
    ...{ securityContext, hostUsers, imagePullSecrets, priorityClassName, terminationGracePeriodSeconds },
    ...(!isOnAnyNode && nodeChoiceFrom(runsLike)),
    serviceAccountName: spec.serviceAccountName ?? spec.serviceAccount,
    tolerations: joined(ofNodeLoss, spec.tolerations),
  };
}

/** A hash that changes whenever an edit of the job, or an upgrade of the operator, would change the pod. */
export function workspaceRevision(image: string, runsLike: ResolvedTemplate): string {
  const metadata = metadataFrom(runsLike, { hasAllLabels: true });
  return hash(canonicalJson([image, metadata, specFrom(runsLike, {}), runsLike.container.securityContext])).toString(
    36,
  );
}

export function workspacePodManifest(
  placement: Placement,
  orders: Control['orders'],
  fallbacks: Fallbacks = {},
): object {
  const { job, claim, image, runsLike } = placement;
  const { labels, ownerReferences } = ownedBy(job);
  const followed = metadataFrom(runsLike, fallbacks);
  const mounts = [CONTROL_MOUNT, { name: VOLUME, mountPath: FOLDERS.source }];
  return {
    metadata: {
      generateName: `${namePrefix(job)}-workspace-`,
      ownerReferences,
      labels: { ...followed.labels, ...labels, [LABELS.workspace]: 'true' },
      annotations: {
        ...followed.annotations,
        [ANNOTATIONS.container]: CONTAINERS.workspace,
        [ANNOTATIONS.claim]: claim?.name,
        [ANNOTATIONS.revision]: workspaceRevision(image, runsLike),
        ...(choosesNodes(runsLike) && !fallbacks.isOnAnyNode && { [ANNOTATIONS.followsNodes]: 'true' }),
        ...controlAnnotations({ orders }),
      },
    },
    spec: {
      ...specFrom(runsLike, fallbacks),
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      restartPolicy: 'OnFailure',
      volumes: [controlVolume(['orders']), { name: VOLUME, persistentVolumeClaim: { claimName: claim?.name } }],
      containers: [filesContainer(placement, CONTAINERS.workspace, ['serve'], mounts)],
    },
  };
}
