import type { Spec } from '../../api/spec.ts';
import type { Status, Trial } from '../../api/status.ts';
import type { JobStore } from '../backend.ts';
import type { Cause } from '../state/attempt.ts';
import type { SizeBudget } from '../state/size-budget.ts';
import { Totals } from '../state/totals.ts';

const READ_AT_ONCE = 8;

/** A job's archived trials. If they are lost, the archives are read again. */
export class History {
  trials: Trial[] = [];
  totals: Totals;
  readonly #spec: Spec;
  #archives = 0;

  constructor(spec: Spec) {
    this.#spec = spec;
    this.totals = new Totals(spec);
  }

  /** Reads the archives that the status counts. Returns the cause if one is missing. */
  async load({ archives = 0 }: Status, store: JobStore): Promise<Cause | undefined> {
    if (this.#archives > archives) [this.trials, this.totals, this.#archives] = [[], new Totals(this.#spec), 0];
    while (this.#archives < archives) {
      const length = Math.min(READ_AT_ONCE, archives - this.#archives);
      for (const trials of await Promise.all(Array.from({ length }, (_, i) => store.readArchive(this.#archives + i)))) {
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
  async archiveOverflow(status: Status, size: SizeBudget, store: JobStore): Promise<Status> {
    const overflow = size.overflow(status);
    if (overflow.length === 0) return status;
    const held = await store.writeArchive(this.#archives, overflow);
    const numbers = new Set(held.map(({ number }) => number));
    const trials = status.trials.filter(({ number }) => !numbers.has(number));
    this.#append(held);
    return { ...status, trials, archives: this.#archives };
  }

  #append(trials: Trial[]): void {
    this.#archives++;
    for (const { message, logTail, folds, ...trial } of trials) {
      this.trials.push(trial);
      this.totals.add(trial);
    }
  }
}
