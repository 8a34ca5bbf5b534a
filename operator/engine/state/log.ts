/** What the engine asks of an attempt's log, and what it gets. */
import type { Curve } from '../../api/status/status.ts';

/**
 * - `follow`: read it as it grows, for its curve.
 * - `keep`: it is not needed yet, but the result may be printed to it.
 * - `whole`: the result is in it, so it is worth waiting and retrying for.
 * - `tail`: read its end, if that is quick.
 */
export type LogNeed = 'follow' | 'keep' | 'whole' | 'tail';

/** A number, possibly NaN or infinite, or text that looks like one but cannot be read safely. */
export type Reading = { value: number } | { unclear: string };

/** The `unclear` reading of a raced trial whose log ends with a fold's score, and not with the mean of its folds. */
export const ONE_FOLD = 'the score of its last fold alone';

/** One way to read a metric from a log that offers several. */
export interface RivalReading {
  quote: string;
  /** The entry of `trial.metricPatterns` that picks it. */
  pattern: string;
}

export interface ReadingSource {
  line: string;
  /** Empty if the log offers only one reading. Otherwise the list starts with the reading that was taken. */
  rivals: RivalReading[];
  /** Why a reading of `trial.metricsFile` may be wrong, as the rest of a sentence about it, and the remedy. */
  doubt?: string | undefined;
}

/** All that Parzen takes from a log, or from `trial.metricsFile` and the log's tail. */
export interface LogDigest {
  /** The value that counts for each metric: the last one, or the best with `take: best`. */
  readings: ReadonlyMap<string, Reading>;
  /** Where each reading came from. Empty until the log has ended. */
  sources: ReadonlyMap<string, ReadingSource>;
  /** The names that had values, if a metric is missing. Empty until the log has ended. */
  names: string[];
  curve: Curve;
  tail: string;
  /** Why `trial.metricsFile` gives no result, whatever the readings are. */
  failure?: { reason: string; message: string } | undefined;
}

/** The digest of a trial of which only the curve is known. */
export function curveDigest(curve: Curve): LogDigest {
  return { readings: new Map(), sources: new Map(), names: [], curve, tail: '' };
}

/** Undefined while the log is being read, or if it is not needed. */
export type AttemptLog = LogDigest | 'lost' | undefined;
