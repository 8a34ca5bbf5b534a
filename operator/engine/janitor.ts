import type { Disposal } from './actions.ts';
import { attemptKey, isAlive } from './attempt.ts';
import type { Backend } from './backend.ts';

/** Attempts that have ended use nothing, so they wait a little to go in one request, and after their successors start. */
const BATCH = { size: 50, waitMs: 6000 };
/** For this long after a disposal, an observation that does not show it yet is taken for stale. */
const TRUST_MS = 10_000;

function needsStopping({ observation }: Disposal): boolean {
  return !observation.removing && (isAlive(observation) || observation.lingering === true);
}

/** Decides when closed attempts are disposed of. */
export class Janitor {
  #batchDueAt = Infinity;
  #inProgress: Promise<Error | undefined> | undefined;
  readonly #done = new Map<string, { keep: Disposal['keep']; until: number }>();

  wakeTimes(): number[] {
    return [this.#batchDueAt, ...[...this.#done.values()].slice(0, 1).map(({ until }) => until)];
  }

  /** `isEager`: nothing is gained by waiting, or the room is needed. Returns whether any went, and whether more are due. */
  async sweep(
    disposals: Disposal[],
    isEager: boolean,
    backend: Backend,
  ): Promise<{ hasSwept: boolean; hasMore: boolean }> {
    const now = backend.now();
    const keyed = new Map(disposals.map((disposal) => [attemptKey(disposal.observation.id), disposal]));
    for (const [key, { keep, until }] of this.#done) {
      const disposal = keyed.get(key);
      if (disposal && disposal.keep === keep && now < until) keyed.delete(key);
      else this.#done.delete(key);
    }
    const waiting = [...keyed.values()];
    this.#batchDueAt = waiting.length === 0 ? Infinity : Math.min(this.#batchDueAt, now + BATCH.waitMs);
    const isBatchDue = isEager || waiting.length >= BATCH.size || now >= this.#batchDueAt;
    const due = [
      ...waiting.filter(needsStopping),
      ...(isBatchDue ? waiting.filter((each) => !needsStopping(each)) : []),
    ];
    const batch = due.slice(0, 2 * BATCH.size);
    if (batch.length > 0) {
      // One batch at a time, so that pods are never launched faster than they are removed.
      await this.#finishBatch();
      for (const { observation, keep } of batch)
        this.#done.set(attemptKey(observation.id), { keep, until: now + TRUST_MS });
      this.#inProgress = backend.dispose(batch).then(
        () => undefined,
        (error: unknown) => error as Error,
      );
      // Results that come in meanwhile need not wait for a routine batch.
      if (isEager || batch.some(needsStopping)) await this.#finishBatch();
    }
    if (batch.length === waiting.length) this.#batchDueAt = Infinity;
    return { hasSwept: batch.length > 0, hasMore: batch.length < due.length };
  }

  async #finishBatch(): Promise<void> {
    const error = await this.#inProgress;
    this.#inProgress = undefined;
    if (!error) return;
    this.#done.clear();
    throw error;
  }
}
