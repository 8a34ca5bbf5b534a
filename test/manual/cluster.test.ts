/** The lesson and the recipes that need a cluster. Their budgets are cut, and their images are the cluster's stand-ins. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { INDEX_VARIABLES, it, offerVolume, servePackages } from '../cluster/files.ts';
import { evict, exec, kubectl } from '../cluster/harness.ts';
import { addon, withControllers } from '../nodes/harness.ts';
import { condition, until } from '../support/jobs.ts';
import { follow, manualEnvironment } from './page.ts';

let torchBin: string;

beforeAll(async () => {
  await manualEnvironment();
  torchBin = join((await exec('test/kubernetes/python-image.sh', ['pytorch'])).trim(), 'usr/local/bin');
});

/** Follows a page with the test's namespace as the context's. */
async function followIn(ns, folder, page: string, options) {
  const config = JSON.parse(await kubectl('config', 'view', '--raw', '--minify', '--flatten', '-o', 'json'));
  config.contexts[0].context.namespace = ns.name;
  const KUBECONFIG = join(folder.path, folder.write('.kubeconfig', config));
  return follow(folder, page, { ...options, env: { KUBECONFIG } });
}

async function torchEdits(ns, indent = 4) {
  const { storageClassName } = await offerVolume(ns, 'ReadWriteOnce');
  const lines = [
    'image: local/pytorch:latest',
    'imagePullPolicy: Never',
    "env: [{ name: OMP_NUM_THREADS, value: '1' }]",
  ];
  return {
    'image: pytorch/pytorch': lines.join(`\n${' '.repeat(indent)}`),
    'size: 1Gi': `size: 1Gi, storageClassName: ${storageClassName}`,
  };
}

it('lesson 3: a script and a function run as pods', async ({ ns, folder, onTestFinished }) => {
  onTestFinished(await servePackages());
  const stock = `image="local/python:latest", image_pull_policy="Never", env=${JSON.stringify(INDEX_VARIABLES)}`;
  const edits = {
    'image: python:3.11-slim': 'imagePullPolicy: Never\n    image: local/python:latest',
    'maxTrials: 40': 'maxTrials: 6',
    '-n default': `-n ${ns.name}`,
    'Cluster(': `Cluster(${stock}, `,
  };
  const printed = await followIn(ns, folder, 'docs/lessons/3-cluster.md', { edits, after: 'docs/lessons/2-script.md' });
  expect(printed).toMatch(/No resources found.*line +Succeeded +6\/6.*10 succeeded.*} 0\.9\d+\n.*12 trials/s);
  expect(await ns.kubectl('get', 'tj', '-o', 'name')).toBe('');
});

it('PyTorch: the job runs on a laptop and on a cluster, and gives its checkpoint', async ({ ns, folder }) => {
  const edits = { ...(await torchEdits(ns)), 'maxTrials: 16': 'maxTrials: 2', '-n default': `-n ${ns.name}` };
  const printed = await followIn(ns, folder, 'docs/recipes/pytorch.md', { edits, bin: torchBin });
  expect(printed.match(/Saved 1 file of trial \d in model/g)).toHaveLength(2);
  expect((await ns.job('checkpoints')).status.trials.map(({ curve }) => curve.length)).toEqual([20, 20]);
});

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
