/** What the engine asks of an attempt's log, and what it gets. */
import type { Curve } from '../../api/status.ts';

/**
 * - `follow`: read it as it grows, for its curve.
 * - `keep`: it is not needed yet, but the result may be printed to it.
 * - `whole`: the result is in it, so it is worth waiting and retrying for.
 * - `tail`: read its end, if that is quick.
 */
export type LogNeed = 'follow' | 'keep' | 'whole' | 'tail';

/** A number, possibly NaN or infinite, or text that looks like one but cannot be read safely. */
export type Reading = { value: number } | { unclear: string };

/** All that Parzen takes from a log. */
export interface LogDigest {
  /** The last value printed for each metric. */
  readings: ReadonlyMap<string, Reading>;
  curve: Curve;
  tail: string;
}

/** Undefined while the log is being read, or if it is not needed. */
export type AttemptLog = LogDigest | 'lost' | undefined;
