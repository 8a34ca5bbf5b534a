/** Lays trials out in time, each in the first lane that is free, so that idle slots show as gaps. */
import { isOpen, type Trial } from '../../operator/api/status/status.ts';

/** Times are in milliseconds. A trial waits from `planned` to `started`. */
export interface Span {
  trial: Trial;
  lane: number;
  planned: number;
  started: number;
  ended: number;
}

export function spansOf(trials: readonly Trial[], now: number): Span[] {
  const timed = trials.flatMap((trial) => {
    const [planned, started, ended] = [trial.createTime, trial.startTime, trial.endTime].map((time) =>
      time ? Date.parse(time) : undefined,
    );
    const first = planned ?? started;
    if (first === undefined) return [];
    // A pod's times are whole seconds, so it can seem to have started before it was planned.
    const last = Math.max(first, ended ?? (isOpen(trial) ? now : first));
    return { trial, planned: first, started: Math.min(last, Math.max(first, started ?? last)), ended: last };
  });
  const freeFrom: number[] = [];
  return timed
    .sort((a, b) => a.planned - b.planned)
    .map((span) => {
      const free = freeFrom.findIndex((time) => time <= span.planned);
      const lane = free < 0 ? freeFrom.length : free;
      freeFrom[lane] = isOpen(span.trial) ? Infinity : span.ended;
      return { ...span, lane };
    });
}
