import type { Cause, Attempt } from '../../engine/state/attempt.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { Pod } from '../cluster/pod.ts';

const ASK_AFTER_MS = 4000;
const ASK_EVERY_MS = 10_000;
/** A job's pods share a template, so a few of them show the cause for all. */
const PODS_ASKED = 3;

/** Explains pods that are slow to start. Some causes, such as a missing Secret for a volume, show only as Events. */
export class StartWarnings {
  #known = new Map<string, { warning: Cause | undefined; askAt: number }>();

  /** Adds each cause that it finds to its attempt. */
  async explain(observed: [Pod, Attempt][], cluster: Cluster): Promise<void> {
    const known = this.#known;
    this.#known = new Map();
    for (const [pod, attempt] of observed) {
      const { progress } = attempt;
      const isOnNode = pod.status?.containerStatuses !== undefined;
      if (progress.kind !== 'waiting' || progress.obstacle || !isOnNode) continue;
      let entry = known.get(pod.metadata.uid) ?? { warning: undefined, askAt: progress.since + ASK_AFTER_MS };
      if (cluster.now() >= entry.askAt) {
        entry = {
          warning: await cluster.latestWarning(pod).catch(() => undefined),
          askAt: cluster.now() + ASK_EVERY_MS,
        };
      }
      progress.obstacle = entry.warning;
      attempt.recheckAt = entry.askAt;
      if (this.#known.set(pod.metadata.uid, entry).size === PODS_ASKED) return;
    }
  }
}
