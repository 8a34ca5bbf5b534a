/**
 * Runs after `helm uninstall`. With no operator left to release them, pods with Parzen's finalizer would block their
 * namespace's deletion.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { LABELS } from '../../contract/names.ts';
import type { Pod } from '../../contract/pod.ts';
import type { Log } from '../../kube/log.ts';
import { listPages, pathOf, PODS } from '../../kube/resource.ts';
import { ignoring, type Transport } from '../../kube/transport.ts';
import { releaseCall } from '../cluster/api-cluster.ts';
import { isHeld } from './pod-progress.ts';

const DEPLOYMENTS = { apiVersion: 'apps/v1', plural: 'deployments' };
/**
 * The uninstall has removed the operator's permissions, but a request that was already sent may take this long to have
 * its effect.
 */
const LAST_REQUEST_MS = 2000;

export interface UninstallOptions {
  namespace: string;
  deployment: string;
  watched: readonly string[];
}

export async function releaseAllPods(transport: Transport, options: UninstallOptions, log: Log): Promise<void> {
  const path = pathOf(DEPLOYMENTS, options.namespace, options.deployment);
  const operator = await transport.json<Pick<Pod, 'metadata'>>({ path }).catch(ignoring(404));
  // `helm template | kubectl apply` runs a hook at once, as an ordinary Job.
  if (operator && !operator.metadata.deletionTimestamp) {
    log.info({}, 'the operator is still installed');
    return;
  }
  await sleep(LAST_REQUEST_MS);
  let released = 0;
  for (const namespace of options.watched.length > 0 ? options.watched : [undefined]) {
    const call = { path: pathOf(PODS, namespace), query: { labelSelector: LABELS.jobUid } };
    for await (const { items } of listPages<Pod>(transport, call, 250)) {
      for (const pod of items.filter(isHeld)) {
        await transport.send(releaseCall(pod)).catch(ignoring(404));
        released++;
      }
    }
  }
  log.info({ pods: released }, 'released the trial pods');
}
