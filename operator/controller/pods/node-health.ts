import type { Spec } from '../../api/spec/spec.ts';
import { conditionOf, isOnSilentNode, type Pod } from '../../contract/pod.ts';
import { attemptKey, deadlineOf, type Attempt, type Running } from '../../engine/state/attempt.ts';
import { ApiError } from '../../kube/transport.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { lost } from './pod-progress.ts';

const ASK_EVERY_MS = 3000;
/**
 * How long an overdue trial waits for its kubelet to answer before it times out anyway, since on some clusters no
 * kubelet can be reached. By these times, the control plane would have marked a ready pod on a dead node as unready, or
 * evicted a pod that was unready already.
 */
const WAIT_FOR_KUBELET_MS = { ready: 90_000, unready: 600_000 };
const AVOID_FOR_MS = 600_000;
const MOST_AVOIDED = 16;

interface PodHistory {
  wasOnSilentNode?: boolean;
  check?: { since: number; nextAt: number; hasAnswered?: boolean };
}

/**
 * Keeps the faults of nodes from counting against one job's trials. The operator may not read nodes, so it judges them
 * by their pods. After a restart, a trial that fails once its node is back counts as failed, and a bad node is tried
 * again.
 */
export class NodeHealth {
  readonly #cluster: Cluster;
  readonly #wake: () => void;
  /** What was seen of each pod, by the pod's UID and the attempt's key. */
  #histories = new Map<string, PodHistory>();
  /** When each node last ended a pod by itself. */
  readonly #faults = new Map<string, number>();

  constructor(cluster: Cluster, wake: () => void) {
    this.#cluster = cluster;
    this.#wake = wake;
  }

  /**
   * The nodes that have recently ended pods by themselves. Such a node is also the emptiest, so the scheduler would
   * keep choosing it.
   */
  get nodesToAvoid(): string[] {
    for (const [node, time] of this.#faults) if (this.#cluster.now() - time > AVOID_FOR_MS) this.#faults.delete(node);
    return [...this.#faults.keys()].slice(-MOST_AVOIDED);
  }

  /**
   * Corrects the progress of each open attempt, or of each pod of one. An attempt that `isFailing` is treated like one
   * that is overdue: it is to blame only if its pods' nodes still answer.
   */
  amend(observed: [Pod, Attempt][], spec: Spec, isFailing: (attempt: Attempt) => boolean = () => false): void {
    const known = this.#histories;
    this.#histories = new Map();
    for (const [pod, attempt] of observed) {
      const key = `${pod.metadata.uid}/${attemptKey(attempt.id)}`;
      const history = known.get(key) ?? {};
      this.#histories.set(key, history);
      const isDue = isFailing(attempt) && attempt.progress.kind === 'running';
      this.#amend(pod, attempt, history, isDue || this.#cluster.now() >= deadlineOf(spec, attempt));
    }
  }

  #amend(pod: Pod, attempt: Attempt, history: PodHistory, isOverdue: boolean): void {
    const { progress } = attempt;
    const node = pod.spec?.nodeName ?? '';
    const isOnWorker = progress.kind === 'waiting' && attempt.worker !== undefined;
    if ((progress.kind === 'running' || isOnWorker) && isOnSilentNode(pod)) {
      history.wasOnSilentNode = true;
      const message = `node ${node} has stopped answering. The trial goes on if it returns, and runs again once Kubernetes evicts its pod`;
      progress.cause = { reason: 'NodeUnreachable', message };
    }
    const hasFailed = progress.kind === 'exited' && Boolean(progress.exitCode);
    if (history.wasOnSilentNode && (isOverdue || hasFailed)) attempt.progress = lost(pod, 'the node stopped answering');
    else if (progress.kind === 'running' && isOverdue) this.#confirm(pod, attempt, progress, history);
    else if (progress.kind === 'lost' && node && !pod.metadata.deletionTimestamp && !progress.mayBeOwnFault)
      this.#faults.set(node, this.#cluster.now());
  }

  /**
   * Puts off an overdue trial's timeout until its kubelet answers a request. The control plane takes most of a minute
   * to notice a dead node.
   */
  #confirm(pod: Pod, attempt: Attempt, progress: Running, history: PodHistory): void {
    const now = this.#cluster.now();
    const check = (history.check ??= { since: now, nextAt: now });
    const waitMs =
      conditionOf(pod, 'Ready')?.status === 'False' ? WAIT_FOR_KUBELET_MS.unready : WAIT_FOR_KUBELET_MS.ready;
    if (check.hasAnswered || now - check.since >= waitMs) return;
    if (now >= check.nextAt) {
      check.nextAt = now + ASK_EVERY_MS;
      void this.#answers(pod).then((hasAnswered) => {
        check.hasAnswered ||= hasAnswered;
        if (hasAnswered) this.#wake();
      });
    }
    progress.isUnconfirmed = true;
    attempt.recheckAt = check.nextAt;
  }

  async #answers(pod: Pod): Promise<boolean> {
    try {
      const query = { tailLines: 0, signal: AbortSignal.timeout(ASK_EVERY_MS) };
      for await (const chunk of await this.#cluster.openLog(pod, query)) if (chunk.length > 0) break;
      return true;
    } catch (error) {
      // A 4xx answer, such as for a missing permission, is no sign of a dead node.
      return error instanceof ApiError && error.code < 500 && error.code !== 429;
    }
  }
}
