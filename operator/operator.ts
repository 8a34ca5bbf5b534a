/** Puts the operator together. It waits for the lease, runs jobs while it holds it, and releases it at the end. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { ApiCluster } from './controller/cluster/api-cluster.ts';
import { Caches } from './controller/cluster/caches.ts';
import { Kinds } from './controller/cluster/kinds.ts';
import { Controller } from './controller/controller.ts';
import { eventRecorder } from './controller/jobs/event-recorder.ts';
import { SearchPool } from './controller/search-threads/search-pool.ts';
import type { Credentials } from './kube/credentials/credentials.ts';
import { Elector } from './kube/lease.ts';
import { WorkQueue } from './kube/queue.ts';
import { keyOf, resourceOf } from './kube/resource.ts';
import { Transport, type CallListener } from './kube/transport.ts';
import { mlflowFor, type Settings } from './settings.ts';
import { Metrics } from './telemetry/metrics.ts';
import { MlflowObserver } from './telemetry/mlflow/observer.ts';
import { serveTelemetry } from './telemetry/server.ts';

/** Steps mostly wait for the network, so many at once cost little, and slow jobs cannot take every place. */
const STEPS_AT_ONCE = 32;
/**
 * How long running steps get to finish when leadership ends. Every write is guarded by a version or a name, so a step
 * that is cut short does no harm.
 */
const DRAIN_MS = 1000;

/**
 * Forces a full garbage collection, since V8 does not reliably give back the memory that a burst of jobs took. The
 * image exposes `gc`.
 */
function shrinkHeap(): void {
  globalThis.gc?.({ type: 'major', execution: 'sync', flavor: 'last-resort' });
}

export class Operator {
  readonly #settings: Settings;
  readonly #log: Logger;
  readonly #transport: Transport;
  readonly #kinds: Kinds;
  readonly #elector: Elector;
  readonly #metrics: Metrics;
  #term: { caches: Caches; queue: WorkQueue } | undefined;

  constructor(settings: Settings, credentials: Credentials, log: Logger) {
    const { name, identity } = settings;
    this.#settings = settings;
    this.#log = log;
    const listener: CallListener = ({ method = 'GET', path }, code) =>
      this.#metrics.requested(method, resourceOf(path), code);
    this.#transport = new Transport(credentials, listener);
    const deployment = { namespace: credentials.namespace, name };
    this.#kinds = new Kinds(this.#transport, deployment);
    // The lease has a transport of its own, so that a renewal never waits in line.
    this.#elector = new Elector(new Transport(credentials, listener), { ...deployment, identity, log });
    this.#metrics = new Metrics({
      jobs: () => this.#term?.caches.allJobs() ?? [],
      queueDepth: () => this.#term?.queue.depth ?? 0,
      isLeader: () => this.#elector.isLeader,
    });
  }

  /** Resolves once the signal is aborted and the lease is released. */
  async run(signal: AbortSignal): Promise<void> {
    // A standby counts as ready, or a rolling update would wait for ever.
    const isReady = (): boolean => this.#elector.isConnected && (this.#term?.caches.isSynced ?? true);
    const server = await serveTelemetry(this.#settings.port, this.#metrics, isReady);
    this.#log.info({ identity: this.#settings.identity, namespaces: this.#settings.namespaces }, 'started');
    while (await this.#elector.acquire(signal)) await this.#lead(signal);
    await this.#elector.release();
    server.close();
    this.#log.info({}, 'stopped');
  }

  /** Each period as leader starts from fresh lists, so that it sees all that the last leader wrote. */
  async #lead(signal: AbortSignal): Promise<void> {
    const log = this.#log;
    const metrics = this.#metrics;
    const queue: WorkQueue = new WorkQueue((key) => this.#step(controller, key), {
      concurrency: STEPS_AT_ONCE,
      // A job that was just created or edited goes first, since its user is probably watching.
      isUrgent(key) {
        const job = caches.job(key);
        return job !== undefined && job.status?.observedGeneration !== job.metadata.generation;
      },
      onError(job, err) {
        metrics.reconcileFailed();
        log.error({ job, err }, 'a step failed and will be tried again');
      },
    });
    const wake = (key: string): void => queue.add(key);
    const caches = new Caches(this.#settings.namespaces, wake);
    const pool = new SearchPool((seconds) => metrics.suggested(seconds), shrinkHeap);
    const cluster = new ApiCluster(this.#transport, caches, this.#kinds);
    const controller = new Controller({
      cluster,
      log,
      wake,
      image: this.#settings.image,
      defaults: this.#settings.defaults,
      newSuggester: () => pool.newSuggester(),
      countUsage: (namespace, usage) => metrics.used(namespace, usage),
      observersFor: (job) => [
        metrics,
        eventRecorder(job, cluster, log),
        new MlflowObserver(mlflowFor(this.#settings, job.namespace), () => wake(keyOf(job))),
      ],
    });

    log.info({}, 'leading');
    this.#term = { caches, queue };
    const watching = new AbortController();
    const watches = caches.watch(this.#transport, log, watching.signal);
    await this.#elector.hold(signal);
    if (!signal.aborted) log.warn({}, 'lost the lease');

    this.#term = undefined;
    watching.abort();
    await Promise.race([Promise.all([queue.stop(), watches]), sleep(DRAIN_MS)]);
    controller.close();
    pool.close();
  }

  async #step(controller: Controller, job: string): Promise<number> {
    if (!this.#elector.isLeader) return DRAIN_MS;
    const began = performance.now();
    try {
      return await controller.reconcile(job);
    } finally {
      const ms = performance.now() - began;
      this.#metrics.reconciled(ms / 1000);
      this.#log.debug({ job, ms }, 'step');
    }
  }
}
