import type { Spec } from '../api/spec.ts';
import type { Status, Trial } from '../api/status.ts';
import type { Cause } from './attempt.ts';
import type { Backend } from './backend.ts';
import type { SizeBudget } from './size.ts';
import { Tally } from './tally.ts';

const READ_AT_ONCE = 8;

/** A job's archived trials, cached. */
export class History {
  trials: Trial[] = [];
  tally: Tally;
  readonly #spec: Spec;
  #archives = 0;

  constructor(spec: Spec) {
    this.#spec = spec;
    this.tally = new Tally(spec);
  }

  /** Reads the archives that the status counts. Returns the cause if one is missing. */
  async load({ archives = 0 }: Status, backend: Backend): Promise<Cause | undefined> {
    if (this.#archives > archives) [this.trials, this.tally, this.#archives] = [[], new Tally(this.#spec), 0];
    while (this.#archives < archives) {
      const length = Math.min(READ_AT_ONCE, archives - this.#archives);
      for (const trials of await Promise.all(
        Array.from({ length }, (_, i) => backend.readArchive(this.#archives + i)),
      )) {
        if (!trials) {
          const message = `TrialArchive number ${this.#archives} of this job is gone, and nothing is suggested from a partial history. Restore it from a backup, or start a new job.`;
          return { reason: 'ArchiveMissing', message };
        }
        this.#append(trials);
      }
    }
    return undefined;
  }

  /**
   * If a stored status has grown too large, writes an archive and returns the status without its trials. Should that
   * status never be stored, the next `load` starts afresh, and the same archive is found again.
   */
  async relieve(status: Status, size: SizeBudget, backend: Backend): Promise<Status> {
    const overflow = size.overflow(status);
    if (overflow.length === 0) return status;
    const held = await backend.writeArchive(this.#archives, overflow);
    const numbers = new Set(held.map(({ number }) => number));
    const trials = status.trials.filter(({ number }) => !numbers.has(number));
    this.#append(held);
    return { ...status, trials, archives: this.#archives };
  }

  #append(trials: Trial[]): void {
    this.#archives++;
    for (const { message, logTail, folds, ...trial } of trials) {
      this.trials.push(trial);
      this.tally.add(trial);
    }
  }
}
