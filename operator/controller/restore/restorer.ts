/** Makes the results that a job had elsewhere its own, before the engine may see the job. */
import { isRecord, sameJson } from '../../api/json.ts';
import { INITIAL_STATUS, statusSchema, type Status } from '../../api/status/status.ts';
import { hasBeenStepped, holdOf, IMPORTING, isBeforeCreation } from '../../contract/holds.ts';
import { LABELS } from '../../contract/names.ts';
import { settleAll } from '../../engine/act/settle.ts';
import { BLOCKED_RECHECK_MS } from '../../engine/plan/wake.ts';
import type { Cause } from '../../engine/state/attempt.ts';
import { keyOf } from '../../kube/resource.ts';
import type { Cluster, StoredJob } from '../cluster/cluster.ts';
import { isHeld } from '../pods/pod-progress.ts';
import { ArchiveMover, missingArchive } from './archive-mover.ts';
import { belongsWith, blocked, fitted, owned } from './restored-status.ts';

/**
 * Velero creates a job, and writes its status in a second request. For this long after the creation nothing else is
 * written, so that the second request meets no conflict.
 */
const STATUS_AWAITED_MS = 5000;

/** The job, once it is ready for the engine, or else the time at which to try again. */
type Outcome = StoredJob | number;

/** Whether a job lacks its results, or has those of another object. An earlier release's status names no UID. */
export function needsRestoring(job: StoredJob): boolean {
  const { metadata, status } = job;
  if (!hasBeenStepped(status)) return holdOf(job) !== undefined;
  return status?.uid ? status.uid !== metadata.uid : isBeforeCreation(status?.startTime, metadata);
}

const hasWorkspace = ({ spec }: StoredJob): boolean => isRecord(spec) && spec.workspace !== undefined;

/** Its own writes of a status reach no observer, so the trials that come with them are not counted or announced again. */
export class Restorer {
  readonly #cluster: Cluster;
  readonly #movers = new Map<string, ArchiveMover>();

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  /** Takes a step for a job that `needsRestoring`. */
  async restore(cached: StoredJob): Promise<Outcome> {
    const job = cached.isTrimmed ? await this.#cluster.getJob(cached.metadata) : cached;
    if (!job || !needsRestoring(job)) return job ?? Infinity;
    const hold = holdOf(job);
    if (hold) return hold.reason === IMPORTING ? this.#takeImport(job, hold) : this.#awaitStatus(job, hold);
    const status = fitted(job.status ?? INITIAL_STATUS, job.metadata);
    return status.uid === undefined ? this.#identify(job, status) : this.#takeOver(job, status, status.uid);
  }

  forget(key: string): void {
    this.#movers.delete(key);
  }

  /** The client edits the job's annotations when it has left the status, which brings the next step. */
  async #takeImport(job: StoredJob, hold: Cause): Promise<Outcome> {
    const left = await this.#cluster.getImportedStatus(job.metadata);
    if (statusSchema.safeParse(left).success) return this.#cluster.putStatus(job, owned(left as Status, job.metadata));
    await this.#block(job, INITIAL_STATUS, hold);
    return Infinity;
  }

  async #awaitStatus(job: StoredJob, hold: Cause): Promise<Outcome> {
    const awaitedUntil = Date.parse(job.metadata.creationTimestamp ?? '') + STATUS_AWAITED_MS;
    if (this.#cluster.now() < awaitedUntil) return awaitedUntil;
    await this.#block(job, INITIAL_STATUS, hold);
    return Infinity;
  }

  /** Gives a UID to the status of an earlier release, which names none: that of its archives or claim, or the job's. */
  async #identify(job: StoredJob, status: Status): Promise<Outcome> {
    const uid = await (status.archives ? this.#uidOfArchives(job, status) : this.#uidOfClaim(job));
    if (uid === undefined) return this.#waitFor(job, status, missingArchive(0));
    const identified = await this.#cluster.putStatus(job, { ...status, uid });
    return uid === job.metadata.uid ? identified : this.#takeOver(identified, { ...status, uid }, uid);
  }

  async #uidOfArchives({ metadata }: StoredJob, status: Status): Promise<string | undefined> {
    const own = await this.#cluster.getArchive(metadata, 0);
    if (own && belongsWith(status, own)) return metadata.uid;
    for (const uid of await this.#cluster.formerUids(metadata, 'archives')) {
      const first = await this.#cluster.getArchive({ ...metadata, uid }, 0);
      if (first && belongsWith(status, first)) return uid;
    }
    return undefined;
  }

  async #uidOfClaim(job: StoredJob): Promise<string> {
    const { metadata } = job;
    if (!hasWorkspace(job)) return metadata.uid;
    const [only, ...others] = await this.#cluster.formerUids(metadata, 'claims');
    return only !== undefined && others.length === 0 ? only : metadata.uid;
  }

  async #takeOver(job: StoredJob, status: Status, formerUid: string): Promise<Outcome> {
    const { metadata } = job;
    const key = keyOf(metadata);
    if (await this.#removePods(job)) return this.#cluster.now() + BLOCKED_RECHECK_MS;
    let mover = this.#movers.get(key);
    if (mover?.job.uid !== metadata.uid || mover.formerUid !== formerUid)
      this.#movers.set(key, (mover = new ArchiveMover(this.#cluster, metadata, formerUid)));
    const moved = await mover.move(status);
    if (moved === false) return this.#cluster.now();
    if (moved !== true) return this.#waitFor(job, status, moved);
    this.forget(key);
    const workspaceUid = status.workspaceUid ?? (hasWorkspace(job) ? formerUid : undefined);
    return this.#cluster.putStatus(job, owned({ ...status, workspaceUid }, metadata));
  }

  /**
   * Removes the pods that the job made if it ran from the start before its status was put back. Their results would be
   * taken for those of the restored trials with the same numbers. Returns whether there were any.
   */
  async #removePods({ metadata }: StoredJob): Promise<boolean> {
    const pods = this.#cluster
      .cachedPods(keyOf(metadata))
      .filter(({ metadata: { labels } }) => labels?.[LABELS.jobUid] === metadata.uid && !labels[LABELS.resource]);
    await this.#cluster.deletePods(pods.filter((pod) => !pod.metadata.deletionTimestamp));
    await settleAll(pods.filter(isHeld).map((pod) => this.#cluster.releasePod(pod, undefined)));
    return pods.length > 0;
  }

  async #waitFor(job: StoredJob, status: Status, cause: Cause): Promise<number> {
    await this.#block(job, status, cause);
    return this.#cluster.now() + BLOCKED_RECHECK_MS;
  }

  async #block(job: StoredJob, status: Status, cause: Cause): Promise<void> {
    const conditions = job.status?.conditions ?? [];
    const next = blocked({ ...status, conditions }, cause, job.metadata, this.#cluster.now());
    if (!sameJson(job.status, next)) await this.#cluster.putStatus(job, next);
  }
}
