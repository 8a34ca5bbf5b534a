import type { Spec } from '../api/spec/spec.ts';
import { kindOf } from '../api/trial/resource/fields.ts';
import { profileOf } from '../api/trial/resource/presets.ts';
import type { TrialSpec } from '../api/trial/trial-spec.ts';
import { resourceManifest } from '../contract/manifests/resource-manifest.ts';
import { Refusal } from '../engine/backend.ts';
import { resultIsInLog } from '../engine/results/outcome.ts';
import type { Disposal, Launch } from '../engine/state/actions.ts';
import { attemptKey, isAlive, runKey, type Attempt, type Cause, type RunWithId } from '../engine/state/attempt.ts';
import type { AttemptLog, LogNeed } from '../engine/state/log.ts';
import { hasCode } from '../kube/transport.ts';
import type { ClusterRunner, RunnerParts } from './cluster-runner.ts';
import type { ResourceClient, ResourceScope } from './cluster/cluster.ts';
import { asRefusal } from './cluster/refusal.ts';
import { LogReaders } from './logs/log-readers.ts';
import { disposeOfPods } from './pods/disposal.ts';
import { FieldTypes } from './resources/field-types.ts';
import { hasSucceeded } from './resources/members.ts';
import type { Observed } from './resources/resource-attempts.ts';
import { ResourceObserver } from './resources/resource-observer.ts';
import { unmountedLauncher } from './resources/train-job-launcher.ts';

export function scopeOf(trial: TrialSpec): ResourceScope | undefined {
  return trial.resource && { ...kindOf(trial.resource), podLabel: profileOf(trial).podLabel };
}

/** Where the attempt left its result. Undefined until the pod that reports the result has succeeded. */
function placeOfResult({ result }: Observed): 'file' | 'log' | undefined {
  if (result?.alone.progress.kind !== 'exited' || !hasSucceeded(result)) return undefined;
  return resultIsInLog(result.alone.progress) ? 'log' : 'file';
}

/** Runs each attempt of one job as a resource, whose controller makes the pods. */
export class ResourceRunner implements ClusterRunner {
  /** Every spec must have the same `scopeOf` as the first, since `#client` watches only that scope. */
  spec: Spec;
  readonly #parts: RunnerParts;
  readonly #logs: LogReaders;
  readonly #client: ResourceClient;
  readonly #observer: ResourceObserver;
  readonly #types: FieldTypes;
  /**
   * The TrainJob runtimes that were seen to have a launcher. After a restart, one more attempt is spent on finding that
   * out.
   */
  readonly #launcherRuntimes = new Set<string>();
  #cause: Cause | undefined;
  /** Each attempt as last observed, by attempt key. */
  #observed = new Map<string, Observed>();

  constructor(parts: RunnerParts, spec: Spec) {
    const { cluster, job, wake } = parts;
    this.spec = spec;
    this.#parts = parts;
    this.#logs = new LogReaders(cluster, wake);
    this.#client = cluster.openResources(job, scopeOf(spec.trial) ?? kindOf({}), wake);
    this.#observer = new ResourceObserver(cluster, this.#client, job, spec, wake);
    this.#types = new FieldTypes(this.#client);
  }

  async prepare(spec: Spec): Promise<Cause | undefined> {
    this.spec = spec;
    this.#cause = await this.#client.check();
    const ofObserver = await this.#observer.prepare(spec);
    return this.#cause ?? ofObserver;
  }

  async observe(open: RunWithId[]): Promise<Attempt[]> {
    this.#observed = await this.#observer.observe(open);
    const all = [...this.#observed.values()];
    const openKeys = new Set(open.map(({ id }) => attemptKey(id)));
    for (const each of all) if (openKeys.has(attemptKey(each.id))) this.#replaceIfUnmounted(each);
    if (all.some((each) => placeOfResult(each) === 'file')) this.#logs.noteResultInFile();
    return all.map(({ attempt }) => attempt);
  }

  /**
   * A launcher without the workspace would lose what it writes, so its attempt is replaced by one that has the mount.
   */
  #replaceIfUnmounted({ resource, members, attempt }: Observed): void {
    const runtime = unmountedLauncher(resource, members);
    if (runtime === undefined) return;
    this.#launcherRuntimes.add(runtime);
    attempt.progress = { kind: 'lost', message: `${runtime} has a launcher, which needs the workspace too` };
  }

  readLog({ id }: Attempt, need: LogNeed): AttemptLog {
    const observed = this.#observed.get(attemptKey(id));
    const isGrowing = need === 'keep' || need === 'follow';
    if (!observed?.pod) return isGrowing ? undefined : 'lost';
    const { pod, result } = observed;
    if (isGrowing && result?.alone.progress.kind === 'waiting') return undefined;
    // The resource's controller may delete a pod, and so its log, as soon as it has succeeded. The log is therefore
    // read now.
    if (isGrowing && placeOfResult(observed) === 'log') this.#logs.read(pod, 'whole', this.spec);
    return this.#logs.read(pod, need, this.spec);
  }

  async launch(launch: Launch): Promise<void> {
    if (this.#cause) throw new Refusal(this.#cause.reason, this.#cause.message);
    // The launch waits while a pod of an earlier attempt of this run is alive, since the two would share a folder. When
    // that pod ends, the watch asks for another step.
    const earlier = [...this.#observed.values()].filter(({ id }) => runKey(id) === runKey(launch.id));
    if (earlier.some(({ members }) => members.some(({ alone }) => isAlive(alone)))) return;
    const manifest = resourceManifest(launch, {
      placement: this.#parts.workspace.placement(launch.spec),
      nodesToAvoid: this.#observer.nodes.nodesToAvoid,
      launcherRuntimes: this.#launcherRuntimes,
      ...(await this.#types.of(launch)),
    });
    try {
      await this.#client.create(await this.#parts.admission.adjustResource(manifest));
    } catch (error) {
      if (!hasCode(error, 400, 401, 403, 422, 429)) this.#observer.noteUnconfirmed(launch.id);
      if (hasCode(error, 400) && /unknown field/.test(String(error))) this.#types.forget();
      throw asRefusal(error, 'InvalidResource');
    }
  }

  /**
   * Deletes each resource before its pods, so that its controller makes no more pods, and so that after a crash the
   * remaining pods still show the attempt.
   */
  async dispose(disposals: Disposal[]): Promise<void> {
    const found = disposals.flatMap(({ attempt, keep }) => {
      const observed = this.#observed.get(attemptKey(attempt.id));
      return observed ? [{ ...observed, keep }] : [];
    });
    const living = found.filter(({ resource, keep }) => !keep && resource && !resource.metadata.deletionTimestamp);
    if (living.length > 0) await this.#client.delete(living.map(({ id }) => attemptKey(id)));
    const pods = found.flatMap(({ members, keep }) => members.map(({ pod, alone }) => ({ pod, attempt: alone, keep })));
    await disposeOfPods(this.#parts.cluster, pods);
  }

  /** Only a reused worker takes advice, and a job of resources has none. */
  advise(): Promise<void> {
    return Promise.resolve();
  }

  endStep(): [] {
    this.#logs.sweep();
    return [];
  }

  close(): void {
    this.#logs.close();
    this.#client.close();
  }
}
