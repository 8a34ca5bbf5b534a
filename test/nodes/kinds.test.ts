/** The other kinds that have presets, each under its own controller. */
import { describe, expect } from 'vitest';
import { it, listed, offerVolume, submit } from '../cluster/files.ts';
import { evict, exec } from '../cluster/harness.ts';
import { condition, HANG, until } from '../support/jobs.ts';
import { firstAttempt, resourceJob, shellTemplate } from '../support/resources.ts';
import { withControllers } from './harness.ts';

const TWO_TRIALS = { space: [{ name: 'n', type: 'int', min: 1, max: 2 }], algorithm: 'grid', maxTrials: 2 };
const outcomes = async (ns, name: string, seconds?: number) =>
  (await ns.ended(name, seconds)).status.trials.toSorted((a, b) => a.params.n - b.params.n);

describe('the Training Operator', () => {
  withControllers(['training-operator'], 'pytorchjobs.kubeflow.org', 'tfjobs.kubeflow.org');

  const workers = (name: string, script: string) => ({
    Worker: { replicas: 2, template: shellTemplate(script, {}, { name }) },
  });
  const pytorchJob = (script: string, runPolicy = {}) => ({
    apiVersion: 'kubeflow.org/v1',
    kind: 'PyTorchJob',
    spec: {
      pytorchReplicaSpecs: {
        Master: { replicas: 1, template: shellTemplate(script, {}, { name: 'pytorch' }) },
        ...workers('pytorch', script),
      },
      runPolicy,
    },
  });

  it("takes a PyTorchJob's result from its master, tells a crash from an eviction, and leaves no pod running", async ({
    ns,
  }) => {
    const script = `[ $RANK = 0 ] || { echo loss=-1; ${HANG}; }; sleep 8; echo loss=5; exit $(($(params.n) - 1))`;
    await ns.apply(resourceJob('job', pytorchJob(script, { cleanPodPolicy: 'All' }), TWO_TRIALS));
    const [succeeded, failed] = await outcomes(ns, 'job');
    expect([succeeded.metrics, succeeded.attempt, failed.exitCode, failed.attempt]).toEqual([
      { loss: 5 },
      undefined,
      1,
      undefined,
    ]);
    await ns.noPods();
    await ns.apply(resourceJob('evicted', pytorchJob(firstAttempt(HANG))));
    await evict((await ns.runningPods(3)).find(({ metadata }) => metadata.name.endsWith('worker-1')));
    expect(await outcomes(ns, 'evicted')).toMatchObject([{ metrics: { loss: 1 }, disruptions: 1 }]);
  });

  it('counts each result of a TFJob once, though its controller deletes its pods as it finishes', async ({ ns }) => {
    const spec = {
      tfReplicaSpecs: workers('tensorflow', 'sleep 2; echo loss=$TRIAL_NUMBER'),
      runPolicy: { cleanPodPolicy: 'All', ttlSecondsAfterFinished: 0 },
    };
    const resourceProfile = {
      succeeded: ['condition=Succeeded'],
      failed: ['condition=Failed'],
      resultPod: ['training.kubeflow.org/job-role=master'],
    };
    await ns.apply(
      resourceJob(
        'job',
        { apiVersion: 'kubeflow.org/v1', kind: 'TFJob', spec },
        { maxTrials: 8, parallelism: 2, trial: { resourceProfile } },
      ),
    );
    const { trials } = (await ns.ended('job', 180)).status;
    expect(trials.map(({ metrics }) => metrics.loss)).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
    await ns.noPods();
  });
});

describe('Kubeflow Trainer', () => {
  withControllers(['jobset', 'trainer'], 'trainjobs.trainer.kubeflow.org');

  it("mounts the workspace in an MPI runtime's launcher too, once it has seen that there is one", async ({ ns }) => {
    const job = (name: string, metadata: object, script: string) => {
      const containers = [shellTemplate(script, {}, { name: 'node' }).spec.containers[0]];
      const pod = { spec: { containers, terminationGracePeriodSeconds: 1 } };
      return { name, template: { metadata, spec: { template: pod } } };
    };
    const trains = { labels: { 'trainer.kubeflow.org/trainjob-ancestor-step': 'trainer' } };
    const spec = {
      mlPolicy: { numNodes: 1, mpi: { numProcPerNode: 1, mpiImplementation: 'OpenMPI', runLauncherAsNode: true } },
      template: {
        spec: {
          successPolicy: { operator: 'All', targetReplicatedJobs: ['launcher'] },
          replicatedJobs: [job('node', {}, `touch $TRIAL_DIR/node; ${HANG}`), job('launcher', trains, '')],
        },
      },
    };
    const apiVersion = 'trainer.kubeflow.org/v1alpha1';
    await ns.apply({ apiVersion, kind: 'TrainingRuntime', metadata: { name: 'mpi' }, spec });
    const script = 'until [ -e $TRIAL_DIR/node ]; do sleep 1; done; touch $TRIAL_DIR/launcher; echo loss=1';
    const workspace = await offerVolume(ns, 'ReadWriteMany');
    const runtimeRef = { kind: 'TrainingRuntime', name: 'mpi' };
    const trainer = { numNodes: 2, command: ['sh', '-c', script] };
    await ns.apply(
      resourceJob('job', { apiVersion, kind: 'TrainJob', spec: { runtimeRef, trainer } }, { maxTrials: 2, workspace }),
    );
    const { trials } = (await ns.ended('job', 180)).status;
    expect(trials.map(({ metrics, attempt = 0 }) => [metrics.loss, attempt])).toEqual([
      [1, 1],
      [1, 0],
    ]);
    for (const number of ['0', '1'])
      expect(listed(ns.name, listed(ns.name)[0], 'trials', number)).toEqual(['launcher', 'node']);
    await ns.noPods();
  });
});

describe('KubeRay', () => {
  withControllers(['kuberay'], 'rayjobs.ray.io');

  const MODES = ['K8sJobMode', 'SidecarMode', 'HTTPMode'];

  it.for(MODES)(
    "in %s, takes a result from the script's output, and none if it then fails",
    async (submissionMode, { ns, folder }) => {
      await exec('test/kubernetes/python-image.sh', ['ray']);
      folder.write(
        'train.py',
        `import json, os, sys, ray
square = ray.remote(lambda: json.loads(os.environ["TRIAL_PARAMS"])["n"] + 4)
print(f"loss={ray.get(square.remote())}")
assert sys.argv[1] == "1", "too many"`,
      );
      const container = { name: 'ray', image: 'local/ray:dev', imagePullPolicy: 'Never' };
      const rayStartParams = { 'num-cpus': '$(params.n)', 'object-store-memory': '100000000' };
      const rayClusterSpec = { headGroupSpec: { rayStartParams, template: { spec: { containers: [container] } } } };
      const submitterPodTemplate = { spec: { restartPolicy: 'Never', containers: [container] } };
      const spec = {
        entrypoint: 'python train.py $(params.n)',
        rayClusterSpec,
        submissionMode,
        shutdownAfterJobFinishes: true,
        ...(submissionMode === 'K8sJobMode' && { submitterPodTemplate }),
      };
      // The head's pod then has a sidecar for its files, and outlives the container that has the result.
      const workspace = submissionMode === 'SidecarMode' ? await offerVolume(ns, 'ReadWriteOnce') : undefined;
      const resource = { apiVersion: 'ray.io/v1', kind: 'RayJob', spec };
      await submit(ns, folder, resourceJob('job', resource, { ...TWO_TRIALS, workspace }));
      const trials = await outcomes(ns, 'job', 400);
      expect(trials).toMatchObject([
        { metrics: { loss: 5 } },
        { state: 'Failed', logTail: expect.stringContaining('AssertionError: too many') },
      ]);
      expect(trials.map(({ attempt }) => attempt)).toEqual([undefined, undefined]);
      // The failed trial's submitter may be kept for its log, once its cluster has been shut down.
      await until(async () => (await ns.pods('parzen.dev/job,!batch.kubernetes.io/job-name')).length === 0);
      await until(async () => (await ns.pods()).every(({ status }) => status.phase !== 'Running'));
    },
  );
});

describe('the Spark Operator', () => {
  withControllers(['spark-operator'], 'sparkapplications.sparkoperator.k8s.io');

  it("waits for a suspended SparkApplication, takes its driver's result, and minds no executor's going", async ({
    ns,
    folder,
  }) => {
    await ns.kubectl('create', 'serviceaccount', 'spark');
    await ns.kubectl('create', 'rolebinding', 'spark', '--clusterrole=edit', `--serviceaccount=${ns.name}:spark`);
    folder.write(
      'train.py',
      `import os, sys
from pyspark import SparkContext
with SparkContext() as spark:
    numbers = spark.parallelize([0]).map(lambda _: os.environ["TRIAL_NUMBER"]).collect()
assert numbers == [os.environ["TRIAL_NUMBER"]] and sys.argv[1:] == ["--n=1"], "too many"
open(os.environ["TRIAL_RESULT"], "w").write("5")`,
    );
    const size = { coreRequest: '100m', memory: '512m' };
    const spec = {
      ...{
        type: 'Python',
        mode: 'cluster',
        sparkVersion: '4.0.0',
        image: 'local/spark-operator:latest',
        imagePullPolicy: 'Never',
      },
      mainApplicationFile: 'local:///parzen/upload/train.py',
      arguments: ['$(params)'],
      suspend: true,
      sparkConf: { 'spark.default.parallelism': '$(params.n)', 'spark.kubernetes.namespace': 'default' },
      driver: { ...size, serviceAccount: 'spark' },
      executor: { ...size, instances: '$(params.n)' },
    };
    await submit(
      ns,
      folder,
      resourceJob('job', { apiVersion: 'sparkoperator.k8s.io/v1beta2', kind: 'SparkApplication', spec }, TWO_TRIALS),
    );
    for (const number of [0, 1]) {
      const isQueued = (job) => job.status.trials.length > number && condition(job, 'Queued');
      expect(condition(await ns.jobWhen('job', isQueued, 200), 'Blocked')).toBeUndefined();
      const name = await ns.kubectl('get', 'sparkapplications', '-l', `parzen.dev/trial=${number}`, '-o', 'name');
      await ns.kubectl('patch', name.trim(), '--type=merge', '-p', '{"spec": {"suspend": false}}');
    }
    const trials = await outcomes(ns, 'job', 400);
    const logOf = async ({ number }) => (await folder.parzen('logs', 'job', String(number), '-n', ns.name)).stdout;
    expect(trials[0].metrics ?? (await logOf(trials[0]))).toEqual({ loss: 5 });
    expect([trials[0].attempt, trials[1].attempt, trials[1].exitCode]).toEqual([undefined, undefined, 1]);
    expect(await logOf(trials[1])).toContain('AssertionError: too many');
    await until(async () => (await ns.pods('spark-role=executor')).length === 0);
  });
});
