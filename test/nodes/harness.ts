/** What the tests on three nodes share. */
import { afterAll, afterEach, beforeAll } from 'vitest';
import { exec, helmUpgrade, kubectl } from '../cluster/harness.ts';
import { until } from '../support/jobs.ts';

export const cluster = (...args: string[]) => exec('test/kubernetes/cluster.sh', args);
export const addon = (...args: string[]) => exec('test/kubernetes/addon.sh', args);

/** Installs other projects' controllers around a group of tests, and lets trials be of the kind that they serve. */
export function withControllers(addons: string[], ...kinds: string[]) {
  beforeAll(async () => {
    for (const name of addons) await addon('install', name);
    await helmUpgrade('nodeSelector.kubernetes\\.io/hostname=node-1', `trialResources={${kinds.join()}}`);
  });
  afterAll(async () => {
    // The resources are deleted first, since only a running controller removes their finalizers.
    await kubectl('delete', ['tj', ...kinds].join(), '--all', '--all-namespaces');
    for (const name of addons.toReversed()) await addon('uninstall', name);
  });
}

export function restoreNodesAfterEach() {
  afterEach(async () => {
    await cluster('nodes', '3');
    await kubectl('uncordon', 'node-1', 'node-2', 'node-3');
  });
}

/** A pod spec that goes to this node while it can, and is evicted from a dead one after these seconds. */
export function preferring(node: string, tolerationSeconds = 300) {
  const preference = { matchFields: [{ key: 'metadata.name', operator: 'In', values: [node] }] };
  return {
    affinity: { nodeAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 50, preference }] } },
    tolerations: ['unreachable', 'not-ready'].map((kind) => ({
      key: `node.kubernetes.io/${kind}`,
      operator: 'Exists',
      effect: 'NoExecute',
      tolerationSeconds,
    })),
  };
}

/** Mounts a folder that every node sees at /shared. */
export const sharing = (folder: string) => ({
  volumes: [{ name: 'shared', hostPath: { path: `/mnt/${folder}`, type: 'DirectoryOrCreate' } }],
  containers: [{ name: 'trial', volumeMounts: [{ name: 'shared', mountPath: '/shared' }] }],
});

export function runningOn(ns, node: string, count: number) {
  return until(async () => (await ns.runningPods(count)).every(({ spec }) => spec.nodeName === node));
}
