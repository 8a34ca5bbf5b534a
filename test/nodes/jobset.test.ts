/** Trials that are JobSets, and TrainJobs, which make JobSets. */
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { it, listed, offerVolume } from '../cluster/files.ts';
import { exec, kubectl } from '../cluster/harness.ts';
import { exampleManifest, points } from '../examples/manifests.ts';
import { HANG, until } from '../support/jobs.ts';
import { firstAttempt, INDEX, jobSet, resourceJob, shellTemplate } from '../support/resources.ts';
import { cluster, restoreNodesAfterEach, withControllers } from './harness.ts';

withControllers(['jobset', 'trainer'], 'jobsets.jobset.x-k8s.io', 'trainjobs.trainer.kubeflow.org');
restoreNodesAfterEach();

const TORCH = {
  image: 'local/pytorch:latest',
  imagePullPolicy: 'Never',
  env: [{ name: 'OMP_NUM_THREADS', value: '1' }],
};

/** Puts the two pods of a trial on node-2 and node-3. */
const APART = {
  affinity: {
    nodeAffinity: {
      requiredDuringSchedulingIgnoredDuringExecution: {
        nodeSelectorTerms: [{ matchFields: [{ key: 'metadata.name', operator: 'NotIn', values: ['node-1'] }] }],
      },
    },
    podAntiAffinity: {
      preferredDuringSchedulingIgnoredDuringExecution: [
        {
          weight: 100,
          podAffinityTerm: {
            labelSelector: { matchExpressions: [{ key: INDEX, operator: 'Exists' }] },
            topologyKey: 'kubernetes.io/hostname',
          },
        },
      ],
    },
  },
};

const rank = async (ns, index: number) => (await ns.pods(`parzen.dev/job,${INDEX}=${index}`))[0];

describe('a JobSet', () => {
  it('runs the torchrun example on two nodes: tuned, pruned, and resumed after its worker is killed', async ({
    ns,
    folder,
  }) => {
    await exec('test/kubernetes/python-image.sh', ['pytorch']);
    const good = { lr: 0.01, width: 64 };
    const bad = { lr: 0.00001, width: 8 };
    const workspace = { size: '1Gi', ...(await offerVolume(ns, 'ReadWriteOnce')) };
    const [job] = exampleManifest('torchrun/job.yaml', {
      maxTrials: 6,
      initialTrials: points(good, good, good, good, bad),
      workspace,
    }).items;
    const { spec } = job.spec.trial.resource.spec.replicatedJobs[0].template.spec.template;
    Object.assign(spec, APART);
    Object.assign(spec.containers[0], TORCH);
    const args = ['-n', ns.name, '--upload', join(process.cwd(), 'examples/torchrun')];
    expect(await folder.parzen('submit', folder.write('job.json', job), ...args)).toMatchObject({ code: 0 });

    await until(async () => (await folder.parzen('logs', 'torchrun', '0', '-n', ns.name)).stdout.includes('epoch=3'));
    const first = await rank(ns, 0);
    const worker = await rank(ns, 1);
    expect([first.spec.nodeName, worker.spec.nodeName].sort()).toEqual(['node-2', 'node-3']);
    await ns.kubectl('delete', 'pod', worker.metadata.name, '--force', '--wait=false');
    await until(async () =>
      /^epoch=([2-9]|1\d) .*from the checkpoint/m.test(
        (await folder.parzen('logs', 'torchrun', '0', '-n', ns.name)).stdout,
      ),
    );

    const { trials, counts } = (await ns.ended('torchrun', 400)).status;
    expect(trials[0]).toMatchObject({ state: 'Succeeded', disruptions: 1, curve: trials[1].curve });
    expect([trials[1].curve.length, trials[4].state, counts.failed]).toEqual([12, 'Pruned', 0]);
    expect(trials[0].metrics.loss).toBeLessThan(0.3);
    await ns.noResources('trainjobs,jobsets,jobs');
  });

  it('lets its controller start over, and takes the result of the round that succeeded', async ({ ns }) => {
    const script = `if [ $ROUND = 1 ]; then echo loss=$((2 + JOB_COMPLETION_INDEX)); elif [ $JOB_COMPLETION_INDEX = 0 ]; then echo loss=-1; else sleep 2; exit 1; fi`;
    const fieldRef = { fieldPath: "metadata.labels['jobset.sigs.k8s.io/restart-attempt']" };
    const template = shellTemplate(script, {}, { env: [{ name: 'ROUND', valueFrom: { fieldRef } }] });
    await ns.apply(
      resourceJob('job', jobSet(template, { failurePolicy: { maxRestarts: 1 }, ttlSecondsAfterFinished: 0 })),
    );
    const [trial] = (await ns.ended('job')).status.trials;
    expect([trial.metrics, trial.attempt]).toEqual([{ loss: 2 }, undefined]);
    await ns.noResources('trainjobs,jobsets,jobs');
  });

  it("reruns a trial for free whose worker's node dies, though its first pod fails before that is noticed", async ({
    ns,
  }) => {
    const script = firstAttempt(`trap 'exit 1' USR1 TERM; sleep 600 & wait`);
    await ns.apply(resourceJob('job', jobSet(shellTemplate(script, APART)), { maxFailedTrials: 0 }));
    await ns.runningPods(2);
    await cluster('halt', (await rank(ns, 1)).spec.nodeName);
    await ns.kubectl('exec', (await rank(ns, 0)).metadata.name, '--', 'kill', '-USR1', '1');
    expect((await ns.ended('job', 240)).status.trials).toMatchObject([{ metrics: { loss: 1 }, disruptions: 1 }]);
  });
});

describe('a TrainJob', () => {
  /** Like Kubeflow's torch-distributed, which says nothing of restarts. */
  function runtime(ns, container: object) {
    const template = {
      metadata: { labels: { 'trainer.kubeflow.org/trainjob-ancestor-step': 'trainer' } },
      spec: { template: { spec: { ...APART, containers: [{ ...container, name: 'node' }] } } },
    };
    const spec = {
      mlPolicy: { numNodes: 1, torch: {} },
      template: { spec: { replicatedJobs: [{ name: 'node', template }] } },
    };
    return ns.apply({
      apiVersion: 'trainer.kubeflow.org/v1alpha1',
      kind: 'TrainingRuntime',
      metadata: { name: 'torch' },
      spec,
    });
  }
  const trainJob = (command: string[], numNodes: unknown = 2) => ({
    apiVersion: 'trainer.kubeflow.org/v1alpha1',
    kind: 'TrainJob',
    spec: { runtimeRef: { kind: 'TrainingRuntime', name: 'torch' }, trainer: { numNodes, numProcPerNode: 1, command } },
  });
  const BUSYBOX = shellTemplate('').spec.containers[0];

  it('tunes its number of nodes under torchrun, with a workspace', async ({ ns }) => {
    await exec('test/kubernetes/python-image.sh', ['pytorch']);
    await runtime(ns, TORCH);
    const script = `import os, torch, torch.distributed as dist
dist.init_process_group("gloo")
nodes = torch.ones(1)
dist.all_reduce(nodes)
open(f"{os.environ['TRIAL_DIR']}/rank-{dist.get_rank()}", "w").close()
open(os.environ["TRIAL_RESULT"], "w").write(str(nodes.item() + 10 * dist.get_rank()))`;
    const resource = trainJob(['torchrun', '--no-python', 'python', '-c', script], '$(params.nodes)');
    const spec = { space: [{ name: 'nodes', type: 'int', min: 1, max: 2 }], algorithm: 'grid', maxTrials: 2 };
    await ns.apply(resourceJob('job', resource, { ...spec, workspace: await offerVolume(ns, 'ReadWriteMany') }));
    const { trials } = (await ns.ended('job', 180)).status;
    expect(trials.map(({ params, metrics }) => [params.nodes, metrics.loss]).sort()).toEqual([
      [1, 1],
      [2, 2],
    ]);
    const { number } = trials.find(({ params }) => params.nodes === 2);
    expect(listed(ns.name, listed(ns.name)[0], 'trials', String(number))).toEqual(['rank-0', 'rank-1']);
    await ns.noResources('trainjobs,jobsets,jobs');
  });

  it('survives a drained worker, and fails by its own error', async ({ ns, folder }) => {
    await runtime(ns, BUSYBOX);
    await ns.apply(resourceJob('drained', trainJob(['sh', '-c', firstAttempt(`echo started; ${HANG}`)])));
    await ns.runningPods(2);
    expect((await folder.parzen('logs', 'drained', '0', '-n', ns.name)).stdout).toBe('started\n');
    await kubectl('drain', (await rank(ns, 1)).spec.nodeName, `--pod-selector=${INDEX}`);
    expect((await ns.ended('drained')).status.trials).toMatchObject([{ metrics: { loss: 1 }, disruptions: 1 }]);
    await ns.apply(resourceJob('broken', trainJob(['sh', '-c', 'echo ImportError: x; exit 1'], 1)));
    expect((await ns.ended('broken')).status.trials).toMatchObject([{ message: 'exited with code 1: ImportError: x' }]);
  });
});
