/** What the cluster does to trials: refuses them, holds them back, and takes them away. */
import { describe, expect } from 'vitest';
import { condition, shellJob, until } from '../support/jobs.ts';
import { api, evict, it, kubectl } from './harness.ts';

/** Its first attempt waits, and answers SIGTERM with a falsely good loss and exit 0. Later ones give the true loss. */
const LIES_ON_SIGTERM = `case $HOSTNAME in *-0) trap 'echo -1 >$TRIAL_RESULT; exit 0' TERM; echo ready; sleep 600 & wait;; esac; echo loss=$X`;

async function readyPod(ns) {
  const [pod] = await ns.runningPods();
  await until(() => ns.kubectl('logs', pod.metadata.name));
  return pod;
}

async function expectRerun(ns, name: string) {
  const { trials, counts } = (await ns.ended(name)).status;
  expect(trials).toMatchObject([{ state: 'Succeeded', disruptions: 1, metrics: { loss: trials[0].params.x } }]);
  expect(counts.failed).toBe(0);
  await ns.noPods();
}

async function expectBlocked(ns, name: string, reason: string, words: string | RegExp) {
  const job = await ns.jobWhen(name, (each) => condition(each, 'Blocked')?.reason === reason);
  expect(condition(job, 'Blocked').message).toMatch(words);
  expect(await ns.kubectl('get', 'tj', name)).toContain(reason);
  await until(async () =>
    (await ns.events(name)).some(({ reason: kind, message }) => kind === 'Blocked' && message.includes(reason)),
  );
}

async function expectRecovers(ns, name: string) {
  const job = await ns.ended(name, 180);
  expect([job.status.phase, job.status.counts.failed, condition(job, 'Blocked')]).toEqual(['Succeeded', 0, undefined]);
}

describe.concurrent('a disrupted trial reruns and spends no budget', () => {
  it('when evicted', async ({ ns }) => {
    await ns.apply(shellJob('job', LIES_ON_SIGTERM));
    await evict(await readyPod(ns));
    await expectRerun(ns, 'job');
  });

  it.for([[[]], [['--force', '--grace-period=0']]])('when deleted with flags %j', async ([flags], { ns }) => {
    await ns.apply(shellJob('job', LIES_ON_SIGTERM));
    await ns.kubectl('delete', 'pod', (await readyPod(ns)).metadata.name, ...flags);
    await expectRerun(ns, 'job');
  });

  it('when preempted by the scheduler', async ({ ns, onTestFinished }) => {
    const gpu = `example.com/${ns.name}`;
    const [node] = (await api.json({ path: '/api/v1/nodes' })).items;
    const offer = (count) =>
      kubectl(
        'patch',
        'node',
        node.metadata.name,
        '--subresource=status',
        '--type=merge',
        '-p',
        JSON.stringify({ status: { capacity: { [gpu]: count }, allocatable: { [gpu]: count } } }),
      );
    await kubectl('create', 'priorityclass', ns.name, '--value=1000');
    onTestFinished(() => Promise.all([offer(null), kubectl('delete', 'priorityclass', ns.name)]).then(() => undefined));

    const resources = { limits: { [gpu]: 1 } };
    await ns.apply(shellJob('job', LIES_ON_SIGTERM, { trial: { resources } }));
    await expectBlocked(ns, 'job', 'Unschedulable', `Insufficient ${gpu}`);
    await offer('1');
    await readyPod(ns);
    const container = {
      name: 'urgent',
      image: 'local/busybox:latest',
      imagePullPolicy: 'Never',
      command: ['true'],
      resources,
    };
    await ns.apply({
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { name: 'urgent' },
      spec: { priorityClassName: ns.name, restartPolicy: 'Never', containers: [container] },
    });
    await expectRerun(ns, 'job');
    expect(await ns.kubectl('get', 'events')).toContain('Preempted');
  });

  it('alone, when it is one fold of three', async ({ ns }) => {
    await ns.apply(
      shellJob('job', `[ $TRIAL_FOLD != 1 ] && echo loss=$TRIAL_FOLD && exit; X=1; ${LIES_ON_SIGTERM}`, {
        validation: { folds: 3 },
      }),
    );
    await ns.jobWhen(
      'job',
      ({ status }) => status.trials[0].folds.map(({ state }) => state).join() === 'Succeeded,Running,Succeeded',
    );
    await evict(await readyPod(ns));
    const [{ folds, metrics }] = (await ns.ended('job')).status.trials;
    expect([folds.map(({ attempt }) => attempt), metrics]).toEqual([[undefined, 1, undefined], { loss: 1 }]);
  });
});

describe.concurrent('a blocked job says why, and resumes by itself', () => {
  it('after a ResourceQuota', async ({ ns }) => {
    await ns.kubectl('create', 'quota', 'few', '--hard=pods=0');
    await until(async () => (await ns.kubectl('get', 'quota', 'few')).includes('0/0'));
    await ns.apply(shellJob('job', 'echo loss=1', { maxTrials: 4, parallelism: 4 }));
    await expectBlocked(ns, 'job', 'QuotaExceeded', 'exceeded quota: few');
    await ns.kubectl('patch', 'quota', 'few', '-p', '{"spec": {"hard": {"pods": "2"}}}');
    await expectRecovers(ns, 'job');
  });

  it('after admission refused its pods', async ({ ns }) => {
    await kubectl('label', 'namespace', ns.name, 'pod-security.kubernetes.io/enforce=restricted');
    const template = { spec: { securityContext: { runAsUser: 0 } } };
    await ns.apply(shellJob('job', 'echo loss=1', { trial: { template } }));
    await expectBlocked(ns, 'job', 'AdmissionDenied', 'violates PodSecurity');
    await kubectl('label', 'namespace', ns.name, 'pod-security.kubernetes.io/enforce-');
    await expectRecovers(ns, 'job');
  });

  it('after a misspelt field in its template is corrected', async ({ ns }) => {
    await ns.apply(shellJob('job', 'echo loss=1', { trial: { template: { spec: { nodeSelecter: { a: 'b' } } } } }));
    await expectBlocked(ns, 'job', 'InvalidPod', 'nodeSelecter');
    await ns.edit('job', { trial: { template: null } });
    await expectRecovers(ns, 'job');
  });

  it('after its image is corrected, which replaces the pods that never started', async ({ ns }) => {
    await ns.apply(
      shellJob('job', 'echo loss=1', {
        maxTrials: 2,
        parallelism: 2,
        trial: { image: 'localhost/absent:1', imagePullPolicy: 'IfNotPresent' },
      }),
    );
    await expectBlocked(ns, 'job', 'ImagePullFailed', 'localhost/absent');
    await ns.edit('job', { trial: { image: 'local/busybox:latest' } });
    await expectRecovers(ns, 'job');
    await ns.noPods();
  });

  it.for([
    [
      'a variable',
      'CreateContainerConfigError',
      { env: [{ name: 'A', valueFrom: { secretKeyRef: { name: 'keys', key: 'a' } } }] },
    ],
    [
      'a volume',
      'FailedMount',
      {
        template: {
          spec: {
            volumes: [{ name: 'v', secret: { secretName: 'keys' } }],
            containers: [{ name: 'trial', volumeMounts: [{ name: 'v', mountPath: '/v' }] }],
          },
        },
      },
    ],
  ])('after the Secret of %s appears', async ([, reason, trial], { ns }) => {
    await ns.apply(shellJob('job', 'echo loss=1', { trial }));
    await expectBlocked(ns, 'job', reason, 'secret "keys" not found');
    await ns.kubectl('create', 'secret', 'generic', 'keys', '--from-literal=a=b');
    await expectRecovers(ns, 'job');
  });

  it('after its node stops rejecting pods, with few reruns meanwhile', async ({ ns }) => {
    const [{ metadata: node }] = (await api.json({ path: '/api/v1/nodes' })).items;
    const seen = await ns.recordPods();
    const trial = { resources: { requests: { cpu: 900 } }, template: { spec: { nodeName: node.name } } };
    await ns.apply(shellJob('job', 'echo loss=1', { maxFailedTrials: 0, trial }));
    await expectBlocked(ns, 'job', 'RerunBackOff', `on node ${node.name}, OutOfcpu`);
    await ns.jobWhen('job', ({ status }) => status.trials[0].disruptions >= 5);
    const times = [...seen.pods.values()].map(({ metadata }) => Date.parse(metadata.creationTimestamp));
    expect(times[4] - times[2]).toBeGreaterThanOrEqual(5000);
    await ns.edit('job', { trial: { resources: null } });
    await expectRecovers(ns, 'job');
  });

  it("after a queue lets it in, and the wait does not use up the trial's timeout", async ({ ns }) => {
    const template = {
      metadata: { labels: { 'kueue.x-k8s.io/queue-name': 'gpus' }, finalizers: ['example.com/queue'] },
      spec: { schedulingGates: [{ name: 'example.com/queue' }] },
    };
    await ns.apply(shellJob('job', 'echo loss=1', { trial: { template, timeout: '8s' } }));
    const queued = await ns.jobWhen('job', (job) => condition(job, 'Queued'));
    expect([queued.status.reason, condition(queued, 'Blocked')]).toEqual(['Queued', undefined]);
    const [{ metadata }] = await ns.pods('kueue.x-k8s.io/queue-name=gpus');
    await until(() => Date.now() - Date.parse(metadata.creationTimestamp) > 10_000);
    await ns.kubectl('patch', 'pod', metadata.name, '--type=merge', '-p', '{"spec": {"schedulingGates": []}}');
    await expectRecovers(ns, 'job');
    await until(async () => (await ns.pods())[0].metadata.finalizers.join() === 'example.com/queue');
    await ns.kubectl('patch', 'pod', metadata.name, '--type=merge', '-p', '{"metadata": {"finalizers": []}}');
  });
});
