import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { API_VERSION, archiveName, GROUP, importArchiveName, type TrialArchive, withoutTrials } from '../../api/job.ts';
import { LIMITS } from '../../api/limits.ts';
import type { Status, Trial } from '../../api/status/status.ts';
import { clip } from '../../api/text.ts';
import {
  ANNOTATIONS,
  ARCHIVES,
  attemptSelector,
  FINALIZER,
  JOBS,
  LABELS,
  ownedBy,
  type JobRef,
} from '../../contract/names.ts';
import { type Pod } from '../../contract/pod.ts';
import { settleAll } from '../../engine/act/settle.ts';
import type { Cause, Attempt } from '../../engine/state/attempt.ts';
import { CLAIMS, EVENTS, listPages, pathOf, PODS, type KubeObject, type Page } from '../../kube/resource.ts';
import { hasCode, ignoring, METADATA_LIST, METADATA_ONLY, type Call, type Transport } from '../../kube/transport.ts';
import type { JobEvent } from '../../telemetry/events.ts';
import { ApiResources } from './api-resources.ts';
import type { Caches } from './caches.ts';
import type {
  Claim,
  Cluster,
  LimitItem,
  LogQuery,
  NamespaceLimits,
  PodChange,
  ResourceClient,
  ResourceScope,
  StoredJob,
} from './cluster.ts';
import type { Kinds } from './kinds.ts';
import { trimPod } from './trim-pod.ts';

const EVENT_BYTES = 1000;
const JOBS_PER_PAGE = 20;

const podPath = ({ metadata }: Pod, ...rest: string[]): string =>
  pathOf(PODS, metadata.namespace, metadata.name, ...rest);

/** Implements `Cluster` with requests to the API server. The jobs and pods in the answers are put into the caches. */
export class ApiCluster implements Cluster {
  readonly #transport: Transport;
  readonly #caches: Caches;
  readonly #kinds: Kinds;

  constructor(transport: Transport, caches: Caches, kinds: Kinds) {
    this.#kinds = kinds;
    this.#transport = transport;
    this.#caches = caches;
  }

  now(): number {
    return Date.now();
  }

  pause(ms: number, signal?: AbortSignal): Promise<void> {
    return sleep(ms, undefined, { signal }).catch(() => undefined);
  }

  drawSeed(): number {
    return randomInt(LIMITS.int32);
  }

  cachedJob(key: string): StoredJob | undefined {
    return this.#caches.job(key);
  }

  cachedPods(key: string): Pod[] {
    return this.#caches.pods(key);
  }

  async getJob({ namespace, name }: Omit<JobRef, 'uid'>): Promise<StoredJob | undefined> {
    const job = await this.#transport.json<StoredJob>({ path: pathOf(JOBS, namespace, name) }).catch(ignoring(404));
    if (job) this.#caches.assumeJob(job);
    return job;
  }

  async listJobs(namespace: string | undefined, labels: Record<string, string>): Promise<StoredJob[]> {
    const labelSelector = Object.entries(labels)
      .map((pair) => pair.join('='))
      .join();
    const call = { path: pathOf(JOBS, namespace), query: { labelSelector } };
    const jobs: StoredJob[] = [];
    for await (const { items } of listPages<StoredJob>(this.#transport, call, JOBS_PER_PAGE))
      jobs.push(...items.map(withoutTrials));
    return jobs;
  }

  /**
   * Uses PUT, since a merge patch would delete a parameter whose value is null. Only metadata is asked for in the
   * answer, since only the version is new.
   */
  async putStatus(job: StoredJob, status: Status): Promise<StoredJob> {
    const { name, namespace, uid, resourceVersion } = job.metadata;
    const { metadata } = await this.#transport.json<Pick<StoredJob, 'metadata'>>({
      method: 'PUT',
      path: pathOf(JOBS, namespace, name, 'status'),
      headers: METADATA_ONLY,
      body: {
        apiVersion: API_VERSION,
        kind: 'TuningJob',
        metadata: { name, uid, resourceVersion },
        spec: job.spec,
        status,
      },
    });
    const written = { ...job, metadata, status };
    this.#caches.assumeJob(written);
    return written;
  }

  async deleteJob({ metadata: { name, namespace, uid, resourceVersion } }: StoredJob): Promise<void> {
    const body = { preconditions: { uid, resourceVersion }, propagationPolicy: 'Background' };
    await this.#transport.send({ method: 'DELETE', path: pathOf(JOBS, namespace, name), body }).catch(ignoring(404));
  }

  async getArchive({ namespace, uid }: JobRef, sequence: number): Promise<Trial[] | undefined> {
    const path = pathOf(ARCHIVES, namespace, archiveName(uid, sequence));
    return (await this.#transport.json<TrialArchive>({ path }).catch(ignoring(404)))?.trials;
  }

  async createArchive(job: JobRef, sequence: number, trials: Trial[]): Promise<void> {
    const metadata = { name: archiveName(job.uid, sequence), ...ownedBy(job) };
    const body: TrialArchive = { apiVersion: API_VERSION, kind: 'TrialArchive', metadata, trials };
    await this.#transport.send({ method: 'POST', path: pathOf(ARCHIVES, job.namespace), headers: METADATA_ONLY, body });
  }

  async deleteArchives({ name, namespace, uid }: JobRef): Promise<void> {
    const query = { labelSelector: `${LABELS.job}=${name},${LABELS.jobUid}=${uid}` };
    await this.#transport.send({ method: 'DELETE', path: pathOf(ARCHIVES, namespace), query, headers: METADATA_LIST });
  }

  async getImportedStatus({ namespace, uid }: JobRef): Promise<unknown> {
    const path = pathOf(ARCHIVES, namespace, importArchiveName(uid));
    return (await this.#transport.json<TrialArchive>({ path }).catch(ignoring(404)))?.status;
  }

  /** A role that was written by hand may forbid the list, which is then taken to be empty. */
  async formerUids({ name, namespace, uid }: JobRef, of: 'archives' | 'claims'): Promise<string[]> {
    const path = pathOf(of === 'archives' ? ARCHIVES : CLAIMS, namespace);
    const query = { labelSelector: `${LABELS.job}=${name},${LABELS.jobUid}!=${uid}` };
    const page = await this.#transport
      .json<{ items: Pick<StoredJob, 'metadata'>[] | null }>({ path, query, headers: METADATA_LIST })
      .catch(ignoring(403));
    // An empty list of metadata has null for its items.
    return [...new Set(page?.items?.flatMap(({ metadata }) => metadata.labels?.[LABELS.jobUid] ?? []))];
  }

  getPod(namespace: string | undefined, name: string): Promise<Pod | undefined> {
    return this.#podCall({ path: pathOf(PODS, namespace, name) }).catch(ignoring(404));
  }

  /** Asks for strict validation, so that a misspelt field of the template is reported and not dropped. */
  async createPod(namespace: string | undefined, body: object): Promise<void> {
    await this.#podCall({ method: 'POST', path: pathOf(PODS, namespace), query: { fieldValidation: 'Strict' }, body });
  }

  dryRunPod(namespace: string | undefined, body: object): Promise<object> {
    const path = pathOf(PODS, namespace);
    return this.#transport.json<object>({ method: 'POST', path, query: { dryRun: 'All' }, body });
  }

  /**
   * A worker's pod is patched once for each trial, so the request is kept small. It clears `managedFields`, which is as
   * large as the rest of the pod and serves only server-side apply. With a `resourceVersion`, nothing but the metadata
   * can have changed, so only that is asked for in the answer.
   */
  async changePod(pod: Pod, change: PodChange): Promise<void> {
    const labels = Object.fromEntries(Object.entries(change.labels ?? {}).map(([key, value]) => [key, value ?? null]));
    const headers = {
      'content-type': 'application/strategic-merge-patch+json',
      ...(change.resourceVersion && METADATA_ONLY),
    };
    const body = { metadata: { ...change, labels, managedFields: [{}] } };
    const answer = await this.#transport.json<Pod>({ method: 'PATCH', path: podPath(pod), headers, body });
    this.#caches.assumePod(trimPod(change.resourceVersion ? { ...pod, metadata: answer.metadata } : answer));
  }

  async releasePod(pod: Pod, kept: Attempt['kept']): Promise<void> {
    try {
      await this.#podCall(releaseCall(pod, kept));
    } catch (error) {
      // The patch names the pod's UID, so it fails on another pod of the same name. The pod to release is then gone.
      if (!hasCode(error, 404) && !(hasCode(error, 409, 422) && /uid/i.test(String(error)))) throw error;
    }
  }

  async deletePods(pods: Pod[]): Promise<void> {
    const labelsOf = ({ metadata }: Pod): Record<string, string> => metadata.labels ?? {};
    const byJob = Map.groupBy(pods, (pod) => labelsOf(pod)[LABELS.attempt] && labelsOf(pod)[LABELS.jobUid]);
    for (const [jobUid, group] of byJob) {
      if (jobUid && group.length > 1) {
        const keys = group.map((pod) => labelsOf(pod)[LABELS.attempt]);
        const query = { labelSelector: attemptSelector(jobUid, keys) };
        const path = pathOf(PODS, group[0]?.metadata.namespace);
        await this.#transport.send({ method: 'DELETE', path, query, headers: METADATA_LIST });
      } else await settleAll(group.map((pod) => this.#deletePod(pod)));
    }
  }

  async #deletePod(pod: Pod): Promise<void> {
    const body = { preconditions: { uid: pod.metadata.uid } };
    await this.#podCall({ method: 'DELETE', path: podPath(pod), body }).catch(ignoring(404, 409));
  }

  openLog(pod: Pod, { signal, ...query }: LogQuery): Promise<AsyncIterable<Uint8Array>> {
    const container = pod.metadata.annotations?.[ANNOTATIONS.container];
    return this.#transport.stream({ path: podPath(pod, 'log'), query: { container, ...query }, signal });
  }

  getClaim(namespace: string | undefined, name: string): Promise<Claim | undefined> {
    return this.#transport.json<Claim>({ path: pathOf(CLAIMS, namespace, name) }).catch(ignoring(404));
  }

  createClaim(namespace: string | undefined, body: object): Promise<Claim> {
    return this.#transport.json<Claim>({ method: 'POST', path: pathOf(CLAIMS, namespace), body });
  }

  /**
   * Lists the LimitRanges and quotas. A role that was written by hand may forbid that, and the lists are then taken to
   * be empty.
   */
  async getLimits(namespace: string | undefined): Promise<NamespaceLimits> {
    const specsOf = async <Spec>(plural: string): Promise<Spec[]> => {
      const path = pathOf({ apiVersion: 'v1', plural }, namespace);
      const page = await this.#transport.json<Page<{ spec: Spec }>>({ path }).catch(ignoring(403));
      return page?.items.map(({ spec }) => spec) ?? [];
    };
    const [ranges, quotas] = await Promise.all([
      specsOf<{ limits?: LimitItem[] }>('limitranges'),
      specsOf<{ hard?: Record<string, string> }>('resourcequotas'),
    ]);
    return { items: ranges.flatMap(({ limits }) => limits ?? []), quotas: quotas.map(({ hard }) => hard ?? {}) };
  }

  async latestWarning({ metadata }: KubeObject): Promise<Cause | undefined> {
    const query = { fieldSelector: `involvedObject.uid=${metadata.uid},type=Warning,reason!=FailedScheduling` };
    const { items } = await this.#transport.json<Page<Cause>>({ path: pathOf(EVENTS, metadata.namespace), query });
    const latest = items.at(-1);
    return latest && { reason: latest.reason, message: latest.message };
  }

  openResources(job: JobRef, scope: ResourceScope, onChange: () => void): ResourceClient {
    const parts = { transport: this.#transport, caches: this.#caches, kinds: this.#kinds };
    return new ApiResources(parts, job, scope, onChange);
  }

  async createEvent({ name, namespace, uid }: JobRef, { type, reason, message }: JobEvent): Promise<void> {
    const time = new Date().toISOString();
    const body = {
      metadata: { generateName: `${name}-` },
      involvedObject: { apiVersion: API_VERSION, kind: 'TuningJob', name, namespace, uid },
      ...{ type, reason, message: clip(message, EVENT_BYTES), count: 1, firstTimestamp: time, lastTimestamp: time },
      source: { component: 'parzen' },
      reportingComponent: `${GROUP}/operator`,
    };
    await this.#transport.send({ method: 'POST', path: pathOf(EVENTS, namespace), body });
  }

  async #podCall(call: Call): Promise<Pod> {
    const pod = trimPod(await this.#transport.json<Pod>(call));
    this.#caches.assumePod(pod);
    return pod;
  }
}

export function releaseCall(pod: Pod, kept?: Attempt['kept']): Call {
  const metadata = {
    uid: pod.metadata.uid,
    '$deleteFromPrimitiveList/finalizers': [FINALIZER],
    ...(kept && { labels: { [LABELS.kept]: kept } }),
  };
  const headers = { 'content-type': 'application/strategic-merge-patch+json' };
  return { method: 'PATCH', path: podPath(pod), headers, body: { metadata } };
}
