import type { Spec } from '../../api/spec.ts';
import type { Status, Trial } from '../../api/status.ts';
import type { Disposal } from '../../engine/actions.ts';
import { attemptKey, type Latest, type Observation } from '../../engine/attempt.ts';
import { QUOTA_EXCEEDED, Refusal, type Backend } from '../../engine/backend.ts';
import { checkStoredSpec } from '../../engine/check.ts';
import type { Launch } from '../../engine/invocation.ts';
import { resultIsInLog } from '../../engine/results/outcome.ts';
import type { LogNeed, Sighting } from '../../engine/run.ts';
import { settleEach } from '../../engine/settle.ts';
import { lessonOf } from '../../engine/suggester.ts';
import { keyOf } from '../../kube/resource.ts';
import { ApiError, hasCode } from '../../kube/transport.ts';
import type { PastJob } from '../../search/search.ts';
import type { Cluster, StoredJob } from '../cluster/cluster.ts';
import { LABELS, podName, type JobRef } from '../cluster/names.ts';
import type { Pod } from '../cluster/pod.ts';
import type { LogReaders } from '../logs/log-readers.ts';
import { podManifest } from './pod-manifest.ts';
import { observePod } from './pod-progress.ts';
import type { StartWarnings } from './start-warnings.ts';

/** How often to read a pod that the watch cannot see, because someone removed its labels. */
const UNWATCHED_RECHECK_MS = 10_000;
/** Releases can wait, and a burst of them would stand in line before the next launches and results. */
const RELEASES_AT_ONCE = 6;

export interface PodBackendParts {
  cluster: Cluster;
  logs: LogReaders;
  warnings: StartWarnings;
  /** The names of pods that may exist although creating them failed. They outlast the step. */
  inDoubt: Set<string>;
  onStatus: (job: StoredJob, before: Status | undefined, after: Status) => void;
}

/** The job has changed since it was read. The step is simply taken again. */
export class StaleJobError extends Error {
  override readonly name = 'StaleJobError';
}

/** The server's own words, for an answer that a user can do something about. */
function asRefusal(error: unknown): unknown {
  if (!(error instanceof ApiError) || hasCode(error, 401, 409, 429, 503, 504)) return error;
  if (/exceeded quota|failed quota|status unknown for quota/.test(error.message))
    return new Refusal(QUOTA_EXCEEDED, error.message);
  const isInvalid = hasCode(error, 400, 422) && !/admission ?(webhook|policy)/i.test(error.message);
  return new Refusal(isInvalid ? 'InvalidPod' : 'AdmissionDenied', error.message);
}

function usedResultFile({ progress }: Observation): boolean {
  return progress.kind === 'exited' && progress.exitCode === 0 && !resultIsInLog(progress);
}

/** The pods that are this job's attempts: not a namesake job's, and not a copy that someone made. */
export function observeOwnPods(job: JobRef, pods: Pod[], now: number): [Pod, Observation][] {
  return pods.flatMap((pod): [Pod, Observation][] => {
    const observation = pod.metadata.labels?.[LABELS.jobUid] === job.uid ? observePod(pod, now) : undefined;
    return observation && pod.metadata.name === podName(job, observation.id) ? [[pod, observation]] : [];
  });
}

/** One step of one job on a cluster. */
export class PodBackend implements Backend {
  readonly #parts: PodBackendParts;
  readonly #cluster: Cluster;
  readonly #spec: Spec;
  readonly #pods = new Map<string, Pod>();
  #job: StoredJob;

  constructor(job: StoredJob, spec: Spec, parts: PodBackendParts) {
    this.#job = job;
    this.#spec = spec;
    this.#parts = parts;
    this.#cluster = parts.cluster;
  }

  now(): number {
    return this.#cluster.now();
  }

  pause(ms: number): Promise<void> {
    return this.#cluster.pause(ms);
  }

  drawSeed(): number {
    return this.#cluster.drawSeed();
  }

  async writeStatus(status: Status): Promise<void> {
    const before = this.#job.status;
    this.#job = await this.#cluster.putStatus(this.#job, status);
    this.#parts.onStatus(this.#job, before, status);
  }

  async confirmCurrent(): Promise<void> {
    const live = await this.#cluster.getJob(this.#job.metadata);
    if (live?.metadata.resourceVersion !== this.#job.metadata.resourceVersion) throw new StaleJobError();
  }

  readArchive(sequence: number): Promise<Trial[] | undefined> {
    return this.#cluster.getArchive(this.#job.metadata, sequence);
  }

  async writeArchive(sequence: number, trials: Trial[]): Promise<Trial[]> {
    try {
      await this.#cluster.createArchive(this.#job.metadata, sequence, trials);
      return trials;
    } catch (error) {
      // Admission runs first, so even an archive that exists can be refused for quota.
      const existing = error instanceof ApiError ? await this.readArchive(sequence) : undefined;
      if (!existing) throw asRefusal(error);
      return existing;
    }
  }

  async readPastJob(name: string): Promise<PastJob | undefined> {
    const job = await this.#cluster.getJob({ namespace: this.#job.metadata.namespace, name });
    const { value: spec, problems } = checkStoredSpec(job?.spec);
    if (!job || !spec || problems.some(({ path }) => path[1] === 'space')) return undefined;
    const trials = (job.status?.trials ?? []).map(lessonOf);
    for (let sequence = 0; sequence < (job.status?.archives ?? 0); sequence++) {
      trials.push(...((await this.#cluster.getArchive(job.metadata, sequence)) ?? []).map(lessonOf));
    }
    return { spec, trials };
  }

  async observe(open: Latest[]): Promise<Observation[]> {
    const { metadata } = this.#job;
    const { inDoubt } = this.#parts;
    // Reading them tells the cache, or the job could end, or reuse their slots, while they run.
    await Promise.all([...inDoubt].map((name) => this.#cluster.getPod(metadata.namespace, name)));
    inDoubt.clear();
    const observed = observeOwnPods(metadata, this.#cluster.cachedPods(keyOf(metadata)), this.now());
    for (const [pod, { id }] of observed) this.#pods.set(attemptKey(id), pod);
    if (observed.some(([, observation]) => usedResultFile(observation))) this.#parts.logs.noteResultInFile();
    // A pending attempt needs no such check: launching it again does no harm.
    const missing = open.filter(({ id, run }) => run.state === 'Running' && !this.#pods.has(attemptKey(id)));
    const confirmed = await Promise.all(missing.map((latest) => this.#readLive(latest)));
    await this.#parts.warnings.explain(observed, this.#cluster);
    return [...observed.map(([, observation]) => observation), ...confirmed];
  }

  async #readLive({ id }: Latest): Promise<Observation> {
    const { metadata } = this.#job;
    const pod = await this.#cluster.getPod(metadata.namespace, podName(metadata, id));
    const labels = { ...pod?.metadata.labels, [LABELS.attempt]: attemptKey(id) };
    const observation = pod && observePod({ ...pod, metadata: { ...pod.metadata, labels } }, this.now());
    if (!pod || !observation) return { id, progress: { kind: 'lost', message: 'its pod is gone' }, removing: true };
    this.#pods.set(attemptKey(id), pod);
    return { ...observation, recheckAt: this.now() + UNWATCHED_RECHECK_MS };
  }

  readLog({ id }: Observation, need: LogNeed): Sighting['log'] {
    const pod = this.#pods.get(attemptKey(id));
    return pod ? this.#parts.logs.read(pod, need, this.#spec) : 'lost';
  }

  async launch(launch: Launch): Promise<void> {
    const { metadata } = this.#job;
    try {
      await this.#cluster.createPod(metadata.namespace, podManifest(metadata, launch));
    } catch (error) {
      const name = podName(metadata, launch.id);
      if (!hasCode(error, 400, 401, 403, 422, 429)) this.#parts.inDoubt.add(name);
      // It may exist already, unknown to the cache. Reading it tells the cache.
      const exists = hasCode(error, 409) && (await this.#cluster.getPod(metadata.namespace, name));
      if (!exists) throw asRefusal(error);
    }
  }

  /** Deleting first is cheaper for the API server: the release then removes the pod, with no version in between. */
  async dispose(disposals: Disposal[]): Promise<void> {
    const found = disposals.flatMap(({ observation, keep }) => {
      const pod = this.#pods.get(attemptKey(observation.id));
      return pod ? [{ ...observation, pod, keep }] : [];
    });
    const doomed = found.filter(({ keep, removing }) => !keep && !removing).map(({ pod }) => pod);
    await this.#cluster.deletePods(doomed);
    const held = found.filter(({ held, keep }) => held === true || keep);
    await settleEach(held, RELEASES_AT_ONCE, ({ pod, keep }) => this.#cluster.releasePod(pod, keep));
  }
}
