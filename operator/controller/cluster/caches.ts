import { awaitsMlflow } from '../../api/status/mlflow-condition.ts';
import { hasEnded } from '../../api/status/status.ts';
import { ANNOTATIONS, JOBS, LABELS } from '../../contract/names.ts';
import { type Pod } from '../../contract/pod.ts';
import { Cache } from '../../kube/cache.ts';
import type { Log } from '../../kube/log.ts';
import { keyOf, pathOf, PODS, type KubeObject } from '../../kube/resource.ts';
import type { Transport } from '../../kube/transport.ts';
import { watch, type WatchHandler } from '../../kube/watch.ts';
import type { StoredJob } from './cluster.ts';
import { trimPod } from './trim-pod.ts';

/** Jobs can be half a megabyte each. */
const JOBS_PER_PAGE = 50;

/** Drops the trials of a job that has ended, to save memory. */
export function trimJob(job: StoredJob): StoredJob {
  const { status, metadata } = job;
  if (!status || !hasEnded(status) || status.observedGeneration !== metadata.generation || awaitsMlflow(status))
    return job;
  const { name, namespace, uid, generation, resourceVersion, creationTimestamp, deletionTimestamp, finalizers } =
    metadata;
  const transfer = metadata.annotations?.[ANNOTATIONS.transferUntil];
  const annotations = transfer ? { [ANNOTATIONS.transferUntil]: transfer } : undefined;
  return {
    ...job,
    metadata: {
      name,
      namespace,
      uid,
      generation,
      resourceVersion,
      creationTimestamp,
      deletionTimestamp,
      finalizers,
      annotations,
    },
    status: { ...status, trials: [], paretoFront: undefined },
    isTrimmed: true,
  };
}

function jobKeyOf({ metadata: { namespace, labels } }: Pod): string {
  return keyOf({ namespace, name: labels?.[LABELS.job] ?? '' });
}

export function handlerFor<T extends KubeObject>(
  cache: Cache<T>,
  trim: (object: T) => T,
  onList: () => void,
): WatchHandler<T, T> {
  return {
    trim,
    listed(objects, version) {
      cache.listed(objects, version);
      onList();
    },
    changed: (object, version) => cache.changed(object, version),
    deleted: (object, version) => cache.deleted(object, version),
  };
}

interface Scope {
  jobs: Cache<StoredJob>;
  pods: Cache<Pod>;
}

/** The jobs and trial pods of every watched namespace. */
export class Caches {
  /** One scope for each namespace, or a single one under `undefined` for the whole cluster. */
  readonly #scopes = new Map<string | undefined, Scope>();
  readonly #ready = new Set<Scope>();
  readonly #onChange: (jobKey: string) => void;

  /**
   * `onChange` is called for a namespace only once its jobs and its pods have been listed. A namespace that cannot be
   * listed delays no other.
   */
  constructor(namespaces: readonly string[], onChange: (jobKey: string) => void) {
    this.#onChange = onChange;
    for (const namespace of namespaces.length > 0 ? namespaces : [undefined]) {
      const notify = (key: string): void => {
        if (this.#ready.has(scope)) onChange(key);
      };
      const scope: Scope = {
        jobs: new Cache(({ metadata }) => keyOf(metadata), notify),
        pods: new Cache(jobKeyOf, notify),
      };
      this.#scopes.set(namespace, scope);
    }
  }

  get isSynced(): boolean {
    return this.#ready.size === this.#scopes.size;
  }

  /** Keeps the caches up to date. Resolves once the signal is aborted. */
  async watch(transport: Transport, log: Log, signal: AbortSignal): Promise<void> {
    const watches = [...this.#scopes].flatMap(([namespace, scope]) => {
      const onList = (): void => this.#open(scope);
      const jobs = { path: pathOf(JOBS, namespace), pageSize: JOBS_PER_PAGE, log, signal };
      const pods = { path: pathOf(PODS, namespace), query: { labelSelector: LABELS.jobUid }, log, signal };
      return [
        watch(transport, jobs, handlerFor(scope.jobs, trimJob, onList)),
        watch(transport, pods, handlerFor(scope.pods, trimPod, onList)),
      ];
    });
    await Promise.all(watches);
  }

  job(key: string): StoredJob | undefined {
    return this.#scopeOf(key)?.jobs.get(key);
  }

  pods(jobKey: string): Pod[] {
    return this.#scopeOf(jobKey)?.pods.group(jobKey) ?? [];
  }

  allJobs(): StoredJob[] {
    return [...this.#scopes.values()].flatMap(({ jobs }) => [...jobs.all()]);
  }

  assumeJob(job: StoredJob): void {
    this.#scopeOf(keyOf(job.metadata))?.jobs.assume(trimJob(job));
  }

  /**
   * Caches a pod from the answer to a request. A pod without the job's label is skipped, since the watch would never
   * report its deletion.
   */
  assumePod(pod: Pod): void {
    if (pod.metadata.labels?.[LABELS.jobUid]) this.#scopeOf(keyOf(pod.metadata))?.pods.assume(pod);
  }

  #open(scope: Scope): void {
    if (this.#ready.has(scope) || !scope.jobs.isSynced || !scope.pods.isSynced) return;
    this.#ready.add(scope);
    const activeFirst = [...scope.jobs.all()].sort((a, b) => Number(a.isTrimmed ?? 0) - Number(b.isTrimmed ?? 0));
    for (const job of activeFirst) this.#onChange(keyOf(job.metadata));
    for (const pod of scope.pods.all()) this.#onChange(jobKeyOf(pod));
  }

  #scopeOf(key: string): Scope | undefined {
    return this.#scopes.get(undefined) ?? this.#scopes.get(key.slice(0, key.indexOf('/')));
  }
}
