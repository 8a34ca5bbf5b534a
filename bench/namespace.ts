/** A namespace to measure in, on the cluster that test/kubernetes/with-cluster.sh sets up. */
import { randomBytes } from 'node:crypto';
import { EventEmitter, on } from 'node:events';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { API_VERSION, type TuningJob } from '../operator/api/job.ts';
import { JOBS } from '../operator/contract/names.ts';
import type { Pod } from '../operator/contract/pod.ts';
import { loadCredentials } from '../operator/kube/credentials/load.ts';
import { pathOf, PODS, type KubeObject, type Page, type Resource } from '../operator/kube/resource.ts';
import { METADATA_ONLY, Transport } from '../operator/kube/transport.ts';
import { watch } from '../operator/kube/watch.ts';

if (!process.env.PARZEN_CLUSTER) throw new Error('this loads its cluster heavily: run it through its npm script');

export const api = new Transport(await loadCredentials());

/** The jobs of one-second trials that the overhead is measured on. */
export const TRIAL_COUNTS = [
  { count: 15, parallelism: 1 },
  { count: 40, parallelism: 4 },
];

export async function until<T>(read: () => Promise<T | undefined | false>, everyMs = 200, seconds = 1800): Promise<T> {
  for (const end = Date.now() + seconds * 1000; Date.now() < end;) {
    const value = await read();
    if (value) return value;
    await sleep(everyMs);
  }
  throw new Error(`gave up waiting for ${read.toString()}`);
}

export async function operatorPods(): Promise<Pod[]> {
  const query = { labelSelector: 'app.kubernetes.io/name=parzen' };
  return (await api.json<Page<Pod>>({ path: pathOf(PODS, 'parzen'), query })).items;
}

/** Returns a function that sums the series of a metric whose labels match. */
export async function scrape(): Promise<(name: string, labels?: RegExp) => number> {
  const lines = (
    await text(await api.stream({ path: '/api/v1/namespaces/parzen/services/parzen-metrics:8080/proxy/metrics' }))
  ).split('\n');
  return (name, labels = /(?:)/) =>
    lines
      .filter((line) => /^\w+/.exec(line)?.[0] === name && labels.test(line))
      .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

export async function operatorWrites(): Promise<number> {
  return (await scrape())('parzen_api_requests_total', /^(?!.*(method="GET"|resource="leases"))/);
}

export function hasEnded(pod: Pod): boolean {
  return Boolean(pod.status?.containerStatuses?.[0]?.state?.terminated);
}

export class BenchNamespace {
  readonly name = `bench-${randomBytes(4).toString('hex')}`;
  /** Emits `created` and `ended` once for each pod, as soon as the watch shows it. */
  readonly pods = new EventEmitter<{ created: [Pod]; ended: [Pod] }>();
  readonly #stop = new AbortController();

  static async open(): Promise<BenchNamespace> {
    const ns = new BenchNamespace();
    await api.send({ method: 'POST', path: '/api/v1/namespaces', body: { metadata: { name: ns.name } } });
    await until(() => api.json({ path: `/api/v1/namespaces/${ns.name}/serviceaccounts/default` }).catch(() => false));
    const stages = new Map<string, 'created' | 'ended'>();
    await ns.follow<Pod>(PODS, (pod) => {
      const [before, stage] = [stages.get(pod.metadata.uid), hasEnded(pod) ? 'ended' : 'created'] as const;
      stages.set(pod.metadata.uid, stage);
      if (!before) ns.pods.emit('created', pod);
      if (stage === 'ended' && before !== stage) ns.pods.emit('ended', pod);
    });
    return ns;
  }

  /** Calls `changed` for each change of an object of this resource. Resolves once the watch has begun. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller knows the resource's type
  follow<T extends KubeObject>(resource: Resource, changed: (object: T) => void): Promise<unknown> {
    const options = {
      path: pathOf(resource, this.name),
      log: { info: () => 0, warn: () => 0 },
      signal: this.#stop.signal,
    };
    return new Promise<void>((resolve) => {
      // A watch that falls too far behind lists again, and what it missed is only in that list.
      const listed = (objects: T[]): void => {
        for (const object of objects) changed(object);
        resolve();
      };
      void watch<T, T>(api, options, { trim: (object) => object, listed, changed, deleted: () => 0 });
    });
  }

  create(resource: Resource, body: object): Promise<void> {
    return api.send({ method: 'POST', path: pathOf(resource, this.name), headers: METADATA_ONLY, body });
  }

  createJob(name: string, spec: object): Promise<void> {
    return this.create(JOBS, { apiVersion: API_VERSION, kind: 'TuningJob', metadata: { name }, spec });
  }

  /** Tunes three floats with the default algorithm. Resolves at the last result. */
  async runTrials(trial: object, maxTrials: number, parallelism: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<undefined>();
    await this.follow<TuningJob>(JOBS, ({ status }) => status?.counts.succeeded === maxTrials && resolve(undefined));
    const space = ['a', 'b', 'c'].map((name) => ({ name, type: 'float', min: 0, max: 1 }));
    await this.createJob('bench', { space, maxTrials, parallelism, trial });
    await promise;
  }

  job(name: string): Promise<TuningJob> {
    return api.json({ path: pathOf(JOBS, this.name, name) });
  }

  /** The baseline: it keeps pods in flight, with nothing stored. Resolves when the last container ends. */
  async bareLoop(
    spec: object,
    count: number,
    parallelism: number,
    afterEach?: (pod: Pod) => Promise<unknown>,
  ): Promise<void> {
    let created = 0;
    let ended = 0;
    const endings = on(this.pods, 'ended') as AsyncIterable<[Pod]>;
    const next = (): Promise<void> =>
      this.create(PODS, {
        metadata: { name: `bare-${created++}` },
        spec: { restartPolicy: 'Never', automountServiceAccountToken: false, ...spec },
      });
    for (let slot = 0; slot < parallelism; slot++) void next();
    for await (const [pod] of endings) {
      if (created < count) void next();
      void afterEach?.(pod);
      if (++ended === count) return;
    }
  }

  /** Deletes the namespace and waits for its pods to go, so that their removal does not slow the next measurement. */
  async close(): Promise<void> {
    this.#stop.abort();
    const { items } = await api.json<Page<Pod>>({ path: pathOf(PODS, this.name) });
    await api.send({ method: 'DELETE', path: `/api/v1/namespaces/${this.name}` });
    if (items.length > 0)
      await until(async () => (await api.json<Page<Pod>>({ path: pathOf(PODS, this.name) })).items.length === 0, 1000);
  }
}
