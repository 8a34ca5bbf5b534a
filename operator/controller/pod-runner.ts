import type { Spec } from '../api/spec/spec.ts';
import { controlOf } from '../contract/control.ts';
import { metricsAddition } from '../contract/manifests/metrics-addition.ts';
import { podManifest, type PodAddition } from '../contract/manifests/pod-manifest.ts';
import { folderAddition, uploadAddition } from '../contract/manifests/workspace-additions.ts';
import { LABELS, podName, type JobRef } from '../contract/names.ts';
import { isWorker, type Pod } from '../contract/pod.ts';
import { settleAll } from '../engine/act/settle.ts';
import { resultIsInLog } from '../engine/results/outcome.ts';
import type { Disposal, Launch } from '../engine/state/actions.ts';
import { attemptKey, type Attempt, type RunWithId } from '../engine/state/attempt.ts';
import type { AttemptLog, LogNeed } from '../engine/state/log.ts';
import { keyOf } from '../kube/resource.ts';
import { hasCode } from '../kube/transport.ts';
import type { ClusterRunner, RunnerParts } from './cluster-runner.ts';
import { asRefusal } from './cluster/refusal.ts';
import type { UnreadMessage } from './cluster/reminders.ts';
import { LogReaders } from './logs/log-readers.ts';
import { disposeOfPods } from './pods/disposal.ts';
import { NodeHealth } from './pods/node-health.ts';
import { observePod } from './pods/pod-progress.ts';
import { isOnNode, StartWarnings } from './pods/start-warnings.ts';
import { WorkerPods } from './workers/worker-pods.ts';

/** How often to read a pod that the watch cannot see, because someone removed its labels. */
const UNWATCHED_RECHECK_MS = 10_000;

function usedResultFile({ progress }: Attempt): boolean {
  return progress.kind === 'exited' && progress.exitCode === 0 && !resultIsInLog(progress);
}

/**
 * Picks the pods that run this job's attempts. Copies of such pods, and the pods of another job of the same name, are
 * left out.
 */
export function observeOwnPods(job: JobRef, pods: Pod[], now: number): [Pod, Attempt][] {
  return pods.flatMap((pod): [Pod, Attempt][] => {
    const attempt = pod.metadata.labels?.[LABELS.jobUid] === job.uid ? observePod(pod, now) : undefined;
    return attempt && pod.metadata.name === (attempt.worker ?? podName(job, attempt.id)) ? [[pod, attempt]] : [];
  });
}

/** Runs each attempt of one job in a pod: one of its own, or a worker. */
export class PodRunner implements ClusterRunner {
  spec: Spec;
  readonly #parts: RunnerParts;
  readonly #logs: LogReaders;
  readonly #warnings = new StartWarnings();
  readonly #nodes: NodeHealth;
  readonly #workers: WorkerPods;
  /** The names of pods that may exist, or have been given an attempt, although the request failed. */
  readonly #unconfirmed = new Set<string>();
  /**
   * By attempt key, the pod that a failed launch was meant for. The request may still take effect, so the attempt is
   * given to no other worker.
   */
  readonly #meantFor = new Map<string, string>();
  /** The pod of each attempt as last observed, by attempt key. */
  #pods = new Map<string, Pod>();
  /** The assignments that workers had not started when they were last observed. */
  #unread: UnreadMessage[] = [];

  constructor(parts: RunnerParts, spec: Spec) {
    const { cluster, wake } = parts;
    this.spec = spec;
    this.#parts = parts;
    this.#logs = new LogReaders(cluster, wake);
    this.#nodes = new NodeHealth(cluster, wake);
    this.#workers = new WorkerPods(cluster, wake);
  }

  prepare(spec: Spec): Promise<undefined> {
    this.spec = spec;
    return Promise.resolve(undefined);
  }

  async observe(open: RunWithId[]): Promise<Attempt[]> {
    const { cluster, job } = this.#parts;
    // Reading the unconfirmed pods puts them into the cache. Otherwise the job could end, or reuse their slots, while
    // they run.
    await Promise.all([...this.#unconfirmed].map((name) => cluster.getPod(job.namespace, name)));
    this.#unconfirmed.clear();
    const cached = observeOwnPods(job, cluster.cachedPods(keyOf(job)), cluster.now());
    const known = new Set(cached.map(([, { id }]) => attemptKey(id)));
    // A running attempt that the cache lacks is read live before it counts as lost. A pending one is just launched
    // again, which does no harm.
    const missing = open.filter(({ id, run }) => run.state === 'Running' && !known.has(attemptKey(id)));
    const read = await Promise.all(missing.map((latest) => this.#readLive(latest)));
    const live = read.filter((each) => each !== undefined);
    const onNodes = cached.filter(([pod]) => isOnNode(pod));
    await this.#warnings.explain(onNodes, cluster);

    const openRuns = new Map(open.map(({ id, run }) => [attemptKey(id), run]));
    const observed = await this.#workers.observe([...cached, ...live], openRuns);
    this.#pods = new Map(observed.map(([pod, { id }]) => [attemptKey(id), pod]));
    for (const key of this.#meantFor.keys()) if (!openRuns.has(key)) this.#meantFor.delete(key);
    if (observed.some(([, attempt]) => usedResultFile(attempt))) this.#logs.noteResultInFile();
    const running = observed.filter(([, { id }]) => openRuns.has(attemptKey(id)));
    for (const [pod, attempt] of running) this.#suspendTimeoutForFiles(pod, attempt);
    this.#nodes.amend(running, this.spec);
    this.#unread = running
      .filter((each) => this.#workers.hasUnreadAssignment(...each))
      .map(([pod, { id }]) => [pod, attemptKey(id)]);
    const gone = missing.filter(({ id }) => !this.#pods.has(attemptKey(id)));
    const progress = { kind: 'lost', message: 'its pod is gone' } as const;
    return [...observed.map(([, attempt]) => attempt), ...gone.map(({ id }) => ({ id, progress, removing: true }))];
  }

  /**
   * Suspends the timeout of a worker's trial while its files cannot be saved, since the worker reports the result only
   * after saving them.
   */
  #suspendTimeoutForFiles(pod: Pod, { progress }: Attempt): void {
    if (progress.kind !== 'running' || !isWorker(pod) || !controlOf(pod, 'folder')) return;
    progress.isUnconfirmed ||= this.#parts.workspace.isUnavailable || progress.cause !== undefined;
  }

  async #readLive({ id, run }: RunWithId): Promise<[Pod, Attempt] | undefined> {
    const { cluster, job } = this.#parts;
    const found = await cluster.getPod(job.namespace, run.worker ?? podName(job, id));
    if (!found) return undefined;
    const labels = { [LABELS.attempt]: attemptKey(id), ...found.metadata.labels };
    const pod = { ...found, metadata: { ...found.metadata, labels } };
    const attempt = labels[LABELS.attempt] === attemptKey(id) ? observePod(pod, cluster.now()) : undefined;
    return attempt && [pod, { ...attempt, recheckAt: cluster.now() + UNWATCHED_RECHECK_MS }];
  }

  readLog({ id }: Attempt, need: LogNeed): AttemptLog {
    const pod = this.#pods.get(attemptKey(id));
    return pod ? this.#logs.read(pod, need, this.spec) : 'lost';
  }

  async launch(launch: Launch, reusable: readonly Attempt[]): Promise<void> {
    const { cluster, job, workspace } = this.#parts;
    const key = attemptKey(launch.id);
    const placement = workspace.placement(launch.spec);
    const folder = folderAddition(placement, launch);
    const metrics = metricsAddition(placement, launch, folder);
    const [worker, previous] = this.#idleWorker(launch, reusable) ?? [];
    const name = worker?.metadata.name ?? podName(job, launch.id);
    try {
      if (worker && previous) await this.#workers.assign(worker, previous, launch, folder);
      else await this.#create(name, launch, [uploadAddition(placement, launch), folder, metrics]);
    } catch (error) {
      if (hasCode(error, 400, 401, 403, 422, 429)) throw asRefusal(error);
      this.#unconfirmed.add(name);
      if (worker && hasCode(error, 404, 409)) throw error;
      this.#meantFor.set(key, name);
      // After a conflict, the pod may exist without being in the cache. Reading the pod puts it there.
      const exists = hasCode(error, 409) && (await cluster.getPod(job.namespace, name));
      if (!exists) throw asRefusal(error);
    }
  }

  #idleWorker(launch: Launch, reusable: readonly Attempt[]): [Pod, Attempt] | undefined {
    const meantFor = this.#meantFor.get(attemptKey(launch.id));
    for (const attempt of reusable) {
      const pod = this.#pods.get(attemptKey(attempt.id));
      if (pod && this.#workers.canTake(pod, launch) && pod.metadata.name === (meantFor ?? pod.metadata.name))
        return [pod, attempt];
    }
    return undefined;
  }

  #create(
    name: string,
    launch: Launch,
    [upload, folder, metrics]: [PodAddition, PodAddition, PodAddition],
  ): Promise<void> {
    const worker = launch.spec.trial.reuse ? this.#workers.addition(name, launch, folder) : {};
    const manifest = podManifest(this.#parts.job, launch, this.#nodes.nodesToAvoid, [upload, folder, metrics, worker]);
    return this.#parts.admission.createPod(manifest);
  }

  async advise({ id }: Attempt): Promise<void> {
    const pod = this.#pods.get(attemptKey(id));
    if (pod) await this.#workers.advise(pod);
  }

  async dispose(disposals: Disposal[]): Promise<void> {
    const asked: Promise<void>[] = [];
    const found = disposals.flatMap(({ attempt, keep }) => {
      const pod = this.#pods.get(attemptKey(attempt.id));
      const asking = pod && this.#workers.disposeInPlace(pod, attempt, this.spec);
      if (asking) asked.push(asking);
      return pod && !asking ? [{ attempt, pod, keep }] : [];
    });
    await settleAll(asked);
    await disposeOfPods(this.#parts.cluster, found);
  }

  endStep(): UnreadMessage[] {
    this.#logs.sweep();
    return this.#unread;
  }

  close(): void {
    this.#logs.close();
    this.#workers.close();
  }
}
