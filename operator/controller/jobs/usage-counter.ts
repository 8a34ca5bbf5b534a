import type { Status } from '../../api/status/status.ts';
import { NO_USAGE, type Usage } from '../../api/status/usage.ts';
import type { JobObserver } from '../../engine/observer.ts';
import { openRuns } from '../../engine/state/attempt.ts';

/**
 * Passes on how much one job's usage grows while this operator runs it. It follows the stored total and not the writes,
 * since a write can succeed with no answer.
 */
export class UsageCounter implements JobObserver {
  readonly #add: (usage: Usage) => void;
  /** The highest total seen. The first status has the job's past, which was counted by whoever ran the job then. */
  #counted: Usage;
  #hadOpenRuns: boolean;

  constructor(first: Status | undefined, add: (usage: Usage) => void) {
    this.#add = add;
    this.#counted = first?.usage ?? NO_USAGE;
    this.#hadOpenRuns = openRuns(first).length > 0;
    // Prometheus sees a rise only in a series that it has scraped before.
    add(NO_USAGE);
  }

  /** Takes a stored status of the job. */
  note(status: Status | undefined): void {
    const { usage = NO_USAGE } = status ?? {};
    const counted = this.#counted;
    if (usage.seconds < counted.seconds) return;
    // Usage grows only when a run is closed. If none was open, the job's past has been imported or restored.
    if (this.#hadOpenRuns && usage.seconds > counted.seconds) {
      this.#add({
        seconds: usage.seconds - counted.seconds,
        cpuSeconds: Math.max(0, usage.cpuSeconds - counted.cpuSeconds),
        gpuSeconds: Math.max(0, usage.gpuSeconds - counted.gpuSeconds),
      });
    }
    this.#counted = usage;
    this.#hadOpenRuns = openRuns(status).length > 0;
  }

  statusWritten(_before: Status | undefined, after: Status): void {
    this.note(after);
  }
}
