import { GROUP } from '../../api/job.ts';
import type { Pod } from '../../contract/pod.ts';
import { ignoring } from '../../kube/transport.ts';
import type { Cluster } from './cluster.ts';

const ANNOTATION = `${GROUP}/reminder`;
const FIRST_AFTER_MS = 1500;
const LONGEST_MS = 30_000;

/** A pod that may not have read a message in its annotations, and a text that identifies the message. */
export type UnreadMessage = [pod: Pod, id: string];

/**
 * Touches the pods that are slow to act on a message. A kubelet can miss an annotation that changes while it is writing
 * the previous value to its file, and then looks again only a minute later. Any change of the pod makes it look at
 * once.
 */
export class Reminders {
  readonly #cluster: Cluster;
  #waits = new Map<string, { since: number; dueAt: number }>();

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  /** Takes every message that is still unread, and sends the reminders that are due. Returns when to call again. */
  async remind(unread: UnreadMessage[]): Promise<number> {
    const known = this.#waits;
    const now = this.#cluster.now();
    const sent = [] as Promise<unknown>[];
    this.#waits = new Map();
    for (const [pod, id] of unread) {
      const key = `${pod.metadata.uid}/${id}`;
      const wait = known.get(key) ?? { since: now, dueAt: now + FIRST_AFTER_MS };
      this.#waits.set(key, wait);
      if (now < wait.dueAt) continue;
      wait.dueAt = now + Math.min(LONGEST_MS, now - wait.since);
      sent.push(this.#cluster.changePod(pod, { annotations: { [ANNOTATION]: String(now) } }).catch(ignoring(404)));
    }
    await Promise.all(sent);
    return [...this.#waits.values()].reduce((first, { dueAt }) => Math.min(first, dueAt), Infinity);
  }
}
