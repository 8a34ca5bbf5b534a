import { resolveTemplate } from '../../api/container.ts';
import { containerFor } from '../../engine/plan/invocation.ts';
import type { Launch } from '../../engine/state/actions.ts';
import { attemptKey } from '../../engine/state/attempt.ts';
import { ANNOTATIONS, FINALIZER, LABELS, ownedBy, podName, type JobRef } from '../cluster/names.ts';

/** The pod of one attempt: the user's template as raw JSON, with nothing added that would ask for resources. */
export function podManifest(job: JobRef, launch: Launch): object {
  const { id, generation, revision } = launch;
  const { template, container, index } = resolveTemplate(launch.spec.trial);
  const [metadata, spec] = [template.metadata ?? {}, template.spec ?? {}];
  const { terminationMessagePath: chosenPath } = container;
  const resultPath = typeof chosenPath === 'string' ? chosenPath : '/dev/termination-log';
  const trialContainer = {
    ...containerFor(launch, resultPath),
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
      },
    },
    spec: {
      ...(!spec.serviceAccountName && !spec.serviceAccount && { automountServiceAccountToken: false }),
      ...spec,
      restartPolicy: 'Never',
      containers: (spec.containers ?? []).toSpliced(index, 1, trialContainer),
    },
  };
}
