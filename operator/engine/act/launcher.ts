import { QUOTA_EXCEEDED, Refusal, type Backend } from '../backend.ts';
import type { Launch } from '../state/actions.ts';
import { attemptKey, type Attempt, type Cause } from '../state/attempt.ts';
import { BLOCKED_AFTER_MS, type Snapshot } from '../state/snapshot.ts';
import { settleAll } from './settle.ts';

/** More launches than this wait for the next step, so that results are recorded in between. */
const LAUNCHES_PER_STEP = 128;
/** The most launches in flight at a time. More would crowd out other jobs' requests. */
const LAUNCHES_AT_ONCE = 32;
const LONGEST_RETRY_MS = 10_000;

/**
 * Launches attempts, and backs off while the runner refuses them. After a restart, the launches that were in flight are
 * made again, which is safe since launching an attempt that exists does nothing.
 */
export class Launcher {
  #refused: { cause: Cause; since: number; retryAt: number; generation: number } | undefined;
  /** When each attempt was last refused, so that an attempt that is always refused does not delay the others. */
  readonly #refusedAt = new Map<string, number>();

  get refusal(): Snapshot['refusal'] {
    return this.#refused;
  }

  wakeTimes(): number[] {
    return this.#refused ? [this.#refused.retryAt, this.#refused.since + BLOCKED_AFTER_MS] : [];
  }

  /** Ends the back-off, because something happened that may have made room. */
  retryNow(): void {
    if (this.#refused) this.#refused.retryAt = 0;
  }

  /** The launches to try now. */
  due(waiting: Launch[], now: number): Launch[] {
    if (waiting[0]?.generation !== this.#refused?.generation) {
      this.#refused = undefined;
      this.#refusedAt.clear();
    }
    if (!this.#refused) return waiting.slice(0, LAUNCHES_PER_STEP);
    if (now < this.#refused.retryAt) return [];
    // A quota refuses all attempts alike, so their order is kept. Otherwise the most recently refused go last.
    const isQuota = this.#refused.cause.reason === QUOTA_EXCEEDED;
    const refusedAt = ({ id }: Launch): number => (isQuota ? 0 : (this.#refusedAt.get(attemptKey(id)) ?? 0));
    return waiting.toSorted((a, b) => refusedAt(a) - refusedAt(b)).slice(0, LAUNCHES_PER_STEP);
  }

  /**
   * Launches in batches until a launch is refused, and returns how many were accepted. After an earlier refusal, the
   * first batch has one launch, and each next batch twice as many.
   */
  async launch(launches: Launch[], reusable: Attempt[], backend: Backend): Promise<number> {
    let launched = 0;
    for (let width = this.#refused ? 1 : launches.length; launched < launches.length; width *= 2) {
      const batch = launches.slice(launched, launched + Math.min(width, LAUNCHES_AT_ONCE));
      const accepted = await settleAll(batch.map((launch) => this.#launchOne(launch, reusable, backend)));
      launched += accepted.filter(Boolean).length;
      if (accepted.includes(false)) break;
    }
    return launched;
  }

  async #launchOne(launch: Launch, reusable: Attempt[], backend: Backend): Promise<boolean> {
    try {
      await backend.runner.launch(launch, reusable);
      this.#refusedAt.delete(attemptKey(launch.id));
      if (this.#refusedAt.size === 0) this.#refused = undefined;
      return true;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const now = backend.clock.now();
      const since = this.#refused?.since ?? now;
      const retryAt = now + Math.min(LONGEST_RETRY_MS, 500 + (now - since) / 2);
      // Each refusal's message names its attempt, and a changed message costs a write of the status. So the first
      // message is kept for as long as the reason stays the same.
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
