/** Trials that are Jobs, or of a kind whose controller the test plays itself. Other controllers are in test/nodes. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { condition, HANG, until } from '../support/jobs.ts';
import { batchJob, firstAttempt, INDEX, resourceJob, shellTemplate } from '../support/resources.ts';
import { it as withFolder, offerVolume, submit } from './files.ts';
import { evict, exec, helmUpgrade, it, kubectl, leaderPod } from './harness.ts';

const WIDGETS = 'widgets.test.parzen.dev';
const shell = (script: string, spec = {}) => batchJob(shellTemplate(script), spec);
const grid = (count: number) => ({
  space: [{ name: 'n', type: 'int', min: 1, max: count }],
  algorithm: 'grid',
  maxTrials: count,
});
const jobsIn = async (ns) => JSON.parse(await ns.kubectl('get', 'jobs', '-o', 'json')).items;
const blocked = async (ns, name: string, pattern: RegExp) =>
  condition(await ns.jobWhen(name, (job) => pattern.test(condition(job, 'Blocked')?.message)), 'Blocked');
const widgetDefinition = {
  apiVersion: 'apiextensions.k8s.io/v1',
  kind: 'CustomResourceDefinition',
  metadata: { name: WIDGETS },
  spec: {
    group: 'test.parzen.dev',
    scope: 'Namespaced',
    names: { kind: 'Widget', plural: 'widgets' },
    versions: [
      {
        name: 'v1',
        served: true,
        storage: true,
        schema: { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } },
      },
    ],
  },
};
const widgetJob = (name: string, profile = {}) =>
  resourceJob(
    name,
    { apiVersion: 'test.parzen.dev/v1', kind: 'Widget', spec: { size: '$(params.x)' } },
    {
      trial: {
        resourceProfile: {
          succeeded: ['status.phase=Done'],
          failed: ['status.phase=Broken'],
          podLabel: 'widget',
          ...profile,
        },
      },
    },
  );
const firstWidget = (ns) => until(async () => JSON.parse(await ns.kubectl('get', WIDGETS, '-o', 'json')).items[0]);
const setStatus = (ns, name: string, status: object) =>
  ns.kubectl('patch', WIDGETS, name, '--type=merge', '-p', JSON.stringify({ status }));

afterAll(async () => {
  await helmUpgrade();
  await kubectl('delete', 'crd', WIDGETS, '--ignore-not-found');
});

it('makes no kind that is not listed or not installed, and goes on once it is, without a restart', async ({ ns }) => {
  await helmUpgrade();
  const operator = await until(leaderPod);
  const can = (verb: string, kind: string) =>
    kubectl('auth', 'can-i', verb, kind, '--as=system:serviceaccount:parzen:parzen').then(
      () => true,
      () => false,
    );
  expect([await can('create', 'jobs.batch'), await can('watch', 'jobs.batch')]).toEqual([false, false]);
  const archive = { apiVersion: 'parzen.dev/v1', kind: 'TrialArchive', trials: [] };
  const role = { apiVersion: 'rbac.authorization.k8s.io/v1', kind: 'ClusterRole' };
  const { trial } = widgetJob('any').spec;
  for (const [name, resource] of Object.entries({ archive, role }))
    await ns.apply(resourceJob(name, resource, { trial: { ...trial, resource } }));
  await ns.apply(resourceJob('job', shell('echo loss=1')));
  await ns.apply(widgetJob('widget'));
  expect((await blocked(ns, 'job', /add jobs\.batch to the chart value trialResources/)).reason).toBe(
    'ResourceUnavailable',
  );
  await blocked(ns, 'widget', /no Widget of test\.parzen\.dev\/v1: install its controller/);
  // The operator may create these for itself, which is no licence for a user.
  await blocked(ns, 'archive', /add trialarchives\.parzen\.dev to/);
  await blocked(ns, 'role', /belongs to no namespace/);

  await helmUpgrade(`trialResources={jobs.batch,${WIDGETS}}`);
  await exec('kubectl', ['apply', '-f', '-'], JSON.stringify(widgetDefinition));
  expect((await ns.ended('job')).status.best.value).toBe(1);
  expect((await firstWidget(ns)).spec.size).toBeTypeOf('number');
  expect(await ns.archives()).toEqual([]);
  const { metadata, status } = await leaderPod();
  expect([metadata.uid, status.containerStatuses[0].restartCount]).toEqual([
    operator.metadata.uid,
    operator.status.containerStatuses[0].restartCount,
  ]);
});

describe.concurrent('once the kinds are listed', () => {
  beforeAll(async () => {
    await helmUpgrade(`trialResources={jobs.batch,${WIDGETS}}`);
    await exec('kubectl', ['apply', '-f', '-'], JSON.stringify(widgetDefinition));
  });

  it('tunes a replica count, reads the first pod, and keeps the best, though the Job would delete itself', async ({
    ns,
  }) => {
    const script =
      'if [ $JOB_COMPLETION_INDEX = 0 ]; then echo loss=$(params.n); else echo loss=-1 | tee $TRIAL_RESULT; fi';
    const template = shellTemplate(script, {}, { resources: { limits: { cpu: '$(params.cpu)' } } });
    const resource = batchJob(
      { ...template, metadata: { labels: { n: '$(params.n)' } } },
      { nodes: '$(params.n)', ttlSecondsAfterFinished: 0 },
    );
    const space = [...grid(3).space, { name: 'cpu', type: 'choice', values: [0.5] }];
    const seen = await ns.recordPods();
    await ns.apply(resourceJob('job', resource, { ...grid(3), space, parallelism: 2 }));
    const { best, trials } = (await ns.ended('job')).status;
    expect(trials.map(({ params, metrics, attempt }) => [metrics.loss - params.n, attempt])).toEqual(
      Array(3).fill([0, undefined]),
    );
    const pods = [...seen.pods.values()];
    expect(pods.map(({ metadata }) => metadata.labels.n).sort()).toEqual(['1', '2', '2', '3', '3', '3']);
    expect(pods[0].spec.containers[0].resources.limits.cpu).toBe('500m');
    await ns.noResources('jobs');
    expect((await jobsIn(ns)).map(({ metadata }) => metadata.labels['parzen.dev/trial'])).toEqual([
      String(best.number),
    ]);
  });

  it('runs folds and the refit', async ({ ns }) => {
    const resource = shell('echo $((${TRIAL_FOLD:-7} + $(params.n))) >$TRIAL_RESULT');
    await ns.apply(resourceJob('job', resource, { ...grid(1), validation: { folds: 2 }, refit: true }));
    const { best, refit } = (await ns.ended('job')).status;
    expect([best.value, refit.metrics]).toEqual([1.5, { loss: 8 }]);
  });

  withFolder('blames the pod that failed first, retries, and keeps the Job for its log', async ({ ns, folder }) => {
    const script = `if [ $JOB_COMPLETION_INDEX = 1 ]; then sleep 2; echo 'ValueError: rank 1'; exit 3; fi; ${HANG}`;
    await ns.apply(resourceJob('pair', shell(script, { nodes: 2 }), { trial: { retries: 1 } }));
    await ns.apply(resourceJob('alone', shell('echo the whole log; exit 2')));
    expect((await ns.ended('pair')).status.trials).toEqual([
      expect.objectContaining({
        state: 'Failed',
        exitCode: 3,
        retries: 1,
        attempt: 1,
        message: expect.stringMatching(/^pod pair-\w+-0-1-1-\w+: exited with code 3: ValueError: rank 1$/),
      }),
    ]);
    await ns.ended('alone');
    await until(async () => (await ns.pods('parzen.dev/kept=failed')).length === 3);
    const { metadata } = await ns.job('alone');
    expect((await jobsIn(ns)).map((job) => job.metadata.ownerReferences[0].uid)).toContain(metadata.uid);
    expect(await folder.parzen('logs', 'alone', '0', '-n', ns.name)).toMatchObject({
      stdout: 'the whole log\n',
      stderr: '',
    });
    await ns.kubectl('delete', 'tj', '--all');
    await ns.noResources('jobs');
  });

  it("leaves a retry to a Job that asks for it, but does not wait out a container's restarts", async ({ ns }) => {
    const volume = [
      { volumes: [{ name: 'v', emptyDir: {} }], restartPolicy: 'OnFailure' },
      { volumeMounts: [{ name: 'v', mountPath: '/v' }] },
    ];
    const once = shellTemplate('[ -e /v/ran ] || { touch /v/ran; echo loss=-1; exit 1; }; echo loss=2', ...volume);
    await ns.apply(resourceJob('once', batchJob(once, { backoffLimit: 6 })));
    await ns.apply(
      resourceJob('always', batchJob(shellTemplate('echo KeyError: x; exit 4', ...volume), { backoffLimit: 6 })),
    );
    const [trial] = (await ns.ended('once')).status.trials;
    expect([trial.metrics, trial.attempt]).toEqual([{ loss: 2 }, undefined]);
    expect((await ns.ended('always')).status.trials).toMatchObject([{ message: 'exited with code 4: KeyError: x' }]);
  });

  it.for([
    ['evicted', (ns, pod) => evict(pod)],
    ['deleted', (ns, pod) => ns.kubectl('delete', 'pod', pod.metadata.name, '--wait=false')],
    ['deleted with its Job', (ns) => ns.kubectl('delete', 'jobs', '--all', '--wait=false')],
    [
      'preempted by a queue',
      async (ns) => ns.kubectl('patch', 'job', (await jobsIn(ns))[0].metadata.name, '-p', '{"spec":{"suspend":true}}'),
    ],
  ])('reruns a trial for free whose worker is %s', async ([, strike], { ns }) => {
    const script = firstAttempt(`trap 'echo -1 >$TRIAL_RESULT; exit 0' TERM; sleep 600 & wait`);
    await ns.apply(resourceJob('job', shell(script, { nodes: 2 }), { maxFailedTrials: 0 }));
    await strike(
      ns,
      (await ns.runningPods(2)).find(({ metadata }) => metadata.labels[INDEX] === '1'),
    );
    expect((await ns.ended('job')).status.trials).toMatchObject([{ metrics: { loss: 1 }, disruptions: 1 }]);
    await ns.noResources('jobs');
  });

  it('counts a timeout from the start of the trial, and not from its time in a queue', async ({ ns }) => {
    await ns.apply(resourceJob('job', shell(HANG, { suspend: true }), { trial: { timeout: 2 } }));
    await ns.apply(resourceJob('own', shell(HANG, { activeDeadlineSeconds: 5 })));
    const queued = await ns.jobWhen('job', (job) => condition(job, 'Queued'));
    expect(condition(queued, 'Queued').message).toBe('Waiting to start trial 0: the Job is suspended');
    const [own] = (await ns.ended('own')).status.trials;
    expect([own.reason, own.disruptions]).toEqual(['TimedOut', undefined]);
    expect((await ns.job('job')).status.trials[0].state).toBe('Pending');
    const [job] = (await jobsIn(ns)).filter(({ spec }) => spec.suspend);
    await ns.kubectl('patch', 'job', job.metadata.name, '-p', '{"spec":{"suspend":false}}');
    expect((await ns.ended('job')).status.trials).toMatchObject([{ reason: 'TimedOut' }]);
    await ns.noResources('jobs');
  });

  it('takes a queued Job back when the job is suspended, and only then lets its kind change', async ({ ns }) => {
    await ns.apply(resourceJob('job', shell('', { suspend: true })));
    await ns.jobWhen('job', (job) => condition(job, 'Queued'));
    const asPod = { trial: { resource: null, ...shellTemplate('echo loss=3').spec.containers[0], name: undefined } };
    await expect(ns.edit('job', asPod)).rejects.toThrow('its kind cannot change while trials are under way');
    await ns.edit('job', { suspend: true });
    await ns.jobWhen('job', ({ status }) => status.phase === 'Suspended');
    await ns.noResources('jobs');
    await ns.edit('job', { ...asPod, suspend: false });
    expect((await ns.ended('job')).status.best.value).toBe(3);
  });

  it('prunes a trial by the curve of its first pod, and stops all its pods', async ({ ns }) => {
    const script = `for step in 1 2 3; do echo step=$step loss=$(params.n); done; [ $(params.n) != 5 ] || { ${HANG}; }`;
    await ns.apply(resourceJob('job', shell(script, { nodes: 2 }), { ...grid(5), pruning: { reductionFactor: 2 } }));
    const { trials } = (await ns.ended('job')).status;
    expect(trials.map(({ state }) => state)).toEqual([...Array(4).fill('Succeeded'), 'Pruned']);
    await ns.noResources('jobs');
  });

  it("reads its pod's metrics file, and says if that is damaged", async ({ ns }) => {
    const template = shellTemplate('echo trained; printf \'{"loss": 1}\\n{"loss": 0.\' > $TRIAL_DIR/m.jsonl');
    await ns.apply(resourceJob('job', batchJob(template), { trial: { metricsFile: '$(TRIAL_DIR)/m.jsonl' } }));
    expect((await ns.ended('job')).status.trials).toMatchObject([
      {
        reason: 'InvalidResult',
        message: '$(TRIAL_DIR)/m.jsonl has a JSON value that never ends: {"loss": 0.',
        logTail: 'trained',
      },
    ]);
  });

  it('says why a Job cannot be made or cannot start, and goes on after an edit', async ({ ns }) => {
    await ns.apply(resourceJob('job', shell('echo loss=1', { paralelism: 2 })));
    expect((await blocked(ns, 'job', /unknown field "spec\.paralelism"/)).reason).toBe('InvalidResource');
    await ns.apply(resourceJob('job', batchJob(shellTemplate('', { serviceAccountName: 'absent' }))));
    await blocked(ns, 'job', /serviceaccount "absent" not found/);
    await ns.apply(resourceJob('job', batchJob(shellTemplate('', {}, { image: 'absent' }))));
    await blocked(ns, 'job', /ErrImageNeverPull/);
    await ns.apply(resourceJob('job', shell('echo loss=1')));
    const [trial] = (await ns.ended('job')).status.trials;
    expect([trial.state, trial.disruptions]).toEqual(['Succeeded', undefined]);
  });

  withFolder.for(['ReadWriteOnce', 'ReadWriteMany'])(
    'gives each pod the upload, and one folder on a %s volume',
    async (mode, { ns, folder }) => {
      folder.write(
        'train.sh',
        'echo $1 >$TRIAL_DIR/shard-$JOB_COMPLETION_INDEX; cat $2 >$TRIAL_DIR/config; echo loss=1',
      );
      const resource = shell('sh train.sh $(params.n) $(trial.config)', { nodes: 2 });
      await submit(ns, folder, resourceJob('job', resource, { ...grid(1), workspace: await offerVolume(ns, mode) }));
      const { trials } = (await ns.ended('job')).status;
      const { stdout, stderr } = await folder.parzen('download', 'job', '-n', ns.name, '-o', 'out');
      expect(stdout, stderr + JSON.stringify(trials)).toContain('Saved 3 files');
      const saved = ['shard-0', 'shard-1', 'config'].map((name) =>
        JSON.parse(readFileSync(join(folder.path, 'out', name), 'utf8')),
      );
      expect(saved).toEqual([1, 1, { n: 1 }]);
    },
  );

  /** Plays a controller: it makes a pod that has only its own label, and resolves once that has ended. */
  async function runWidget(ns, script: string) {
    const { name } = (await firstWidget(ns)).metadata;
    const { spec } = shellTemplate(script, { restartPolicy: 'Never' });
    await ns.apply({ apiVersion: 'v1', kind: 'Pod', metadata: { name, labels: { widget: name } }, spec });
    await until(async () => (await ns.pods())[0].status.phase === 'Succeeded');
    return name;
  }

  it('follows another kind by its profile, and keeps the result while its selector is wrong', async ({ ns }) => {
    await ns.apply(widgetJob('job', { resultPod: ['role=typo'] }));
    await setStatus(ns, await runWidget(ns, 'echo loss=5; echo "[{}]" >/dev/termination-log'), { phase: 'Done' });
    await blocked(ns, 'job', /has no pod that reports the result: set trial\.resourceProfile\.resultPod/);
    await ns.apply(widgetJob('job', { resultPod: ['widget'] }));
    const [trial] = (await ns.ended('job')).status.trials;
    expect([trial.metrics, trial.attempt]).toEqual([{ loss: 5 }, undefined]);
    await ns.noPods();
  });

  it('counts a result once whose controller deletes the pod, and then the resource, as it finishes', async ({ ns }) => {
    await ns.apply(widgetJob('job', { containers: ['spec'] }));
    const name = await runWidget(ns, 'echo 6 >/dev/termination-log');
    await ns.kubectl('delete', 'pod', name, '--wait=false');
    await ns.kubectl('delete', WIDGETS, name);
    const [trial] = (await ns.ended('job')).status.trials;
    expect([trial.metrics, trial.attempt]).toEqual([{ loss: 6 }, undefined]);
    await ns.noPods();
  });

  it("takes no value from a trial that failed in its controller's eyes", async ({ ns }) => {
    await ns.apply(widgetJob('job'));
    await setStatus(ns, await runWidget(ns, 'echo loss=5'), { phase: 'Broken', message: 'a spring snapped' });
    expect((await ns.ended('job')).status.trials).toMatchObject([
      { reason: 'ResourceFailed', message: 'the Widget failed: a spring snapped', logTail: 'loss=5' },
    ]);
  });
});
