/** The operator itself is killed, upgraded and removed. These tests run one at a time. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { afterAll, expect } from 'vitest';
import { trialSeconds } from '../../client/display/values.ts';
import { HANG, shellJob, until } from '../support/jobs.ts';
import {
  api,
  evict,
  exec,
  helmUpgrade,
  isOwnCluster,
  it,
  kubectl,
  leaderPod,
  Namespace,
  operatorPods,
  scrape,
} from './harness.ts';

const CLUSTER = 'test/kubernetes/cluster.sh';
const LEASE = '/apis/coordination.k8s.io/v1/namespaces/parzen/leases/parzen';
const finished = async (ns, name: string) => (await ns.job(name)).status.counts.succeeded;

async function scaleOperator(replicas: number) {
  await kubectl('-n', 'parzen', 'scale', 'deployment/parzen', `--replicas=${replicas}`);
  await until(async () => (await operatorPods()).length === replicas);
}

async function killOperator() {
  const pod = await until(async () => {
    const leader = await leaderPod();
    return leader?.status.containerStatuses[0].state.running && leader;
  });
  await exec(CLUSTER, ['kill', pod.status.containerStatuses[0].containerID]);
  return pod;
}

function expectRight(status, count: number) {
  expect(
    status.trials.map(({ number, state, params, metrics }) => [number, state, metrics?.loss === params.x]),
  ).toEqual(Array.from({ length: count }, (_, number) => [number, 'Succeeded', true]));
}

afterAll(() => helmUpgrade());

it('ends 100 trials with 100 right results, through ten kills, an API server restart, evictions and deletions', async ({
  ns,
  skip,
}) => {
  skip(!isOwnCluster, 'only cluster.sh can kill a container and restart the API server');
  const seen = await ns.recordPods();
  // The last trial waits to be let go, so that the job cannot end before the last kill.
  const script = `trap 'echo -1 >$TRIAL_RESULT; exit 0' TERM; sleep 2 & wait
    until [ $TRIAL_NUMBER -lt 99 ] || [ -e /tmp/go ]; do sleep 0.1; done
    if [ $((TRIAL_NUMBER % 2)) = 0 ]; then echo $X >$TRIAL_RESULT; else echo loss=$X; fi`;
  await ns.apply(shellJob('chaos', script, { algorithm: 'tpe', maxTrials: 100, parallelism: 6 }));
  for (let kill = 1; kill <= 10; kill++) {
    await until(async () => (await finished(ns, 'chaos')) >= kill * 7, 180);
    const [victim] = (await ns.runningPods()).sort(
      (a, b) => b.metadata.labels['parzen.dev/trial'] - a.metadata.labels['parzen.dev/trial'],
    );
    const disturb =
      kill % 2
        ? evict(victim)
        : ns.kubectl('delete', 'pod', victim.metadata.name, '--wait=false', '--ignore-not-found');
    const [dead] = await Promise.all([killOperator(), disturb]);
    if (kill === 5) await exec(CLUSTER, ['restart-apiserver']);
    // The first time, its container restarts. Then its pod is replaced, to spare the kubelet's growing back-off.
    // A container that is only just restarting misses SIGTERM, so it gets no grace period to sit out.
    if (kill > 1) await kubectl('-n', 'parzen', 'delete', 'pod', dead.metadata.name, '--now');
    // The second time, the successor waits for the lease to expire. Then that wait is spared too.
    if (kill > 2) await api.send({ method: 'DELETE', path: LEASE });
  }
  await until(async () => {
    for (const { metadata } of await ns.pods('parzen.dev/trial=99'))
      await ns.kubectl('exec', metadata.name, '--', 'touch', '/tmp/go').catch(() => undefined);
    return (await ns.job('chaos')).status.completionTime;
  }, 240);
  const { status } = await ns.ended('chaos');
  expectRight(status, 100);
  expect(status.trials.some(({ disruptions }) => disruptions)).toBe(true);
  expect(seen.mostAtOnce, seen.mostAtOnce.join(' ')).toHaveLength(6);
  await ns.noPods();
});

it('counts a trial that runs through a restart in full, and the trials before it not again', async ({ ns }) => {
  const script = 'sleep 2; until [ $TRIAL_NUMBER = 0 ] || [ -e /tmp/go ]; do sleep 0.1; done; echo loss=1';
  await ns.apply(shellJob('job', script, { maxTrials: 2 }));
  await ns.jobWhen('job', ({ status }) => status?.trials[1]?.state === 'Running');
  await scaleOperator(0);
  await scaleOperator(1);
  const [{ metadata }] = await ns.pods('parzen.dev/trial=1');
  await ns.kubectl('exec', metadata.name, '--', 'touch', '/tmp/go');
  const { trials, usage } = (await ns.ended('job')).status;
  const [before, across] = trials.map(trialSeconds);
  expect([usage.seconds, usage.unmeasured]).toEqual([before + across, undefined]);
  expect(await ns.counter('trial_seconds')).toBe(across);
});

it('goes on after an API server restart, without being restarted itself', async ({ ns, skip }) => {
  skip(!isOwnCluster, 'only cluster.sh can restart the API server');
  const containerOf = async () => (await until(leaderPod)).status.containerStatuses[0].containerID;
  await ns.apply(shellJob('job', 'echo loss=$X', { maxTrials: 6, parallelism: 2 }));
  await until(() => finished(ns, 'job'));
  const before = await containerOf();
  await exec(CLUSTER, ['restart-apiserver']);
  expectRight((await ns.ended('job', 180)).status, 6);
  expect(await containerOf()).toBe(before);
});

it("prunes across its own restart and a log stream that the API server's restart breaks", async ({ ns, skip }) => {
  skip(!isOwnCluster, 'only cluster.sh can restart the API server');
  const script = `echo "step=1 loss=1"; [ $TRIAL_NUMBER -lt 6 ] && echo "step=3 loss=0.5" && exit
    trap 'exit 0' TERM; until [ -e /tmp/go ]; do sleep 0.1; done; echo "step=3 loss=5"; ${HANG}`;
  await ns.apply(shellJob('job', script, { maxTrials: 7, parallelism: 7, pruning: { algorithm: 'asha' } }));
  await ns.jobWhen(
    'job',
    ({ status }) => status.counts.running === 1 && status.trials[6].curve && status.progress === '6/7',
  );
  await kubectl('-n', 'parzen', 'delete', 'pod', '-l', 'app.kubernetes.io/name=parzen');
  await until(async () => (await scrape()).includes('resource="pods/log"'));
  await exec(CLUSTER, ['restart-apiserver']);
  const [{ metadata }] = await ns.pods('parzen.dev/trial=6');
  await until(() => ns.kubectl('exec', metadata.name, '--', 'touch', '/tmp/go').then(() => true));
  expect((await ns.ended('job')).status.trials[6]).toMatchObject({
    state: 'Pruned',
    curve: [
      [1, 1],
      [3, 5],
    ],
  });
});

it('loses nothing to an upgrade to two replicas in mid-job, and a clean stop hands over at once', async ({ ns }) => {
  await ns.apply(shellJob('job', 'sleep 1; echo loss=$X', { maxTrials: 24, parallelism: 2 }));
  await until(() => finished(ns, 'job'));
  await helmUpgrade('replicaCount=2', 'logLevel=debug');
  await until(async () => (await operatorPods()).length === 2);
  const leader = await until(leaderPod);
  const standby = (await operatorPods()).find(({ metadata }) => metadata.uid !== leader.metadata.uid);
  expect(await kubectl('-n', 'parzen', 'logs', standby.metadata.name)).not.toMatch(/"leading"|"step"/);
  const { stdout: log } = spawn('kubectl', ['-n', 'parzen', 'logs', '-f', leader.metadata.name]);
  // Once the pod is gone, so is its log.
  await once(log, 'readable');
  const lastWords = text(log);
  await kubectl('-n', 'parzen', 'delete', 'pod', leader.metadata.name);
  await until(async () => (await leaderPod()).metadata.uid !== leader.metadata.uid);
  expect(
    (await lastWords)
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).msg)
      .slice(-1),
  ).toEqual(['stopped']);
  expect(await scrape()).toContain('parzen_leader 1');
  const { status } = await ns.ended('job', 180);
  expectRight(status, 24);
  expect(status.trials.filter(({ attempt }) => attempt)).toEqual([]);
  await helmUpgrade();
});

it('while down, loses no result, hinders no other pod, and lets a job be deleted', async ({ ns }) => {
  const gated = `trap 'echo -1 >$TRIAL_RESULT; exit 0' TERM; case $HOSTNAME in *-0) until [ -e /tmp/go ]; do sleep 0.1; done;; esac; echo $X >$TRIAL_RESULT`;
  await ns.apply(shellJob('kept', gated, { maxTrials: 2, parallelism: 2 }));
  await ns.apply(shellJob('doomed', HANG));
  await ns.runningPods(3);
  await scaleOperator(0);
  const names = (await ns.pods('parzen.dev/job=kept')).map(({ metadata }) => metadata.name);
  await ns.kubectl('exec', names[0], '--', 'touch', '/tmp/go').catch(() => undefined);
  await ns.kubectl('wait', 'pod', names[0], '--for=jsonpath={.status.phase}=Succeeded', '--timeout=60s');
  await ns.kubectl('delete', 'pod', ...names, '--wait=false');
  await ns.kubectl('delete', 'tj/doomed');
  await ns.kubectl(
    'run',
    'other',
    '--image=local/busybox:latest',
    '--image-pull-policy=Never',
    '--restart=Never',
    '--attach',
    '--',
    'true',
  );
  await until(async () => (await ns.pods()).every(({ metadata }) => metadata.deletionGracePeriodSeconds === 0));
  await scaleOperator(1);
  const { status } = await ns.ended('kept');
  expectRight(status, 2);
  expect(status.trials.map(({ disruptions }) => disruptions)).toEqual([undefined, 1]);
  await ns.noPods();
});

it('has no more rights than it needs, and gives users theirs through the built-in roles', async ({ ns }) => {
  const can = (user: string, ...what: string[]) =>
    ns.kubectl('auth', 'can-i', '--as', user, ...what).then(
      () => true,
      () => false,
    );
  const operator = 'system:serviceaccount:parzen:parzen';
  for (const role of ['view', 'edit', 'admin'])
    await ns.kubectl('create', 'rolebinding', role, '--clusterrole', role, '--user', role);
  const granted = [
    [operator, 'create', 'pods'],
    ['view', 'list', 'trialarchives'],
    ['edit', 'create', 'tj'],
    ['edit', 'get', 'tj'],
    ['admin', 'delete', 'tj'],
  ];
  for (const question of granted) await until(() => can(...question));
  const denied = [
    [operator, 'get', 'secrets'],
    [operator, 'update', 'tj'],
    [operator, 'create', 'pods', '--subresource=exec'],
    ['view', 'create', 'tj'],
    ['admin', 'update', 'tj', '--subresource=status'],
  ];
  for (const question of denied) expect(await can(...question), question.join(' ')).toBe(false);
});

it('can be confined to namespaces with Roles only; uninstalled, it keeps the jobs and blocks no namespace', async ({
  ns,
  onTestFinished,
}) => {
  const outside = await new Namespace().create();
  onTestFinished(() => outside.delete());
  await helmUpgrade(`watchNamespaces={${ns.name},default}`);
  await until(async () => (await operatorPods()).length === 1);
  expect(
    await kubectl('get', 'clusterroles,clusterrolebindings', '-l', 'app.kubernetes.io/name=parzen', '-o', 'name'),
  ).toBe('');
  await outside.apply(shellJob('job', 'echo loss=$X'));
  await ns.apply(shellJob('job', `[ $TRIAL_NUMBER = 0 ] && echo loss=1 && exit; ${HANG}`, { maxTrials: 2 }));
  await ns.jobWhen('job', ({ status }) => status.best && status.counts.running);
  expect((await outside.job('job')).status.observedGeneration).toBe(0);

  await exec('helm', ['uninstall', 'parzen', '-n', 'parzen', '--wait']);
  expect((await ns.job('job')).status.best.value).toBe(1);
  expect((await ns.runningPods()).length).toBe(1);
  expect((await ns.pods()).flatMap(({ metadata }) => metadata.finalizers ?? [])).toEqual([]);
  await kubectl('delete', 'namespace', ns.name, '--timeout=2m');
  await helmUpgrade();
  expectRight((await outside.ended('job')).status, 1);
});
