import { WARNINGS, trueCondition, type Status } from '../../operator/api/status/status.ts';
import type { JobObserver } from '../../operator/engine/observer.ts';
import { eventsFor } from '../../operator/telemetry/events.ts';
import type { ToCaller } from './protocol.ts';

/** The events that the caller prints. It learns the rest from the status. */
const NOTICES: string[] = ['Blocked', 'Throttled', 'MlflowBehind', ...WARNINGS];

/** Keeps the Python caller up to date with a job's status. */
export class CallerObserver implements JobObserver {
  readonly #tell: (message: ToCaller) => void;
  readonly #isLockstep: boolean;
  #unanswered = 0;
  #caughtUp: (() => void)[] = [];

  constructor(tell: (message: ToCaller) => void, isLockstep: boolean) {
    this.#tell = tell;
    this.#isLockstep = isLockstep;
  }

  statusWritten(before: Status | undefined, after: Status): void {
    const known = new Set(before?.trials);
    if (this.#isLockstep) this.#unanswered++;
    this.#tell({ kind: 'status', status: { ...after, trials: after.trials.filter((trial) => !known.has(trial)) } });
    for (const { reason, message } of eventsFor(before, after)) {
      if (NOTICES.includes(reason))
        this.#tell({ kind: 'notice', reason, message: trueCondition(after, reason)?.message ?? message });
    }
  }

  /** A launch waits here, so that a caller that stops the job after some result does so before the next trial. */
  async variablesFor(): Promise<Record<string, string>> {
    if (this.#unanswered > 0) await new Promise<void>((resolve) => this.#caughtUp.push(resolve));
    return {};
  }

  /** The caller has dealt with this many statuses. */
  noteSeen(count: number): void {
    this.#unanswered -= count;
    if (this.#unanswered <= 0) for (const resolve of this.#caughtUp.splice(0)) resolve();
  }
}
