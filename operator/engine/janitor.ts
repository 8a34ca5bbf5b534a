import type { Disposal } from './actions.ts';
import { attemptKey, isAlive } from './attempt.ts';
import type { Backend } from './backend.ts';

/** Attempts that have ended use nothing, so they wait a little to go in one request, and after their successors start. */
const BATCH = { size: 50, waitMs: 6000 };
/** The API server deletes a batch's pods one after another, so a busy job needs several batches under way. */
const BATCHES_AT_ONCE = 4;
/** For this long after a disposal, an observation that does not show it yet is taken for stale. */
const TRUST_MS = 10_000;

function needsStopping({ observation }: Disposal): boolean {
  return !observation.removing && (isAlive(observation) || observation.lingering === true);
}

/** Decides when closed attempts are disposed of. */
export class Janitor {
  #batchDueAt = Infinity;
  readonly #underWay = new Set<Promise<unknown>>();
  #failure: Error | undefined;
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
      // The step waits here, so that pods are never launched faster than they are removed.
      if (this.#underWay.size >= BATCHES_AT_ONCE) await Promise.race(this.#underWay);
      this.#throwFailure();
      for (const { observation, keep } of batch)
        this.#done.set(attemptKey(observation.id), { keep, until: now + TRUST_MS });
      this.#begin(batch, backend);
      // Results that come in meanwhile need not wait for a routine batch.
      if (isEager || batch.some(needsStopping)) await Promise.all(this.#underWay);
      this.#throwFailure();
    }
    if (batch.length === waiting.length) this.#batchDueAt = Infinity;
    return { hasSwept: batch.length > 0, hasMore: batch.length < due.length };
  }

  #begin(batch: Disposal[], backend: Backend): void {
    const work: Promise<unknown> = backend
      .dispose(batch)
      .catch((error: unknown) => (this.#failure ??= error as Error))
      .finally(() => this.#underWay.delete(work));
    this.#underWay.add(work);
  }

  #throwFailure(): void {
    const failure = this.#failure;
    if (!failure) return;
    this.#failure = undefined;
    this.#done.clear();
    throw failure;
  }
}
