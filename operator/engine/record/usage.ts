/**
 * Counts what attempts used. An attempt is added to `status.usage` by the write that closes it. A write from a stale
 * status is refused and a closed attempt never reopens, so each is counted exactly once.
 */
import { coveredSeconds } from '../../api/status/intervals.ts';
import { isOpen, type Run, type Status } from '../../api/status/status.ts';
import { NO_USAGE, totalUsage, type Usage } from '../../api/status/usage.ts';
import { sum } from '../../search/math/scalars.ts';
import { attemptKey, openRuns, refitRuns, runsOf, type RunWithId, type Span } from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';

/** Kubernetes cuts its times to the second, so two readings of one start can differ by this much. */
const START_SLACK_MS = 1000;

/** What an open run's attempt has used until `now`. `run` is the stored one. */
function usageOfAttempt(run: Run, spans: readonly Span[], now: number): Usage {
  const storedStart = run.state === 'Running' ? Date.parse(run.startTime ?? '') : NaN;
  const intervals = spans.flatMap(({ startTime, endTime = now, cpus, gpus }) => {
    // A pod whose container was lost no longer shows its start. If it is the only pod, the status has that time.
    const start = startTime ?? (spans.length === 1 ? storedStart : NaN);
    return Number.isNaN(start) ? [] : { start, end: Math.max(start, endTime), cpus, gpus };
  });
  const isStartMissing = storedStart + START_SLACK_MS < Math.min(...intervals.map(({ start }) => start));
  const isPartial = isStartMissing || (intervals.length > 0 && intervals.length < spans.length);
  const secondsOf = (kind: 'cpus' | 'gpus'): number =>
    sum(intervals.map((interval) => (interval[kind] * (interval.end - interval.start)) / 1000));
  return {
    seconds: coveredSeconds(intervals),
    cpuSeconds: secondsOf('cpus'),
    gpuSeconds: secondsOf('gpus'),
    unmeasured: Number(isPartial),
  };
}

/** What the attempts of these open runs have used until `now`. */
export function usageOfRuns(runs: RunWithId[], { spans, now }: Pick<Snapshot, 'spans' | 'now'>): Usage {
  return totalUsage(runs.map(({ id, run }) => usageOfAttempt(run, spans.get(attemptKey(id)) ?? [], now)));
}

/**
 * The usage to add to, for a status that has none. A new job has closed no attempt yet. A job of an earlier release
 * may have, and those attempts are unmeasured.
 */
function initialUsage({ status, archivedTrials }: Snapshot): Usage {
  const runs = [...[...archivedTrials, ...status.trials].flatMap(runsOf), ...refitRuns(status)];
  const closed = runs.map(({ id, run }) => id.attempt + Number(!isOpen(run) && run.startTime !== undefined));
  return { ...NO_USAGE, unmeasured: sum(closed) };
}

/** Returns `next` with the stored usage, plus that of each attempt which is open in the stored status and not in `next`. */
export function withUsage(next: Status, snapshot: Snapshot): Status {
  const { status: stored } = snapshot;
  const stillOpen = new Set(openRuns(next).map(({ id }) => attemptKey(id)));
  const closing = openRuns(stored).filter(({ id }) => !stillOpen.has(attemptKey(id)));
  if (closing.length === 0) return next;
  return { ...next, usage: totalUsage([stored.usage ?? initialUsage(snapshot), usageOfRuns(closing, snapshot)]) };
}
