/** A stretch of time, in milliseconds since the epoch. */
interface Interval {
  start: number;
  end: number;
}

/** The seconds that lie in at least one of the intervals. */
export function coveredSeconds(intervals: Interval[]): number {
  let covered = 0;
  let reached = -Infinity;
  for (const { start, end } of intervals.toSorted((a, b) => a.start - b.start)) {
    covered += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return covered / 1000;
}
