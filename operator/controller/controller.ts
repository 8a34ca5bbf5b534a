import { sameJson } from '../api/json.ts';
import type { Parsed } from '../api/schema/parse.ts';
import type { Spec } from '../api/spec/spec.ts';
import { hasVolume } from '../api/spec/workspace.ts';
import { awaitsMlflow } from '../api/status/mlflow-condition.ts';
import { hasEnded, INITIAL_STATUS } from '../api/status/status.ts';
import type { Usage } from '../api/status/usage.ts';
import { jobRef, type JobRef } from '../contract/names.ts';
import { isUploading, transferEnd, UPLOADING } from '../contract/transfer.ts';
import { workspacePods } from '../contract/workspace-pod.ts';
import type { AttemptRunner } from '../engine/backend.ts';
import type { JobObserver } from '../engine/observer.ts';
import { disposalsFor } from '../engine/plan/actions.ts';
import { haltedStatus, invalidSpec } from '../engine/plan/summary.ts';
import { writeDelay } from '../engine/plan/write-delay.ts';
import { Reconciler } from '../engine/reconciler.ts';
import { attemptKey } from '../engine/state/attempt.ts';
import { checkStoredSpec } from '../engine/state/check-spec.ts';
import type { Suggester } from '../engine/suggest/suggester.ts';
import type { Log } from '../kube/log.ts';
import { keyOf } from '../kube/resource.ts';
import { hasCode } from '../kube/transport.ts';
import { Admission } from './admission/admission.ts';
import { NO_DEFAULTS, withDefaults, type TrialDefaults } from './admission/defaults.ts';
import type { ClusterRunner, RunnerParts } from './cluster-runner.ts';
import type { Cluster, StoredJob } from './cluster/cluster.ts';
import { Reminders } from './cluster/reminders.ts';
import { ClusterStore, StaleJobError } from './jobs/cluster-store.ts';
import { UsageCounter } from './jobs/usage-counter.ts';
import { observeOwnPods, PodRunner } from './pod-runner.ts';
import { freeOrphans, orphansOf } from './pods/orphans.ts';
import { ResourceRunner, scopeOf } from './resource-runner.ts';
import { ResourceAttempts } from './resources/resource-attempts.ts';
import { needsRestoring, Restorer } from './restore/restorer.ts';
import { JobWorkspace } from './workspace/job-workspace.ts';

export interface ControllerParts {
  cluster: Cluster;
  log: Log;
  /** The operator's own image, which also moves the files of workspaces. */
  image: string;
  defaults?: TrialDefaults;
  newSuggester: () => Suggester;
  observersFor?: (job: JobRef) => JobObserver[];
  /** Is told what the trials of a namespace have used since it was last told. */
  countUsage?: (namespace: string, usage: Usage) => void;
  /** Asks for a job to be reconciled again. */
  wake: (key: string) => void;
}

/** What is kept in memory for a job while it is active. */
interface Active extends RunnerParts {
  reconciler: Reconciler;
  runner: ClusterRunner;
  reminders: Reminders;
  usage: UsageCounter;
  checked: Parsed<Spec>;
  /** The spec with the administrator's defaults under it, from which pods are made. */
  forPods: Spec;
  generation: number;
}

function runnerFor(parts: RunnerParts, spec: Spec): ClusterRunner {
  return spec.trial.resource ? new ResourceRunner(parts, spec) : new PodRunner(parts, spec);
}

/**
 * Wraps the job's runner for the engine, which knows only the spec that the user wrote. Launches get the spec with the
 * administrator's defaults, and `Admission` reviews the observed attempts.
 */
function withAdmission({ runner, admission, forPods }: Active): AttemptRunner {
  return {
    observe: async (open) => admission.review(await runner.observe(open)),
    readLog: (attempt, need) => runner.readLog(attempt, need),
    launch(launch, reusable) {
      admission.noteLaunch(launch);
      return runner.launch({ ...launch, spec: forPods }, reusable);
    },
    advise: (attempt) => runner.advise(attempt),
    dispose: (disposals) => runner.dispose(disposals),
  };
}

/** Runs the engine on Kubernetes: takes steps for each job, and keeps the active jobs' state between steps. */
export class Controller {
  readonly #parts: ControllerParts;
  readonly #cluster: Cluster;
  readonly #restorer: Restorer;
  readonly #active = new Map<string, Active>();
  /** Jobs whose last step failed. A write may have succeeded with no answer, so their cached copy is not trusted. */
  readonly #unconfirmed = new Set<string>();

  constructor(parts: ControllerParts) {
    this.#parts = parts;
    this.#cluster = parts.cluster;
    this.#restorer = new Restorer(parts.cluster);
  }

  /** Takes one step for the job of this key. Returns the milliseconds until the next is due; Infinity for never. */
  async reconcile(key: string): Promise<number> {
    try {
      const wakeAt = await this.#step(key);
      this.#unconfirmed.delete(key);
      return wakeAt - this.#cluster.now();
    } catch (error) {
      const isRoutine = (error instanceof StaleJobError || hasCode(error, 404, 409)) && !this.#unconfirmed.has(key);
      this.#unconfirmed.add(key);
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
    const isLive = this.#unconfirmed.has(key) || orphansOf(job, pods).length > 0;
    if (isLive) job = name ? await this.#cluster.getJob({ namespace, name }) : undefined;
    const hasMoreOrphans = await freeOrphans(this.#cluster, job, pods);
    const wakeAt = await this.#reconcileJob(key, job);
    return hasMoreOrphans ? 0 : wakeAt;
  }

  async #reconcileJob(key: string, job: StoredJob | undefined): Promise<number> {
    if (this.#active.get(key)?.job.uid !== job?.metadata.uid || job?.metadata.deletionTimestamp)
      this.#forget(key, true);
    if (!job || job.metadata.deletionTimestamp) {
      this.#restorer.forget(key);
      return Infinity;
    }
    if (needsRestoring(job)) {
      this.#forget(key);
      const restored = await this.#restorer.restore(job);
      return typeof restored === 'number' ? restored : this.#reconcileOwn(key, restored);
    }
    return this.#reconcileOwn(key, job);
  }

  /** Takes a step for a job whose status and archives are its own. */
  async #reconcileOwn(key: string, job: StoredJob): Promise<number> {
    if (isUploading(job) && this.#cluster.now() > transferEnd(job))
      return this.#delete(job, 'whose upload was abandoned');
    const known = this.#active.get(key);
    known?.usage.note(job.status);
    const checked = known?.generation === job.metadata.generation ? known.checked : checkStoredSpec(job.spec);
    const spec = checked.value;
    if (spec && this.#needsNoStep(job, spec)) {
      this.#forget(key);
      return this.#expire(job, spec);
    }
    if (job.isTrimmed) return spec ? this.#reconcileJob(key, await this.#cluster.getJob(job.metadata)) : Infinity;
    if (!spec) return this.#reportInvalid(job, checked);

    const active = known ?? this.#activate(key, job, spec, checked);
    if (active.checked !== checked) active.forPods = this.#forPods(spec, checked, active.forPods);
    Object.assign(active, { checked, generation: job.metadata.generation });
    if (!sameJson(scopeOf(active.runner.spec.trial), scopeOf(spec.trial))) {
      active.runner.close();
      active.runner = runnerFor(active, spec);
    }
    const { runner, workspace } = active;
    const store = new ClusterStore(this.#cluster, job);
    const backend = { clock: this.#cluster, store, runner: withAdmission(active) };
    const causes = [
      await runner.prepare(spec),
      await workspace.prepare({ ...job, spec: active.forPods }),
      isUploading(job) ? UPLOADING : undefined,
    ];
    const step = { job: { ...job, spec }, problems: checked.problems, waitCause: causes.find(Boolean) };
    const wakeAt = await active.reconciler.reconcile(step, backend);
    const unread = runner.endStep();
    const tendAt = await workspace.tend(job.status?.observedGeneration !== job.metadata.generation);
    return Math.min(wakeAt, tendAt, await active.reminders.remind([...unread, ...workspace.unread]));
  }

  /**
   * Whether the job can be dropped from memory: it has ended, nobody has edited it since or is transferring its files,
   * MLflow has all its results, and no pod is left to dispose of.
   */
  #needsNoStep({ metadata, status }: StoredJob, spec: Spec): boolean {
    if (!status || !hasEnded(status) || status.observedGeneration !== metadata.generation || awaitsMlflow(status))
      return false;
    const pods = this.#cluster.cachedPods(keyOf(metadata));
    const now = this.#cluster.now();
    if (workspacePods(metadata, pods).length > 0 || (hasVolume(spec.workspace) && now < transferEnd({ metadata })))
      return false;
    const observed = spec.trial.resource
      ? new ResourceAttempts(metadata, spec.trial).observeClosed(pods, now)
      : observeOwnPods(metadata, pods, now).map(([, attempt]) => attempt);
    const attempts = new Map(observed.map((attempt) => [attemptKey(attempt.id), attempt]));
    return disposalsFor(spec, status, { attempts, now }).length === 0;
  }

  async #expire(job: StoredJob, { ttlSecondsAfterFinished: ttl }: Spec): Promise<number> {
    if (ttl === undefined) return Infinity;
    // A job that was restored or imported had ended before it was created, and gets its time anew.
    const createdAt = Date.parse(job.metadata.creationTimestamp ?? '') || 0;
    const expiry = Math.max(Date.parse(job.status?.completionTime ?? ''), createdAt) + ttl * 1000;
    if (!(this.#cluster.now() >= expiry)) return expiry || Infinity;
    return this.#delete(job, 'whose ttlSecondsAfterFinished has passed');
  }

  async #delete(job: StoredJob, which: string): Promise<number> {
    await this.#cluster.deleteJob(job);
    this.#parts.log.info({ job: keyOf(job.metadata) }, `deleted a job ${which}`);
    return Infinity;
  }

  /** Reports a spec that the API server accepted but that cannot be parsed. */
  async #reportInvalid(job: StoredJob, { problems }: Parsed<Spec>): Promise<number> {
    const status = haltedStatus(job.status ?? INITIAL_STATUS, invalidSpec(problems), job, this.#cluster.now());
    if (writeDelay(job.status, status) > 0) return Infinity;
    await this.#cluster.putStatus(job, status);
    for (const observer of this.#parts.observersFor?.(job.metadata) ?? []) observer.statusWritten?.(job.status, status);
    return Infinity;
  }

  #activate(key: string, job: StoredJob, spec: Spec, checked: Parsed<Spec>): Active {
    const { newSuggester, observersFor, countUsage, image, wake } = this.#parts;
    const admission = new Admission(this.#cluster, jobRef(job));
    const workspace = new JobWorkspace(this.#cluster, { ...job, spec }, image, admission);
    const parts = { cluster: this.#cluster, job: job.metadata, workspace, admission, wake: () => wake(key) };
    const usage = new UsageCounter(job.status, (added) => countUsage?.(job.metadata.namespace ?? '', added));
    const active = {
      ...parts,
      usage,
      reconciler: new Reconciler(newSuggester(), [
        ...(observersFor?.(job.metadata) ?? []),
        workspace,
        admission,
        usage,
      ]),
      runner: runnerFor(parts, spec),
      forPods: this.#forPods(spec, checked),
      reminders: new Reminders(this.#cluster),
      checked,
      generation: job.metadata.generation,
    };
    this.#active.set(key, active);
    return active;
  }

  /**
   * Returns the spec with the administrator's defaults. An invalid template launches nothing, but running trials still
   * need their workspace, so the result is then `before`, or else the spec without its template.
   */
  #forPods(spec: Spec, { problems }: Parsed<Spec>, before?: Spec): Spec {
    const isInvalid = problems.some(({ path }) => path.includes('template') || path.includes('resource'));
    const bare = { ...spec, trial: { ...spec.trial, template: undefined, resource: undefined } };
    return (
      (isInvalid ? before : undefined) ?? withDefaults(isInvalid ? bare : spec, this.#parts.defaults ?? NO_DEFAULTS)
    );
  }

  #forget(key: string, wasDeleted = false): void {
    const active = this.#active.get(key);
    // No status will ever hold what the running trials of a deleted job have used.
    if (active && wasDeleted)
      this.#parts.countUsage?.(active.job.namespace ?? '', active.reconciler.unrecordedUsage(this.#cluster.now()));
    active?.reconciler.close(wasDeleted);
    active?.runner.close();
    this.#active.delete(key);
  }
}
