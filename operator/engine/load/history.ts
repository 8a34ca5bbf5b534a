import type { Status, Trial } from '../../api/status/status.ts';
import type { JobStore } from '../backend.ts';
import type { Cause } from '../state/attempt.ts';
import type { Terms } from '../state/counted.ts';
import type { SizeBudget } from '../state/size-budget.ts';
import { Totals } from '../state/totals.ts';

const READ_AT_ONCE = 8;

/** A job's archived trials, in memory. After a restart, the archives are read again. */
export class History {
  trials: Trial[] = [];
  #archives = 0;
  #summed: { terms: Terms; totals: Totals; trials: number } | undefined;

  /** The totals of `trials`. They are added up anew when the spec's generation or `countedFrom` changes. */
  totalsUnder(terms: Terms): Totals {
    const { generation, countedFrom } = this.#summed?.terms ?? {};
    if (!this.#summed || generation !== terms.generation || countedFrom !== terms.countedFrom)
      this.#summed = { terms, totals: new Totals(terms), trials: 0 };
    for (const trial of this.trials.slice(this.#summed.trials)) this.#summed.totals.add(trial);
    this.#summed.trials = this.trials.length;
    return this.#summed.totals;
  }

  /** Reads the archives that the status counts. Returns the cause if one is missing. */
  async load({ archives = 0 }: Status, store: JobStore): Promise<Cause | undefined> {
    if (this.#archives > archives) [this.trials, this.#summed, this.#archives] = [[], undefined, 0];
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
    for (const { message, logTail, folds, ...trial } of trials) this.trials.push(trial);
  }
}
