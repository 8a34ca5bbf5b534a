import type { TuningJob } from '../api/job.ts';
import type { Parsed } from '../api/shape.ts';
import type { Spec } from '../api/spec.ts';
import { hasEnded, UNSEEN_STATUS, type Status } from '../api/status.ts';
import { disposalsFor } from '../engine/actions.ts';
import { attemptKey } from '../engine/attempt.ts';
import { checkStoredSpec } from '../engine/check.ts';
import { milestones } from '../engine/milestones.ts';
import { Reconciler } from '../engine/reconciler.ts';
import { settleAll } from '../engine/settle.ts';
import { StatusWriter } from '../engine/status-writer.ts';
import type { Suggester } from '../engine/suggester.ts';
import { frozen, invalidSpec } from '../engine/summary.ts';
import { awaitsTracker, type Tracker } from '../engine/tracker.ts';
import type { Log } from '../kube/log.ts';
import { keyOf } from '../kube/resource.ts';
import { hasCode } from '../kube/transport.ts';
import type { Cluster, StoredJob } from './cluster/cluster.ts';
import { LABELS } from './cluster/names.ts';
import type { Pod } from './cluster/pod.ts';
import { LogReaders } from './logs/log-readers.ts';
import { isHeld } from './pods/pod-progress.ts';
import { observeOwnPods, PodBackend, StaleJobError } from './pods/pod-runner.ts';
import { StartWarnings } from './pods/start-warnings.ts';

const ORPHANS_PER_STEP = 64;

export interface ControllerParts {
  cluster: Cluster;
  log: Log;
  newSuggester: () => Suggester;
  newTracker?: (job: TuningJob, wake: () => void) => Tracker;
  /** Asks for a job to be reconciled again. */
  wake: (key: string) => void;
  onStatus?: (before: Status | undefined, after: Status) => void;
}

/** What is kept in memory for a job while it is active. */
interface Active {
  uid: string;
  reconciler: Reconciler;
  logs: LogReaders;
  warnings: StartWarnings;
  inDoubt: Set<string>;
  checked: Parsed<Spec>;
  generation: number;
}

/** The engine on Kubernetes. */
export class Controller {
  readonly #parts: ControllerParts;
  readonly #cluster: Cluster;
  readonly #active = new Map<string, Active>();
  /** Jobs whose last step failed. A write may have landed unheard, so their cached copy is not trusted. */
  readonly #doubted = new Set<string>();

  constructor(parts: ControllerParts) {
    this.#parts = parts;
    this.#cluster = parts.cluster;
  }

  /** Takes one step for the job of this key. Returns the milliseconds until the next is due; Infinity for never. */
  async reconcile(key: string): Promise<number> {
    try {
      const wakeAt = await this.#step(key);
      this.#doubted.delete(key);
      return wakeAt - this.#cluster.now();
    } catch (error) {
      const isRoutine = (error instanceof StaleJobError || hasCode(error, 404, 409)) && !this.#doubted.has(key);
      this.#doubted.add(key);
      if (isRoutine) return 0;
      throw error;
    }
  }

  close(): void {
    for (const key of this.#active.keys()) this.#forget(key);
  }

  async #step(key: string): Promise<number> {
    const [namespace = '', name = ''] = key.split('/');
    const pods = this.#cluster.cachedPods(key);
    let job = this.#cluster.cachedJob(key);
    // Only a live read can show that a pod's job is gone.
    const isLive = this.#doubted.has(key) || orphansOf(job, pods).length > 0;
    if (isLive) job = name ? await this.#cluster.getJob({ namespace, name }) : undefined;
    const hasMoreOrphans = await this.#freeOrphans(job, pods);
    const wakeAt = await this.#attend(key, job);
    return hasMoreOrphans ? 0 : wakeAt;
  }

  async #freeOrphans(job: StoredJob | undefined, pods: Pod[]): Promise<boolean> {
    const orphans = orphansOf(job, pods);
    const batch = orphans.slice(0, ORPHANS_PER_STEP);
    await this.#cluster.deletePods(batch.filter((pod) => shouldFollowJob(pod, job)));
    await settleAll(batch.filter(isHeld).map((pod) => this.#cluster.releasePod(pod, undefined)));
    return orphans.length > ORPHANS_PER_STEP;
  }

  async #attend(key: string, job: StoredJob | undefined): Promise<number> {
    if (this.#active.get(key)?.uid !== job?.metadata.uid || job?.metadata.deletionTimestamp) this.#forget(key, true);
    if (!job || job.metadata.deletionTimestamp) return Infinity;
    const known = this.#active.get(key);
    const checked = known?.generation === job.metadata.generation ? known.checked : checkStoredSpec(job.spec);
    const spec = checked.value;
    if (spec && this.#isSettled(job, spec)) {
      this.#forget(key);
      return this.#expire(job, spec);
    }
    if (job.isTrimmed) return spec ? this.#attend(key, await this.#cluster.getJob(job.metadata)) : Infinity;
    if (!spec) return this.#refuse(job, checked);

    const active = known ?? this.#activate(key, job, spec, checked);
    Object.assign(active, { checked, generation: job.metadata.generation });
    const onStatus = this.#onStatus.bind(this);
    const backend = new PodBackend(job, spec, {
      cluster: this.#cluster,
      logs: active.logs,
      warnings: active.warnings,
      inDoubt: active.inDoubt,
      onStatus,
    });
    const wakeAt = await active.reconciler.reconcile({ job: { ...job, spec }, problems: checked.problems }, backend);
    active.logs.sweep();
    return wakeAt;
  }

  /** It has ended, nobody has edited it since, MLflow has it all, and its pods are as they should be. */
  #isSettled({ metadata, status }: StoredJob, spec: Spec): boolean {
    if (!status || !hasEnded(status) || status.observedGeneration !== metadata.generation || awaitsTracker(status))
      return false;
    const observed = observeOwnPods(metadata, this.#cluster.cachedPods(keyOf(metadata)), this.#cluster.now());
    const sightings = new Map(observed.map(([, observation]) => [attemptKey(observation.id), observation]));
    return disposalsFor(spec, status, sightings).length === 0;
  }

  async #expire(job: StoredJob, { ttlSecondsAfterFinished: ttl }: Spec): Promise<number> {
    if (ttl === undefined) return Infinity;
    const expiry = Date.parse(job.status?.completionTime ?? '') + ttl * 1000;
    if (!(this.#cluster.now() >= expiry)) return expiry || Infinity;
    await this.#cluster.deleteJob(job);
    this.#parts.log.info({ job: keyOf(job.metadata) }, 'deleted a finished job, as its ttlSecondsAfterFinished asks');
    return Infinity;
  }

  /** For a spec that the API server let in but that cannot even be parsed. */
  async #refuse(job: StoredJob, { problems }: Parsed<Spec>): Promise<number> {
    const writeStatus = async (status: Status): Promise<void> =>
      this.#onStatus(await this.#cluster.putStatus(job, status), job.status, status);
    const moment = { generation: job.metadata.generation, now: this.#cluster.now() };
    const status = frozen(job.status ?? UNSEEN_STATUS, invalidSpec(problems), moment);
    await new StatusWriter(job.status, { writeStatus, now: () => moment.now }, undefined).offer(status);
    return Infinity;
  }

  #onStatus({ metadata }: StoredJob, before: Status | undefined, after: Status): void {
    const { log, onStatus } = this.#parts;
    onStatus?.(before, after);
    for (const milestone of milestones(before, after)) {
      log.info({ job: keyOf(metadata), reason: milestone.reason, detail: milestone.message }, 'milestone');
      this.#cluster.announce(metadata, milestone).catch((error: unknown) => {
        log.warn({ job: keyOf(metadata), error: (error as Error).message }, 'cannot record an Event');
      });
    }
  }

  #activate(key: string, job: StoredJob, spec: Spec, checked: Parsed<Spec>): Active {
    const { newSuggester, newTracker } = this.#parts;
    const wake = (): void => this.#parts.wake(key);
    const active = {
      uid: job.metadata.uid,
      reconciler: new Reconciler(
        { ...job, spec },
        { suggester: newSuggester(), newTracker: newTracker && ((current) => newTracker(current, wake)) },
      ),
      logs: new LogReaders(this.#cluster, wake),
      warnings: new StartWarnings(),
      inDoubt: new Set<string>(),
      checked,
      generation: job.metadata.generation,
    };
    this.#active.set(key, active);
    return active;
  }

  #forget(key: string, wasDeleted = false): void {
    const active = this.#active.get(key);
    active?.reconciler.close(wasDeleted);
    active?.logs.close();
    this.#active.delete(key);
  }
}

/** Whether a pod whose job is going should go too. The garbage collector would see to it, but it can be slow. */
function shouldFollowJob({ metadata }: Pod, job: StoredJob | undefined): boolean {
  const jobUid = metadata.labels?.[LABELS.jobUid];
  const isSpared = job?.metadata.uid === jobUid && job?.metadata.finalizers?.includes('orphan');
  return (
    !metadata.deletionTimestamp && !isSpared && Boolean(metadata.ownerReferences?.some(({ uid }) => uid === jobUid))
  );
}

/** The pods that need seeing to because their job is gone, replaced, or being deleted. */
function orphansOf(job: StoredJob | undefined, pods: Pod[]): Pod[] {
  const livingUid = job?.metadata.deletionTimestamp ? undefined : job?.metadata.uid;
  return pods.filter(
    (pod) => pod.metadata.labels?.[LABELS.jobUid] !== livingUid && (isHeld(pod) || shouldFollowJob(pod, job)),
  );
}
