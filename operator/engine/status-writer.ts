import { sameJson } from '../api/json.ts';
import { isOpen, type Run, type Status, type Trial } from '../api/status.ts';
import type { Backend } from './backend.ts';

/** A short trial's start rides along with its result, which saves a write per trial. */
const STARTED_DELAY_MS = 2000;
const CURVE_DELAY_MS = 15_000;

function runDelay(before: Run | undefined, after: Run): number {
  if (!before || before.attempt !== after.attempt) return 0;
  if (before.state === after.state) return Infinity;
  return isOpen(before) && isOpen(after) ? STARTED_DELAY_MS : 0;
}

function trialDelay(before: Trial | undefined, after: Trial): number {
  if (before === after) return Infinity;
  const folds = (after.folds ?? []).map((fold, index) => runDelay(before?.folds?.[index], fold));
  return Math.min(runDelay(before, after), ...folds, sameJson(before?.curve, after.curve) ? Infinity : CURVE_DELAY_MS);
}

/** How long a change of status may wait for another to share its write: 0 if it cannot, Infinity if there is none. */
function writeDelay(before: Status | undefined, after: Status): number {
  const head = ({ trials, counts, ...rest }: Status): object => rest;
  if (!before || before.trials.length !== after.trials.length || !sameJson(head(before), head(after))) return 0;
  return after.trials.reduce((delay, trial, i) => Math.min(delay, trialDelay(before.trials[i], trial)), Infinity);
}

type Store = Pick<Backend, 'now' | 'writeStatus'>;

/** Writes a job's status no more often than it must. */
export class StatusWriter {
  /** What the backend holds. */
  stored: Status | undefined;
  /** Whether this step has written, which proves that it did not begin from a stale job. */
  hasWritten = false;
  /** When a change that is waiting must be written. */
  dueAt: number;
  readonly #backend: Store;

  /** One serves one step, and takes over the wait of the step before. */
  constructor(stored: Status | undefined, backend: Store, previous: StatusWriter | undefined) {
    this.stored = stored;
    this.dueAt = previous?.dueAt ?? Infinity;
    this.#backend = backend;
  }

  async write(status: Status): Promise<void> {
    await this.#backend.writeStatus(status);
    this.stored = status;
    this.hasWritten = true;
    this.dueAt = Infinity;
  }

  /** Writes a status if it differs in a way that cannot wait, or has waited long enough. */
  async offer(status: Status): Promise<void> {
    const now = this.#backend.now();
    const delay = writeDelay(this.stored, status);
    this.dueAt = delay === Infinity ? Infinity : Math.min(this.dueAt, now + delay);
    if (this.dueAt <= now) await this.write(status);
  }
}
