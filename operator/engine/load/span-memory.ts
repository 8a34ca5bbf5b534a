import { attemptKey, openRuns, type Attempt, type Span } from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';

/** The spans that a runner shows. If it names none, the attempt's own times are one span that holds nothing. */
function shownBy({ spans, progress }: Attempt): Span[] {
  if (spans) return spans;
  if (progress.kind !== 'running' && progress.kind !== 'exited') return [];
  const endTime = progress.kind === 'exited' ? progress.endTime : undefined;
  return [{ key: '', startTime: progress.startTime, endTime, cpus: 0, gpus: 0 }];
}

/** Brings the spans that were seen before up to date with those that are shown now. */
function merged(known: readonly Span[], shown: Span[], now: number): Span[] {
  const gone = new Map(known.map((span) => [span.key, span]));
  const present = shown.map((span) => {
    // A pod forgets its first start when its container is lost, or restarts twice.
    const startTime = gone.get(span.key)?.startTime ?? span.startTime;
    gone.delete(span.key);
    return startTime === span.startTime ? span : { ...span, startTime };
  });
  // The removal of a pod brings a step at once, so a pod that is missed for the first time has only just gone.
  return [...present, ...[...gone.values()].map((span) => ({ ...span, endTime: span.endTime ?? now }))];
}

/**
 * Remembers the spans of each open attempt, since a pod can be gone before its attempt is closed. After a restart,
 * such an attempt counts as unmeasured.
 */
export class SpanMemory {
  /** By attempt key, as of the last call of `update`. */
  spans: Snapshot['spans'] = new Map();

  update({ status, attempts, now }: Pick<Snapshot, 'status' | 'attempts' | 'now'>): Snapshot['spans'] {
    const entries = openRuns(status).map(({ id }): [string, Span[]] => {
      const key = attemptKey(id);
      const attempt = attempts.get(key);
      return [key, merged(this.spans.get(key) ?? [], attempt ? shownBy(attempt) : [], now)];
    });
    return (this.spans = new Map(entries));
  }
}
