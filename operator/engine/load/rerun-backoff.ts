import { attemptKey, openRuns, runKey } from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';

const RERUNS_AT_ONCE = 2;
const FIRST_WAIT_MS = 2000;
const LONGEST_WAIT_MS = 120_000;
/** Losses that lie further apart than this are unrelated. */
const RELATED_MS = 600_000;

interface Losses {
  count: number;
  attempt: number;
  time: number;
  message: string;
}

/**
 * Delays the reruns of a run whose attempts are lost several times in a row. The counts are kept in memory only, so
 * after a restart the reruns start at once, and back off anew.
 */
export class RerunBackoff {
  #losses = new Map<string, Losses>();
  #revision = '';

  backoffs({
    status,
    attempts,
    now,
    revision,
  }: Pick<Snapshot, 'status' | 'attempts' | 'now' | 'revision'>): Snapshot['backoffs'] {
    // An edit of `spec.trial` may have removed the cause of the losses, so it resets the counts.
    const known = revision === this.#revision ? this.#losses : new Map<string, Losses>();
    [this.#losses, this.#revision] = [new Map<string, Losses>(), revision];
    for (const { id } of openRuns(status)) {
      let losses = known.get(runKey(id));
      if (losses && now - losses.time > RELATED_MS) losses = undefined;
      const progress = attempts.get(attemptKey(id))?.progress;
      if (progress?.kind === 'lost' && losses?.attempt !== id.attempt) {
        losses = { count: (losses?.count ?? 0) + 1, attempt: id.attempt, time: now, message: progress.message };
      }
      if (losses) this.#losses.set(runKey(id), losses);
    }
    const repeated = [...this.#losses].filter(([, { count }]) => count > RERUNS_AT_ONCE);
    return new Map(
      repeated.map(([key, { count, time, message }]) => {
        const until = time + Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** (count - RERUNS_AT_ONCE - 1));
        const cause = {
          reason: 'RerunBackOff',
          message: `it keeps being lost, so its reruns wait. The last time, ${message}`,
        };
        return [key, { cause, until }];
      }),
    );
  }
}
