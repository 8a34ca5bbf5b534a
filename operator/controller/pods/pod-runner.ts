import type { Spec } from '../../api/spec.ts';
import { settleEach } from '../../engine/act/settle.ts';
import type { AttemptRunner } from '../../engine/backend.ts';
import { resultIsInLog } from '../../engine/results/outcome.ts';
import type { Disposal, Launch } from '../../engine/state/actions.ts';
import { attemptKey, type Attempt, type RunWithId } from '../../engine/state/attempt.ts';
import type { AttemptLog, LogNeed } from '../../engine/state/log.ts';
import { keyOf } from '../../kube/resource.ts';
import { hasCode } from '../../kube/transport.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { LABELS, podName, type JobRef } from '../cluster/names.ts';
import type { Pod } from '../cluster/pod.ts';
import { asRefusal } from '../cluster/refusal.ts';
import { LogReaders } from '../logs/log-readers.ts';
import { NodeHealth } from './node-health.ts';
import { podManifest } from './pod-manifest.ts';
import { observePod } from './pod-progress.ts';
import { StartWarnings } from './start-warnings.ts';

/** How often to read a pod that the watch cannot see, because someone removed its labels. */
const UNWATCHED_RECHECK_MS = 10_000;
/** Releases can wait, and a burst of them would delay the next launches and results. */
const RELEASES_AT_ONCE = 6;

function usedResultFile({ progress }: Attempt): boolean {
  return progress.kind === 'exited' && progress.exitCode === 0 && !resultIsInLog(progress);
}

/** The pods that are this job's attempts. It leaves out copies, and the pods of another job of the same name. */
export function observeOwnPods(job: JobRef, pods: Pod[], now: number): [Pod, Attempt][] {
  return pods.flatMap((pod): [Pod, Attempt][] => {
    const attempt = pod.metadata.labels?.[LABELS.jobUid] === job.uid ? observePod(pod, now) : undefined;
    return attempt && pod.metadata.name === podName(job, attempt.id) ? [[pod, attempt]] : [];
  });
}

/** Runs each attempt of one job as a pod. */
export class PodRunner implements AttemptRunner {
  readonly logs: LogReaders;
  /** The job's latest spec, which says how logs are read. */
  spec: Spec;
  readonly #cluster: Cluster;
  readonly #job: JobRef;
  readonly #warnings = new StartWarnings();
  readonly #nodes: NodeHealth;
  /** The names of pods that may exist although creating them failed. */
  readonly #unconfirmed = new Set<string>();
  /** As last observed, by attempt key. */
  #pods = new Map<string, Pod>();

  constructor(cluster: Cluster, job: JobRef, spec: Spec, wake: () => void) {
    this.logs = new LogReaders(cluster, wake);
    this.#nodes = new NodeHealth(cluster, wake);
    this.spec = spec;
    this.#cluster = cluster;
    this.#job = job;
  }

  async observe(open: RunWithId[]): Promise<Attempt[]> {
    // Reading them puts them into the cache. Otherwise the job could end, or reuse their slots, while they run.
    await Promise.all([...this.#unconfirmed].map((name) => this.#cluster.getPod(this.#job.namespace, name)));
    this.#unconfirmed.clear();
    const observed = observeOwnPods(this.#job, this.#cluster.cachedPods(keyOf(this.#job)), this.#cluster.now());
    this.#pods = new Map(observed.map(([pod, { id }]) => [attemptKey(id), pod]));
    if (observed.some(([, attempt]) => usedResultFile(attempt))) this.logs.noteResultInFile();
    // A pending attempt needs no such check: launching it again does no harm.
    const missing = open.filter(({ id, run }) => run.state === 'Running' && !this.#pods.has(attemptKey(id)));
    const confirmed = await Promise.all(missing.map((latest) => this.#readLive(latest)));
    await this.#warnings.explain(observed, this.#cluster);
    const openKeys = new Set(open.map(({ id }) => attemptKey(id)));
    this.#nodes.amend(
      observed.filter(([, { id }]) => openKeys.has(attemptKey(id))),
      this.spec,
    );
    return [...observed.map(([, attempt]) => attempt), ...confirmed];
  }

  async #readLive({ id }: RunWithId): Promise<Attempt> {
    const pod = await this.#cluster.getPod(this.#job.namespace, podName(this.#job, id));
    const labels = { ...pod?.metadata.labels, [LABELS.attempt]: attemptKey(id) };
    const attempt = pod && observePod({ ...pod, metadata: { ...pod.metadata, labels } }, this.#cluster.now());
    if (!pod || !attempt) return { id, progress: { kind: 'lost', message: 'its pod is gone' }, removing: true };
    this.#pods.set(attemptKey(id), pod);
    return { ...attempt, recheckAt: this.#cluster.now() + UNWATCHED_RECHECK_MS };
  }

  readLog({ id }: Attempt, need: LogNeed): AttemptLog {
    const pod = this.#pods.get(attemptKey(id));
    return pod ? this.logs.read(pod, need, this.spec) : 'lost';
  }

  async launch(launch: Launch): Promise<void> {
    const job = this.#job;
    try {
      await this.#cluster.createPod(job.namespace, podManifest(job, launch, this.#nodes.nodesToAvoid));
    } catch (error) {
      const name = podName(job, launch.id);
      if (!hasCode(error, 400, 401, 403, 422, 429)) this.#unconfirmed.add(name);
      // It may exist already, unknown to the cache. Reading it puts it there.
      const exists = hasCode(error, 409) && (await this.#cluster.getPod(job.namespace, name));
      if (!exists) throw asRefusal(error);
    }
  }

  /** Deleting first is cheaper for the API server: the release then removes the pod, with no version in between. */
  async dispose(disposals: Disposal[]): Promise<void> {
    const found = disposals.flatMap(({ attempt, keep }) => {
      const pod = this.#pods.get(attemptKey(attempt.id));
      return pod ? [{ ...attempt, pod, keep }] : [];
    });
    const unwanted = found.filter(({ keep, removing }) => !keep && !removing).map(({ pod }) => pod);
    await this.#cluster.deletePods(unwanted);
    const held = found.filter(({ held, keep }) => held === true || keep);
    await settleEach(held, RELEASES_AT_ONCE, ({ pod, keep }) => this.#cluster.releasePod(pod, keep));
  }
}
