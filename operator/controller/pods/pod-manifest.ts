import { resolveTemplate } from '../../api/container.ts';
import { GROUP } from '../../api/job.ts';
import { isRecord } from '../../api/json.ts';
import { configFor, containerFor, type TrialPaths } from '../../engine/plan/invocation.ts';
import type { Launch } from '../../engine/state/actions.ts';
import { attemptKey } from '../../engine/state/attempt.ts';
import { ANNOTATIONS, FINALIZER, LABELS, ownedBy, podName, type JobRef } from '../cluster/names.ts';

/** The config file travels in an annotation, which the kubelet projects into a volume. That needs no other object. */
const CONFIG = {
  annotation: `config.${GROUP}/file`,
  volume: 'parzen-config',
  folder: '/parzen/config',
  file: 'config.yaml',
};

export const POD_PATHS: TrialPaths = { result: '/dev/termination-log', config: `${CONFIG.folder}/${CONFIG.file}` };

const CONFIG_MOUNT = { name: CONFIG.volume, mountPath: CONFIG.folder, readOnly: true };
const CONFIG_VOLUME = {
  name: CONFIG.volume,
  downwardAPI: {
    items: [{ path: CONFIG.file, fieldRef: { fieldPath: `metadata.annotations['${CONFIG.annotation}']` } }],
  },
};

function appended(list: unknown, item: object): unknown[] {
  return [list ?? [], item].flat();
}

/** Only a preference, since those nodes may be all that there is. */
function avoiding(nodes: string[], given: unknown): object {
  const affinity = isRecord(given) ? given : {};
  const nodeAffinity = isRecord(affinity.nodeAffinity) ? affinity.nodeAffinity : {};
  const matchFields = nodes.map((node) => ({ key: 'metadata.name', operator: 'NotIn', values: [node] }));
  const key = 'preferredDuringSchedulingIgnoredDuringExecution';
  const preferences = appended(nodeAffinity[key], { weight: 100, preference: { matchFields } });
  return { ...affinity, nodeAffinity: { ...nodeAffinity, [key]: preferences } };
}

/** The pod of one attempt: the user's template as raw JSON, with nothing added that would ask for resources. */
export function podManifest(job: JobRef, launch: Launch, nodesToAvoid: string[] = []): object {
  const { id, generation, revision } = launch;
  const { template, container, index } = resolveTemplate(launch.spec.trial);
  const [metadata, spec] = [template.metadata ?? {}, template.spec ?? {}];
  const { terminationMessagePath: chosenPath } = container;
  const resultPath = typeof chosenPath === 'string' ? chosenPath : POD_PATHS.result;
  const config = configFor(launch);
  const trialContainer = {
    ...containerFor(launch, { ...POD_PATHS, result: resultPath }),
    ...(config && { volumeMounts: appended(container.volumeMounts, CONFIG_MOUNT) }),
    terminationMessagePath: resultPath,
    // With FallbackToLogsOnError, a failed trial's log would pass for its result.
    terminationMessagePolicy: 'File',
  };
  const { labels, ownerReferences } = ownedBy(job);
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: {
      name: podName(job, id),
      ownerReferences,
      finalizers: [...(metadata.finalizers ?? []), FINALIZER],
      labels: {
        ...metadata.labels,
        ...labels,
        [LABELS.trial]: String(id.trial),
        [LABELS.fold]: id.fold?.toString(),
        [LABELS.attempt]: attemptKey(id),
        [LABELS.kept]: undefined,
      },
      annotations: {
        'kubectl.kubernetes.io/default-container': container.name,
        ...metadata.annotations,
        [ANNOTATIONS.container]: container.name,
        [ANNOTATIONS.generation]: String(generation),
        [ANNOTATIONS.revision]: revision,
        ...(config && { [CONFIG.annotation]: config }),
      },
    },
    spec: {
      ...(!spec.serviceAccountName && !spec.serviceAccount && { automountServiceAccountToken: false }),
      ...spec,
      ...(config && { volumes: appended(spec.volumes, CONFIG_VOLUME) }),
      ...(nodesToAvoid.length > 0 && { affinity: avoiding(nodesToAvoid, spec.affinity) }),
      restartPolicy: 'Never',
      containers: (spec.containers ?? []).toSpliced(index, 1, trialContainer),
    },
  };
}
