/** Returns the milliseconds after which the key is due again; Infinity for never. */
export type Work = (key: string) => Promise<number>;

export interface QueueOptions {
  concurrency: number;
  /** Urgent keys go first, the newest before the rest, and may exceed `concurrency` by a quarter. */
  isUrgent?: (key: string) => boolean;
  onError: (key: string, error: unknown) => void;
}

const RETRY_MS = { first: 10, longest: 10_000 };
/** The longest delay of `setTimeout`, which fires at once if it is given more. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * A work queue like client-go's: first in, first out; a key is never worked on twice at once; failures back off per
 * key.
 */
export class WorkQueue {
  readonly #work: Work;
  readonly #options: QueueOptions;
  readonly #waiting = new Set<string>();
  readonly #active = new Map<string, Promise<void>>();
  /** Keys that were added while active. */
  readonly #again = new Set<string>();
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #failures = new Map<string, number>();
  #isStopped = false;
  #isPumpDue = false;

  constructor(work: Work, options: QueueOptions) {
    this.#work = work;
    this.#options = options;
  }

  get depth(): number {
    return this.#waiting.size + this.#again.size;
  }

  add(key: string): void {
    (this.#active.has(key) ? this.#again : this.#waiting).add(key);
    this.#schedulePump();
  }

  /** Starts no more work, and resolves when the work in hand is done. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const timer of this.#timers.values()) clearTimeout(timer);
    await Promise.all(this.#active.values());
  }

  /** Waits for the event loop's turn, so that events that arrived together are handled together. */
  #schedulePump(): void {
    if (this.#isPumpDue) return;
    this.#isPumpDue = true;
    setImmediate(() => {
      this.#isPumpDue = false;
      const { concurrency, isUrgent = () => false } = this.#options;
      this.#startUpTo(concurrency * 1.25, [...this.#waiting].filter(isUrgent).reverse());
      this.#startUpTo(concurrency, this.#waiting);
    });
  }

  #startUpTo(places: number, keys: Iterable<string>): void {
    for (const key of keys) {
      if (this.#isStopped || this.#active.size >= places) return;
      this.#waiting.delete(key);
      this.#active.set(key, this.#run(key));
    }
  }

  async #run(key: string): Promise<void> {
    clearTimeout(this.#timers.get(key));
    this.#timers.delete(key);
    let delay: number;
    try {
      delay = await Promise.resolve(key).then(this.#work);
      this.#failures.delete(key);
    } catch (error) {
      const failures = this.#failures.get(key) ?? 0;
      this.#failures.set(key, failures + 1);
      delay = Math.min(RETRY_MS.longest, RETRY_MS.first * 2 ** failures);
      this.#options.onError(key, error);
    }
    this.#active.delete(key);
    if (this.#again.delete(key) || delay <= 0) this.#waiting.add(key);
    else if (delay < Infinity && !this.#isStopped) {
      const timer = setTimeout(() => this.add(key), Math.min(Math.ceil(delay), LONGEST_TIMER_MS));
      this.#timers.set(key, timer);
    }
    this.#schedulePump();
  }
}
