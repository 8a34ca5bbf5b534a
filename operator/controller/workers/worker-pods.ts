import type { Spec } from '../../api/spec/spec.ts';
import { prunesByLog } from '../../api/spec/validation.ts';
import type { Run } from '../../api/status/status.ts';
import { resolveTemplate } from '../../api/trial/container.ts';
import { CONTROL_MOUNT, controlAnnotations, controlOf, type PodAssignment } from '../../contract/control.ts';
import { FOLDERS } from '../../contract/files.ts';
import {
  attemptMetadata,
  POD_PATHS,
  terminationPathOf,
  type PodAddition,
} from '../../contract/manifests/pod-manifest.ts';
import { ANNOTATIONS } from '../../contract/names.ts';
import { isOnSilentNode, isWorker, mainContainer, type Pod } from '../../contract/pod.ts';
import { markerOf } from '../../contract/worker-log.ts';
import { variablesFor } from '../../engine/plan/invocation.ts';
import type { Launch } from '../../engine/state/actions.ts';
import { attemptKey, isAlive, type Attempt } from '../../engine/state/attempt.ts';
import { folderOf } from '../../engine/state/folders.ts';
import { isPerTrial } from '../../engine/state/worker.ts';
import { hasCode } from '../../kube/transport.ts';
import type { Cluster, PodChange } from '../cluster/cluster.ts';
import { WorkerListener } from './worker-listener.ts';
import { isFirstOnWorker, observeOnWorker } from './worker-progress.ts';

/**
 * After a restart, the first step waits this long for the results that workers hold, so that it stops no finished
 * trial.
 */
const FIRST_READ_MS = 2000;
/** A worker that has not obeyed `stop` or `dismiss` within this time is deleted. */
const OBEY_WITHIN_MS = 8000;

function assignmentOf(podName: string, launch: Launch, files: PodAddition): PodAssignment {
  const folder = files.paths?.folder ?? `${POD_PATHS.folder}/parzen/${folderOf(launch)}`;
  const all = variablesFor(launch, { ...POD_PATHS, result: `/dev/shm/${podName}`, folder });
  const keeping = files.controls?.includes('folder') ? 'mirrored' : files.paths?.folder ? 'kept' : 'temporary';
  return {
    id: attemptKey(launch.id),
    variables: Object.fromEntries(Object.entries(all).filter(([name]) => isPerTrial(name))),
    pruning: prunesByLog(launch.spec) && launch.id.trial !== 'refit',
    marker: markerOf(podName),
    record: terminationPathOf(resolveTemplate(launch.spec.trial).container),
    folder: all.TRIAL_DIR ? keeping : undefined,
  };
}

/**
 * Manages one job's workers, the pods that run trial after trial. All its state can be read again from those pods and
 * their logs.
 */
export class WorkerPods {
  readonly #cluster: Cluster;
  readonly #wake: () => void;
  /** Each worker's listener, by the pod's UID. */
  #listeners = new Map<string, WorkerListener>();
  /** The UIDs of the workers that have been told something since they were last observed. */
  readonly #told = new Set<string>();
  #isNew = true;

  constructor(cluster: Cluster, wake: () => void) {
    this.#cluster = cluster;
    this.#wake = wake;
  }

  /** Corrects each attempt that runs on a worker. `open` has the open runs, by the keys of their attempts. */
  async observe(observed: [Pod, Attempt][], open: ReadonlyMap<string, Run>): Promise<[Pod, Attempt][]> {
    this.#told.clear();
    this.#listenTo(observed.filter(([pod]) => isWorker(pod)));
    if (this.#isNew && this.#listeners.size > 0) {
      const reads = [...this.#listeners.values()].map(({ firstRead }) => firstRead);
      await Promise.race([Promise.all(reads), this.#cluster.pause(FIRST_READ_MS)]);
    }
    this.#isNew = false;
    return observed.map(([pod, attempt]) => {
      if (!isWorker(pod)) return [pod, attempt];
      const key = attemptKey(attempt.id);
      const listener = this.#listeners.get(pod.metadata.uid);
      const reported = {
        message: listener?.latestOn(key),
        isCurrent: listener?.isCurrent ?? false,
        cause: listener?.cause,
      };
      return [pod, observeOnWorker(pod, attempt, reported, open.get(key))];
    });
  }

  /** Whether a worker that has run trials before has yet to start this attempt. */
  hasUnreadAssignment(pod: Pod, attempt: Attempt): boolean {
    const { progress } = attempt;
    return isWorker(pod) && !isFirstOnWorker(pod, attempt) && progress.kind === 'waiting' && !progress.cause;
  }

  /** The annotations, mount and variable that make a new pod a worker. */
  addition(podName: string, launch: Launch, files: PodAddition): PodAddition {
    const assignment = assignmentOf(podName, launch, files);
    return {
      annotations: {
        [ANNOTATIONS.worker]: podName,
        ...controlAnnotations({ assignment: { kind: 'trial', time: this.#cluster.now(), assignment } }),
      },
      controls: ['assignment'],
      mounts: [CONTROL_MOUNT],
      amend: ({ env, ...container }) => ({
        ...container,
        env: [
          { name: 'TRIAL_WORKER', value: `${FOLDERS.control}/assignment` },
          ...(env ?? []).filter(({ name }) => !Object.hasOwn(assignment.variables, name)),
        ],
      }),
    };
  }

  /**
   * Whether the worker of a reusable attempt can take this launch. A worker whose sidecar predates tokens gets no
   * further trial, and so is replaced.
   */
  canTake(pod: Pod, { revision }: Launch): boolean {
    const { uid, annotations } = pod.metadata;
    const folder = controlOf(pod, 'folder');
    if (folder && !folder.token) return false;
    return !this.#told.has(uid) && annotations?.[ANNOTATIONS.revision] === revision;
  }

  /**
   * Gives a worker its next attempt. The second argument is the worker's previous attempt, whose result the worker
   * forgets on reading the new assignment.
   */
  assign(pod: Pod, { progress }: Attempt, launch: Launch, files: PodAddition): Promise<void> {
    const assignment = assignmentOf(pod.metadata.name, launch, files);
    const { labels, annotations } = attemptMetadata(launch);
    this.#listeners.get(pod.metadata.uid)?.expect(assignment.id);
    return this.#tell(pod, {
      labels,
      annotations: {
        ...annotations,
        ...files.annotations,
        ...(progress.kind === 'exited' && progress.exitCode && { [ANNOTATIONS.followsFailure]: 'true' }),
        ...controlAnnotations({ assignment: { kind: 'trial', time: this.#cluster.now(), assignment } }),
      },
    });
  }

  /** Tells a worker's trial, once, that it should end itself. */
  async advise(pod: Pod): Promise<void> {
    const orders = controlOf(pod, 'assignment');
    if (orders?.kind !== 'trial' || orders.shouldStop) return;
    await this.#tell(pod, { annotations: controlAnnotations({ assignment: { ...orders, shouldStop: true } }) });
  }

  /**
   * Disposes of a closed attempt without deleting its pod, if that can be done: a pruned trial stops at its next
   * report, and an idle worker ends by itself, which keeps its log. Returns undefined if the pod must go.
   */
  disposeInPlace(pod: Pod, attempt: Attempt, spec: Spec): Promise<void> | undefined {
    if (this.#told.has(pod.metadata.uid)) return Promise.resolve();
    const orders = controlOf(pod, 'assignment');
    const now = this.#cluster.now();
    if (!orders || !mainContainer(pod)?.state?.running || attempt.removing || isOnSilentNode(pod)) return undefined;
    const canStop = prunesByLog(spec) && attempt.progress.kind === 'running';
    const kind = attempt.progress.kind === 'exited' ? 'dismiss' : canStop ? 'stop' : undefined;
    if (kind === orders.kind || (orders.kind === 'dismiss' && isAlive(attempt)))
      return now - orders.time < OBEY_WITHIN_MS ? Promise.resolve() : undefined;
    const assignment = kind === 'stop' ? orders.assignment : undefined;
    return (
      kind && this.#tell(pod, { annotations: controlAnnotations({ assignment: { kind, time: now, assignment } }) })
    );
  }

  close(): void {
    this.#listenTo([]);
  }

  /**
   * Sends a worker a message. Fails if the pod has changed since it was read, so that no message overwrites one that
   * was just sent.
   */
  async #tell(pod: Pod, change: PodChange): Promise<void> {
    const { uid, namespace, name, resourceVersion } = pod.metadata;
    this.#told.add(uid);
    try {
      await this.#cluster.changePod(pod, { ...change, resourceVersion });
    } catch (error) {
      if (hasCode(error, 409)) await this.#cluster.getPod(namespace, name);
      throw error;
    }
  }

  /**
   * Keeps one listener for each of these workers. The listener of a worker that has ended stops reading, but is kept
   * for the messages that it has.
   */
  #listenTo(workers: [Pod, Attempt][]): void {
    const known = this.#listeners;
    this.#listeners = new Map();
    for (const [pod, { id }] of workers) {
      const { uid } = pod.metadata;
      const isRunning = mainContainer(pod)?.state?.running;
      const listener =
        known.get(uid) ?? (isRunning && new WorkerListener(this.#cluster, pod, attemptKey(id), this.#wake));
      if (listener) this.#listeners.set(uid, listener);
      if (isRunning) known.delete(uid);
    }
    for (const listener of known.values()) listener.close();
  }
}
