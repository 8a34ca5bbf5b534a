import type { Pod } from '../../contract/pod.ts';
import type { Cause, Attempt } from '../../engine/state/attempt.ts';
import type { KubeObject } from '../../kube/resource.ts';
import type { Cluster } from '../cluster/cluster.ts';

const ASK_AFTER_MS = 4000;
const ASK_EVERY_MS = 10_000;
/** A job's attempts share a template, so a few of them show the cause for all. */
const OBJECTS_ASKED = 3;

export function isOnNode({ status }: Pod): boolean {
  return status?.containerStatuses !== undefined;
}

/**
 * Explains attempts that are slow to start. Some causes, such as a missing Secret for a volume, show only as Events.
 */
export class StartWarnings {
  #known = new Map<string, { warning: Cause | undefined; askAt: number }>();

  /** Takes each attempt with the object that it waits for, and adds the cause if it finds one. */
  async explain(observed: [KubeObject, Attempt][], cluster: Cluster): Promise<void> {
    const known = this.#known;
    this.#known = new Map();
    for (const [object, attempt] of observed) {
      const { progress } = attempt;
      if (progress.kind !== 'waiting' || progress.cause) continue;
      let entry = known.get(object.metadata.uid) ?? { warning: undefined, askAt: progress.since + ASK_AFTER_MS };
      if (cluster.now() >= entry.askAt) {
        entry = {
          warning: await cluster.latestWarning(object).catch(() => undefined),
          askAt: cluster.now() + ASK_EVERY_MS,
        };
      }
      progress.cause = entry.warning;
      attempt.recheckAt = entry.askAt;
      if (this.#known.set(object.metadata.uid, entry).size === OBJECTS_ASKED) return;
    }
  }
}
