import { specAsFound } from '../../api/job.ts';
import type { Status, Trial } from '../../api/status/status.ts';
import type { JobStore } from '../../engine/backend.ts';
import { checkStoredSpec } from '../../engine/state/check-spec.ts';
import { observationOf } from '../../engine/suggest/suggester.ts';
import { ApiError } from '../../kube/transport.ts';
import type { PastJob } from '../../search/history/warm-start-job.ts';
import type { Cluster, StoredJob } from '../cluster/cluster.ts';
import { asRefusal } from '../cluster/refusal.ts';

/** The job has changed since it was read. The step is simply taken again. */
export class StaleJobError extends Error {
  override readonly name = 'StaleJobError';
}

/** A TuningJob and its archives, for one step. */
export class ClusterStore implements JobStore {
  readonly #cluster: Cluster;
  #job: StoredJob;

  constructor(cluster: Cluster, job: StoredJob) {
    this.#cluster = cluster;
    this.#job = job;
  }

  drawSeed(): number {
    return this.#cluster.drawSeed();
  }

  async writeStatus(status: Status): Promise<void> {
    this.#job = await this.#cluster.putStatus(this.#job, { ...status, uid: this.#job.metadata.uid });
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
      // The API server checks quotas before names, so even an archive that exists can be refused for quota.
      const existing = error instanceof ApiError ? await this.readArchive(sequence) : undefined;
      if (!existing) throw asRefusal(error);
      return existing;
    }
  }

  listJobs(labels: Record<string, string>): Promise<StoredJob[]> {
    return this.#cluster.listJobs(this.#job.metadata.namespace, labels);
  }

  async readPastJob(name: string): Promise<PastJob | undefined> {
    const job = await this.#cluster.getJob({ namespace: this.#job.metadata.namespace, name });
    const { value: spec, problems } = checkStoredSpec(job?.spec);
    if (!job || !spec || problems.some(({ path }) => path[1] === 'space')) return undefined;
    const trials = (job.status?.trials ?? []).map(observationOf);
    for (let sequence = 0; sequence < (job.status?.archives ?? 0); sequence++) {
      trials.push(...((await this.#cluster.getArchive(job.metadata, sequence)) ?? []).map(observationOf));
    }
    return { spec: specAsFound({ spec, status: job.status }), trials };
  }
}
