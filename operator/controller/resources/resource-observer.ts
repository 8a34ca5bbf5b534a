import type { Spec } from '../../api/spec/spec.ts';
import type { Run } from '../../api/status/status.ts';
import { LABELS, type JobRef } from '../../contract/names.ts';
import type { Pod } from '../../contract/pod.ts';
import { settleEach } from '../../engine/act/settle.ts';
import {
  attemptKey,
  isAlive,
  type Attempt,
  type AttemptId,
  type Cause,
  type RunWithId,
} from '../../engine/state/attempt.ts';
import { keyOf, type KubeObject } from '../../kube/resource.ts';
import type { Cluster, ResourceClient } from '../cluster/cluster.ts';
import { NodeHealth } from '../pods/node-health.ts';
import { timeOf } from '../pods/pod-progress.ts';
import { isOnNode, StartWarnings } from '../pods/start-warnings.ts';
import { adoptPods } from './adoption.ts';
import { AttemptMemory } from './attempt-memory.ts';
import { hasSucceeded } from './members.ts';
import { ResourceAttempts, type Group, type Observed } from './resource-attempts.ts';

const CALLS_AT_ONCE = 6;
/**
 * A resource that has no pod after this long is reported to the user. Spark needs much of this time for its first pod.
 */
const NO_POD_AFTER_MS = 60_000;

/** Follows one job's resources and their pods from step to step. */
export class ResourceObserver {
  readonly nodes: NodeHealth;
  readonly #cluster: Cluster;
  readonly #client: ResourceClient;
  readonly #job: JobRef;
  readonly #warnings = new StartWarnings();
  /** Attempts whose resource may exist, although the request failed. */
  readonly #unconfirmed = new Map<string, AttemptId>();
  #spec: Spec;
  #reader: ResourceAttempts;
  /** What is remembered of each open attempt, by attempt key. */
  #memories = new Map<string, AttemptMemory>();

  constructor(cluster: Cluster, client: ResourceClient, job: JobRef, spec: Spec, wake: () => void) {
    this.nodes = new NodeHealth(cluster, wake);
    this.#cluster = cluster;
    this.#client = client;
    this.#job = job;
    this.#spec = spec;
    this.#reader = new ResourceAttempts(job, spec.trial);
  }

  /** Call before each step. Returns why pods cannot be adopted, if they cannot. */
  prepare(spec: Spec): Promise<Cause | undefined> {
    if (spec !== this.#spec) [this.#spec, this.#reader] = [spec, new ResourceAttempts(this.#job, spec.trial)];
    return adoptPods(this.#cluster, this.#job, this.#client, this.#reader.profile);
  }

  /**
   * Makes the next `observe` read this attempt's resource live, since it may exist although its creation failed.
   * Otherwise the job could end, or reuse the slot, while the resource runs.
   */
  noteUnconfirmed(id: AttemptId): void {
    this.#unconfirmed.set(attemptKey(id), id);
  }

  /**
   * Returns every attempt by its key. An open attempt that seems to have ended badly is first read again, past the
   * caches.
   */
  async observe(open: RunWithId[]): Promise<Map<string, Observed>> {
    const runs = new Map(open.map(({ id, run }) => [attemptKey(id), run]));
    this.#memories = new Map([...runs.keys()].map((key) => [key, this.#memories.get(key) ?? new AttemptMemory()]));
    if (await this.#refresh([...this.#unconfirmed.values()])) this.#unconfirmed.clear();
    const observed = this.#fromCaches(runs);
    const doubtful = [...observed].filter(([key, { needsFreshRead }]) => needsFreshRead && runs.has(key));
    const lagging = await this.#refresh(doubtful.map(([, { id }]) => id));
    const fresh = lagging ? this.#fromCaches(runs) : observed;
    for (const [key, earlier] of doubtful) {
      const latest = fresh.get(key) ?? earlier;
      if (lagging?.has(key))
        latest.attempt.progress = { kind: 'running', startTime: this.#cluster.now(), isUnconfirmed: true };
      observed.set(key, latest);
    }
    const running = [...observed].flatMap(([key, each]) => (runs.has(key) && !lagging?.has(key) ? each : []));
    await this.#explainWaits(running);
    await this.#releaseDeleted(running);
    return observed;
  }

  /**
   * Reads these attempts live into the caches. Returns the keys of those whose caches still lag, or undefined if
   * nothing was read.
   */
  async #refresh(ids: AttemptId[]): Promise<Set<string> | undefined> {
    if (ids.length === 0 || !this.#client.cached()) return undefined;
    const lagging = new Set<string>();
    await settleEach(ids, CALLS_AT_ONCE, async (id) => {
      if (!(await this.#client.refresh(id))) lagging.add(attemptKey(id));
    });
    await this.prepare(this.#spec);
    return lagging;
  }

  #fromCaches(runs: Map<string, Run>): Map<string, Observed> {
    const now = this.#cluster.now();
    const resources = this.#client.cached();
    for (const deleted of this.#client.takeDeleted()) {
      const memory = this.#memories.get(deleted.metadata.labels?.[LABELS.attempt] ?? '');
      if (memory) memory.deleted = deleted;
    }
    // A pending attempt that left no trace is simply launched again.
    const hasExisted = (key: string): boolean =>
      runs.get(key)?.state === 'Running' || Boolean(this.#memories.get(key)?.deleted);
    const expected = resources ? [...runs.keys()].filter(hasExisted) : [];
    const groups = this.#reader.groups(resources, this.#cluster.cachedPods(keyOf(this.#job)), now, expected);
    const ofOpen = [...groups].flatMap(([key, { members }]) =>
      runs.has(key) ? members.map(({ pod, alone }): [Pod, Attempt] => [pod, alone]) : [],
    );
    // Each pod takes the trial's start time, so that all pods are overdue when the trial is.
    for (const [, { id, progress }] of ofOpen)
      if (progress.kind === 'running')
        progress.startTime = timeOf(runs.get(attemptKey(id))?.startTime) ?? progress.startTime;
    this.nodes.amend(ofOpen, this.#spec, ({ id }) => groups.get(attemptKey(id))?.state.phase === 'failed');
    const observe = (key: string, group: Group): Observed =>
      this.#reader.observe(group, runs.get(key), now, this.#memories.get(key));
    return new Map([...groups].map(([key, group]) => [key, observe(key, group)]));
  }

  async #explainWaits(running: Observed[]): Promise<void> {
    const waits = running.flatMap(({ resource, members, attempt }): [KubeObject, Attempt][] => {
      const pod = members.find((each) => each.alone.progress.kind === 'waiting' && isOnNode(each.pod))?.pod;
      const object = members.length > 0 ? pod : resource;
      return object ? [[object, attempt]] : [];
    });
    await this.#warnings.explain(waits, this.#cluster);
    for (const { resource, members, attempt } of running) {
      const { progress } = attempt;
      if (progress.kind !== 'waiting' || progress.cause || members.length > 0 || !resource) continue;
      const message = `${resource.metadata.name} has made no pod: check that its controller runs, and see kubectl get events`;
      if (this.#cluster.now() >= progress.since + NO_POD_AFTER_MS) progress.cause = { reason: 'NoPods', message };
      else attempt.recheckAt = Math.min(attempt.recheckAt ?? Infinity, progress.since + NO_POD_AFTER_MS);
    }
  }

  /**
   * Releases the deleted pods of live attempts, since a resource's controller waits until they are gone before it
   * starts over. Once the result's pod has succeeded, the required pods stay until the resource has ended.
   */
  async #releaseDeleted(running: Observed[]): Promise<void> {
    const deleted = running.flatMap(({ id, attempt, members, result }) => {
      const holdsResult = result && hasSucceeded(result) && !this.#memories.get(attemptKey(id))?.hasRestarted;
      return (isAlive(attempt) ? members : []).filter(
        ({ alone, isElastic }) => alone.removing && alone.held && !isAlive(alone) && (isElastic || !holdsResult),
      );
    });
    await settleEach(deleted, CALLS_AT_ONCE, ({ pod }) => this.#cluster.releasePod(pod, undefined));
  }
}
