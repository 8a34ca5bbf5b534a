import { attemptKey, type Cause } from './attempt.ts';
import { QUOTA_EXCEEDED, Refusal, type Backend } from './backend.ts';
import type { Launch } from './invocation.ts';
import { settleAll } from './settle.ts';
import { BLOCKED_AFTER_MS } from './summary.ts';

/** More launches than this wait for the next step, so that results are recorded in between. */
const LAUNCHES_PER_STEP = 128;
/** More at once would crowd out other jobs' requests. */
const LAUNCHES_AT_ONCE = 32;
const LONGEST_RETRY_MS = 10_000;

/** Launches attempts, and backs off while the backend refuses them. */
export class Launcher {
  #refused: { cause: Cause; since: number; retryAt: number; generation: number } | undefined;
  /** When each attempt was last refused. One that admission always refuses must not hold up the others. */
  readonly #refusedAt = new Map<string, number>();

  /** Why launches fail, once they have failed for long enough to report. */
  refusal(now: number): Cause | undefined {
    return this.#refused && now - this.#refused.since >= BLOCKED_AFTER_MS ? this.#refused.cause : undefined;
  }

  wakeTimes(): number[] {
    return this.#refused ? [this.#refused.retryAt, this.#refused.since + BLOCKED_AFTER_MS] : [];
  }

  get isRefused(): boolean {
    return this.#refused !== undefined;
  }

  /** Something happened that may have made room. */
  hurry(): void {
    if (this.#refused) this.#refused.retryAt = 0;
  }

  /** Those to try now. */
  due(waiting: Launch[], now: number): Launch[] {
    if (waiting[0]?.generation !== this.#refused?.generation) {
      this.#refused = undefined;
      this.#refusedAt.clear();
    }
    if (!this.#refused) return waiting.slice(0, LAUNCHES_PER_STEP);
    if (now < this.#refused.retryAt) return [];
    // A quota refuses all alike, so there the oldest keep their turn.
    const isQuota = this.#refused.cause.reason === QUOTA_EXCEEDED;
    const refusedAt = ({ id }: Launch): number => (isQuota ? 0 : (this.#refusedAt.get(attemptKey(id)) ?? 0));
    return waiting.toSorted((a, b) => refusedAt(a) - refusedAt(b)).slice(0, LAUNCHES_PER_STEP);
  }

  /** Returns how many were launched. After a refusal it starts with one, and doubles while they succeed. */
  async launch(launches: Launch[], backend: Backend): Promise<number> {
    let launched = 0;
    for (let width = this.#refused ? 1 : launches.length; launched < launches.length; width *= 2) {
      const batch = launches.slice(launched, launched + Math.min(width, LAUNCHES_AT_ONCE));
      const accepted = await settleAll(batch.map((launch) => this.#launchOne(launch, backend)));
      launched += accepted.filter(Boolean).length;
      if (accepted.includes(false)) break;
    }
    return launched;
  }

  async #launchOne(launch: Launch, backend: Backend): Promise<boolean> {
    try {
      await backend.launch(launch);
      this.#refusedAt.delete(attemptKey(launch.id));
      if (this.#refusedAt.size === 0) this.#refused = undefined;
      return true;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const now = backend.now();
      const since = this.#refused?.since ?? now;
      const retryAt = now + Math.min(LONGEST_RETRY_MS, 500 + (now - since) / 2);
      // The first words stand while the cause does: they name one pod, and each change would cost a write.
      const cause = this.#refused?.cause.reason === error.reason ? this.#refused.cause : error;
      this.#refused = {
        cause: { reason: cause.reason, message: cause.message },
        since,
        retryAt,
        generation: launch.generation,
      };
      this.#refusedAt.set(attemptKey(launch.id), now);
      return false;
    }
  }
}
