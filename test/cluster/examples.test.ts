import { readFileSync } from 'node:fs';
import { beforeAll, expect } from 'vitest';
import { exampleManifest, points } from '../examples/manifests.ts';
import { until } from '../support/jobs.ts';
import { exec, it, kubectl } from './harness.ts';

const build = (example: string, base: string) =>
  exec('test/kubernetes/images.sh', [`localhost/parzen-${example}:dev`, `examples/${example}/Dockerfile`, base]);

beforeAll(async () => {
  await build('mnist', (await exec('test/kubernetes/python-base.sh', [])).trim());
  // That image has this one's requirements already.
  await build('save-model', 'localhost/parzen-mnist:dev');
});

it.concurrent('tunes the MNIST example as pods', async ({ ns }) => {
  await ns.apply(exampleManifest('mnist/job.yaml', { maxTrials: 4, initialTrials: points({ regParam: 0.001 }) }));
  const { status } = await ns.ended('mnist', 300);
  expect(status).toMatchObject({ phase: 'Succeeded', counts: { succeeded: 4 } });
  expect(status.best.value).toBeGreaterThan(0.85);
});

it.concurrent(
  'runs folds as pods, and the refit saves a model that a Job loads from the volume',
  async ({ ns, onTestFinished }) => {
    const manifest = exampleManifest('save-model/job.yaml', { maxTrials: 2 });
    const [job, claim] = manifest.items;
    // The test cluster has no provisioner, and a folder of its node ignores fsGroup.
    const volume = { ...claim.spec, resources: undefined, capacity: claim.spec.resources.requests };
    const hostPath = { path: `/var/lib/kubelet/${ns.name}`, type: 'DirectoryOrCreate' };
    const spec = { ...volume, hostPath, storageClassName: ns.name };
    await ns.apply({ apiVersion: 'v1', kind: 'PersistentVolume', metadata: { name: ns.name }, spec });
    onTestFinished(() => kubectl('delete', 'persistentvolume', ns.name, '--wait=false').then(() => undefined));
    claim.spec.storageClassName = ns.name;
    job.spec.trial.template.spec.securityContext = { runAsUser: 0 };

    const seen = await ns.recordPods();
    await ns.apply(manifest);
    const { status } = await ns.ended('save-model', 300);
    expect(status).toMatchObject({ phase: 'Succeeded', refit: { state: 'Succeeded', number: status.best.number } });
    expect([seen.pods.size, seen.mostAtOnce.length]).toEqual([7, 3]);
    const { folds, metrics } = status.trials[status.best.number];
    expect(metrics.accuracy).toBeCloseTo(folds.reduce((sum, fold) => sum + fold.metrics.accuracy, 0) / 3, 10);

    await ns.apply(readFileSync('examples/save-model/load.yaml'));
    const loaded = await until(async () => /^C=(\S+).*\n.*actual.*/.exec(await ns.kubectl('logs', 'job/load-model')));
    expect(Number(loaded[1])).toBe(status.best.params.C);
    expect(loaded[0]).toContain('trained on 178 wines\npredicted [0 1 2], actual [0 1 2]');
  },
);
