import type { AttemptRunner, Backend } from '../backend.ts';
import type { Disposal } from '../state/actions.ts';
import { attemptKey, isAlive } from '../state/attempt.ts';

/** Ended attempts use no resources, so their removal waits until it can share one request with others. */
const BATCH = { size: 50, waitMs: 6000 };
/** A runner may work through a batch one attempt at a time, so a busy job needs several batches under way. */
const BATCHES_AT_ONCE = 4;
/** For this long after a disposal, an attempt that does not show it yet is taken to be a stale reading. */
const TRUST_MS = 10_000;

/** How long a worker waits for another attempt, and so how long it holds a GPU that it does not use. */
const IDLE_MS = 3000;

function needsStopping({ attempt }: Disposal): boolean {
  return !attempt.removing && (isAlive(attempt) || attempt.lingering === true);
}

/** The state of an attempt that matters to its disposal. When this changes, the disposal is repeated at once. */
function stageOf({ attempt, keep }: Disposal): string {
  return [keep, isAlive(attempt), attempt.lingering === true || attempt.isReusable === true].join();
}

/** Disposes of closed attempts in batches. After a restart, the attempts that still exist are disposed of again. */
export class Disposer {
  #batchDueAt = Infinity;
  readonly #underWay = new Set<Promise<unknown>>();
  #failure: Error | undefined;
  readonly #done = new Map<string, { stage: string; until: number }>();
  /** For each reusable attempt, when its worker has waited long enough. */
  #idleUntil = new Map<string, number>();

  wakeTimes(): number[] {
    const repeatAt = [...this.#done.values()].slice(0, 1).map(({ until }) => until);
    return [this.#batchDueAt, ...repeatAt, ...this.#idleUntil.values()];
  }

  /**
   * Starts the disposals that are due. With `isEager` they do not wait for a fuller batch: the caller sets it when no
   * run is open, or when a launch needs the room. Returns whether any were started, and whether more are due.
   */
  async sweep(
    disposals: Disposal[],
    isEager: boolean,
    { clock, runner }: Pick<Backend, 'clock' | 'runner'>,
  ): Promise<{ hasSwept: boolean; hasMore: boolean }> {
    const now = clock.now();
    const keyed = new Map(disposals.map((disposal) => [attemptKey(disposal.attempt.id), disposal]));
    for (const [key, { stage, until }] of this.#done) {
      const disposal = keyed.get(key);
      if (disposal && stageOf(disposal) === stage && now < until) keyed.delete(key);
      else this.#done.delete(key);
    }
    const reusable = [...keyed].filter(([, { attempt }]) => attempt.isReusable);
    this.#idleUntil = new Map(reusable.map(([key]) => [key, this.#idleUntil.get(key) ?? now + IDLE_MS]));
    const idle = reusable.filter(([key]) => isEager || now >= (this.#idleUntil.get(key) ?? now));
    const waiting = [...keyed.values()].filter(({ attempt }) => !attempt.isReusable);
    this.#batchDueAt = waiting.length === 0 ? Infinity : Math.min(this.#batchDueAt, now + BATCH.waitMs);
    const isBatchDue = isEager || waiting.length >= BATCH.size || now >= this.#batchDueAt;
    const due = [
      ...idle.map(([, disposal]) => disposal),
      ...waiting.filter(needsStopping),
      ...(isBatchDue ? waiting.filter((each) => !needsStopping(each)) : []),
    ];
    const batch = due.slice(0, 2 * BATCH.size);
    if (batch.length > 0) {
      // The step waits here, so that attempts are never launched faster than they are removed.
      if (this.#underWay.size >= BATCHES_AT_ONCE) await Promise.race(this.#underWay);
      this.#throwFailure();
      for (const each of batch)
        this.#done.set(attemptKey(each.attempt.id), { stage: stageOf(each), until: now + TRUST_MS });
      this.#begin(batch, runner);
      // Results that come in meanwhile need not wait for a routine batch.
      if (isEager || batch.some(needsStopping)) await Promise.all(this.#underWay);
      this.#throwFailure();
    }
    if (batch.length === idle.length + waiting.length) this.#batchDueAt = Infinity;
    return { hasSwept: batch.length > 0, hasMore: batch.length < due.length };
  }

  #begin(batch: Disposal[], runner: AttemptRunner): void {
    const work: Promise<unknown> = runner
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
