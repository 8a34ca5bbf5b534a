import type { Status } from '../../api/status/status.ts';
import type { Backend } from '../backend.ts';
import type { JobObserver } from '../observer.ts';
import { writeDelay } from '../plan/write-delay.ts';

/**
 * Writes a job's status no more often than it must. A restart forgets when a pending write was due. The change itself
 * is derived again from the attempts, and waits anew.
 */
export class StatusWriter {
  /** What the store holds. */
  stored: Status | undefined;
  /** Whether this step has written, which proves that it did not begin from a stale job. */
  hasWritten = false;
  /** When a pending change must be written. */
  dueAt = Infinity;
  readonly #observer: JobObserver;

  constructor(observer: JobObserver) {
    this.#observer = observer;
  }

  startStep(stored: Status | undefined): void {
    this.stored = stored;
    this.hasWritten = false;
  }

  async write(status: Status, { store }: Backend): Promise<void> {
    await store.writeStatus(status);
    this.#observer.statusWritten?.(this.stored, status);
    this.stored = status;
    this.hasWritten = true;
    this.dueAt = Infinity;
  }

  /** Writes a status if it differs in a way that cannot wait, or has waited long enough. With `atOnce`, no change waits. */
  async offer(status: Status, backend: Backend, atOnce = false): Promise<void> {
    const now = backend.clock.now();
    const delay = writeDelay(this.stored, status);
    this.dueAt = delay === Infinity ? Infinity : Math.min(this.dueAt, atOnce ? now : now + delay);
    if (this.dueAt <= now) await this.write(status, backend);
  }
}
