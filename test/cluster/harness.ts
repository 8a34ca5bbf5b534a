/** What the cluster tests share. They expect what test/kubernetes/with-cluster.sh sets up. */
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { test } from 'vitest';
import { ARCHIVES, JOBS } from '../../operator/contract/names.ts';
import { loadCredentials } from '../../operator/kube/credentials/load.ts';
import { EVENTS, pathOf, PODS } from '../../operator/kube/resource.ts';
import { ignoring, Transport } from '../../operator/kube/transport.ts';
import { watch } from '../../operator/kube/watch.ts';
import { until } from '../support/jobs.ts';

if (!process.env.PARZEN_CLUSTER)
  throw new Error('these tests disrupt their cluster: run them with npm run test:cluster');

export const api = new Transport(await loadCredentials());
export const isOwnCluster = process.env.PARZEN_CLUSTER === 'own';

/** Resolves to stdout, and rejects with stderr. */
export function exec(program: string, args: string[], input?: string | Buffer): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { maxBuffer: 2 ** 28 }, (error, stdout, stderr) =>
      error ? reject(new Error(stderr || error.message)) : resolve(stdout),
    );
    child.stdin!.on('error', () => undefined).end(input);
  });
}

export const kubectl = (...args: string[]) => exec('kubectl', args);

/** Changes the chart's values. With no arguments, puts them back. */
export function helmUpgrade(...settings: string[]) {
  const values = ['image.tag=dev', ...settings].flatMap((setting) => ['--set', setting]);
  return exec('helm', [
    'upgrade',
    '--install',
    'parzen',
    'charts/parzen',
    '-n',
    'parzen',
    '--reset-values',
    '--wait',
    '--force-conflicts',
    '--server-side=true',
    ...values,
  ]);
}

export function evict({ metadata: { name, namespace } }) {
  const body = { apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } };
  return api.send({ method: 'POST', path: pathOf(PODS, namespace, name, 'eviction'), body }).catch(ignoring(404));
}

export async function operatorPods() {
  const query = { labelSelector: 'app.kubernetes.io/name=parzen' };
  return (await api.json({ path: pathOf(PODS, 'parzen'), query })).items;
}

export async function leaderPod() {
  const lease = await api.json({ path: '/apis/coordination.k8s.io/v1/namespaces/parzen/leases/parzen' });
  return (await operatorPods()).find(({ metadata }) => lease.spec.holderIdentity?.startsWith(`${metadata.name}_`));
}

/** The leader's /metrics. */
export async function scrape() {
  const { metadata } = await until(leaderPod);
  return kubectl(
    'get',
    '--raw',
    pathOf(PODS, 'parzen', metadata.name, 'proxy', 'metrics').replace('/proxy', ':8080/proxy'),
  );
}

export class Namespace {
  name = `test-${randomBytes(4).toString('hex')}`;
  #stop = new AbortController();

  async create(labels = {}) {
    await api.send({ method: 'POST', path: '/api/v1/namespaces', body: { metadata: { name: this.name, labels } } });
    await until(() => api.json({ path: `/api/v1/namespaces/${this.name}/serviceaccounts/default` }));
    return this;
  }

  async delete() {
    this.#stop.abort();
    await api.send({ method: 'DELETE', path: `/api/v1/namespaces/${this.name}` }).catch(ignoring(404, 409));
  }

  /** A kubeconfig for this namespace, whose user has only the `edit` role there. */
  async editorConfig() {
    await this.kubectl('create', 'rolebinding', 'editor', '--clusterrole=edit', '--user=editor');
    const config = JSON.parse(await this.kubectl('config', 'view', '--flatten', '-o', 'json'));
    config.users[0].user.as = 'editor';
    config.contexts[0].context.namespace = this.name;
    return config;
  }

  /** The operator's counter of this name, for this namespace. */
  async counter(name: string) {
    return Number(new RegExp(`^parzen_${name}_total{namespace="${this.name}"} (.*)`, 'm').exec(await scrape())[1]);
  }

  kubectl(...args: string[]) {
    return kubectl('-n', this.name, ...args);
  }

  apply(manifest: object | string | Buffer, ...flags: string[]) {
    const input = typeof manifest === 'string' || Buffer.isBuffer(manifest) ? manifest : JSON.stringify(manifest);
    return exec('kubectl', ['-n', this.name, 'apply', '-f', '-', ...flags], input);
  }

  edit(job: string, spec: object) {
    const headers = { 'content-type': 'application/merge-patch+json' };
    return api.json({ method: 'PATCH', path: pathOf(JOBS, this.name, job), headers, body: { spec } });
  }

  job(name: string) {
    return api.json({ path: pathOf(JOBS, this.name, name) }).catch(ignoring(404));
  }

  /** The job, once the operator has seen its latest edit and it passes the check. */
  async jobWhen(name: string, check: (job) => unknown, seconds?: number) {
    let job;
    const passes = async () => {
      job = await this.job(name);
      return job.status.observedGeneration === job.metadata.generation && check(job);
    };
    await until(passes, seconds).catch(() => {
      throw new Error(`${check.toString()} never held for ${JSON.stringify(job?.status, null, 1)?.slice(0, 4000)}`);
    });
    return job;
  }

  ended(name: string, seconds?: number) {
    return this.jobWhen(name, ({ status }) => status.completionTime, seconds);
  }

  async pods(labelSelector = 'parzen.dev/job') {
    return (await api.json({ path: pathOf(PODS, this.name), query: { labelSelector } })).items;
  }

  runningPods(count = 1) {
    return until(async () => {
      const running = (await this.pods()).filter((pod) => isRunning(pod) && !pod.metadata.deletionTimestamp);
      return running.length >= count && running;
    });
  }

  /** Waits until no pod is left, other than those that a job keeps for the logs of its best trial and its refit. */
  noPods() {
    const hasBestLog = async ({ metadata: { name, labels } }) => {
      const job = labels['parzen.dev/kept'] === 'succeeded' && (await this.job(labels['parzen.dev/job']));
      if (!job || job.metadata.uid !== labels['parzen.dev/job-uid']) return false;
      const { best, trials } = job.status;
      const trial = trials.find(({ number }) => number === best?.number);
      const isWorker = (trial?.folds ?? [trial]).some((run) => run?.worker === name);
      return isWorker || [String(best?.number), 'refit'].includes(labels['parzen.dev/trial']);
    };
    return until(async () => (await Promise.all((await this.pods()).map(hasBestLog))).every(Boolean));
  }

  /** Like `noPods`, and then waits until each trial's resource of these kinds that is left still has a pod. */
  async noResources(kinds: string) {
    await this.noPods();
    const attemptOf = ({ metadata: { labels } }) => `${labels['parzen.dev/job-uid']}/${labels['parzen.dev/attempt']}`;
    await until(async () => {
      const kept = (await this.pods()).map(attemptOf);
      const { items } = JSON.parse(await this.kubectl('get', kinds, '-l', 'parzen.dev/attempt', '-o', 'json'));
      return items.every((resource) => kept.includes(attemptOf(resource)));
    });
  }

  async archives() {
    return (await api.json({ path: pathOf(ARCHIVES, this.name) })).items;
  }

  async events(job: string) {
    const query = { fieldSelector: `involvedObject.kind=TuningJob,involvedObject.name=${job}` };
    return (await api.json({ path: pathOf(EVENTS, this.name), query })).items;
  }

  /** Follows the trial pods from now on: every one seen, and the largest set that was ever unfinished at once. */
  async recordPods() {
    const record = { pods: new Map(), mostAtOnce: [] };
    const live = new Map();
    const see = (pod, isGone = false) => {
      const { uid, name, deletionTimestamp } = pod.metadata;
      record.pods.set(uid, pod);
      const hasEnded = isGone || pod.status.containerStatuses?.[0].state.terminated || pod.status.phase === 'Failed';
      // A pod that is deleted before it starts never runs.
      if (hasEnded || (deletionTimestamp && !isRunning(pod))) live.delete(uid);
      else live.set(uid, name);
      if (live.size > record.mostAtOnce.length) record.mostAtOnce = [...live.values()];
    };
    const log = { info: () => undefined, warn: () => undefined };
    const options = {
      path: pathOf(PODS, this.name),
      query: { labelSelector: 'parzen.dev/job' },
      log,
      signal: this.#stop.signal,
    };
    await new Promise((resolve) => {
      void watch(api, options, {
        trim: (pod) => pod,
        // A restarted API server cannot replay the pods that ended meanwhile, so the watch lists again.
        listed: (pods) => {
          live.clear();
          for (const pod of pods) see(pod);
          resolve();
        },
        changed: (pod) => see(pod),
        deleted: (pod) => see(pod, true),
      });
    });
    return record;
  }
}

const isRunning = (pod) => pod.status.containerStatuses?.some(({ state }) => state.running);

/** A test that gets a namespace of its own, as `ns`. */
export const it = test.extend<{ ns: Namespace }>({
  // eslint-disable-next-line no-empty-pattern -- vitest reads a fixture's dependencies from this pattern
  ns: async ({}, use) => {
    const ns = await new Namespace().create();
    await use(ns);
    await ns.delete();
  },
});
