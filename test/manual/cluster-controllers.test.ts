/** The recipes that need other projects' controllers, which take long to build. Their budgets are cut. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { it } from '../cluster/files.ts';
import { evict, exec, kubectl } from '../cluster/harness.ts';
import { addon, withControllers } from '../nodes/harness.ts';
import { condition, until } from '../support/jobs.ts';
import { followIn, prepare, torchEdits } from './on-cluster.ts';

beforeAll(async () => void (await prepare()));

describe('with Kueue', () => {
  const claimGpus = (count: string | null) => {
    const patch = JSON.stringify({ status: { capacity: { 'nvidia.com/gpu': count } } });
    return kubectl('patch', 'node', 'node-1', '--subresource=status', '--type=merge', '--patch', patch);
  };
  beforeAll(async () => {
    await addon('install', 'kueue');
    await kubectl('label', 'node', 'node-1', '--overwrite', 'example.com/spot=true');
    await claimGpus('4');
    // Its webhook answers a little after its pod is ready.
    const flavor = { apiVersion: 'kueue.x-k8s.io/v1beta2', kind: 'ResourceFlavor', metadata: { name: 'probe' } };
    await until(() => exec('kubectl', ['create', '--dry-run=server', '-f', '-'], JSON.stringify(flavor)));
  });
  afterAll(async () => {
    // Kueue's finalizers must go while it is still there.
    await kubectl('delete', 'tj,workloads,localqueues', '--all', '--all-namespaces');
    await kubectl('delete', 'clusterqueues,resourceflavors', '--all');
    await addon('uninstall', 'kueue');
    await kubectl('label', 'node', 'node-1', 'example.com/spot-');
    await claimGpus(null);
  });

  it('spot GPUs: trials pass through the queue, and an evicted one resumes', async ({ ns, folder }) => {
    const edits = { ...(await torchEdits(ns)), 'maxTrials: 16': 'maxTrials: 3' };
    const disrupt = async () => {
      const pod = await until(async () => {
        for (const each of await ns.runningPods()) {
          // It has a checkpoint, and most of its epochs to go.
          if (/epoch=[2-9] .*\n$/.test(await ns.kubectl('logs', each.metadata.name))) return each;
        }
      }, 240);
      await evict(pod);
      return pod;
    };
    const [, pod] = await Promise.all([
      followIn(ns, folder, 'docs/recipes/spot-gpus.md', { edits }),
      disrupt(),
      ns.jobWhen('spot', (job) => /in the queue research/.test(condition(job, 'Queued').message), 240),
    ]);
    expect(pod.spec.nodeSelector).toEqual({ 'example.com/spot': 'true' });
    const { trials, counts } = (await ns.job('spot')).status;
    expect([counts.succeeded, trials[pod.metadata.labels['parzen.dev/trial']].disruptions]).toEqual([3, 1]);
  });
});

describe('with JobSet', () => {
  withControllers(['jobset'], 'jobsets.jobset.x-k8s.io');

  it('several nodes: two pods train each trial', async ({ ns, folder }) => {
    const edits = { ...(await torchEdits(ns, 24)), 'maxTrials: 10': 'maxTrials: 2' };
    await followIn(ns, folder, 'docs/recipes/several-nodes.md', { edits });
    expect((await ns.job('torchrun')).status.trials.map(({ curve }) => curve.length)).toEqual([12, 12]);
    expect(existsSync(join(folder.path, 'model/checkpoint.pt'))).toBe(true);
  });
});
