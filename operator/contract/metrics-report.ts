/**
 * What the container that reads `trial.metricsFile` prints, one report to a line. Each report is whole by itself, so a
 * log that was rotated loses nothing.
 */
import { z } from 'zod';
import type { LogDigest } from '../engine/state/log.ts';

/** How often a report is printed while the files do not change. */
export const REPORT_EVERY_MS = 5000;

export interface MetricsReport {
  digest: LogDigest;
  /**
   * Set if the digest holds results, and not only a curve. They are the trial's results if it had ended by this time,
   * or in any case if the report is the `last`.
   */
  endedAt?: number | 'last' | undefined;
}

/** A value travels as text, since JSON has no NaN or infinity. */
const readingSchema = z.union([z.object({ value: z.string().transform(Number) }), z.object({ unclear: z.string() })]);
const rivalSchema = z.object({ quote: z.string(), pattern: z.string() });

const reportSchema = z.object({
  endedAt: z.union([z.number(), z.literal('last')]).optional(),
  curve: z.array(z.tuple([z.number(), z.number()])),
  readings: z.array(z.tuple([z.string(), readingSchema])),
  sources: z.array(
    z.tuple([z.string(), z.object({ line: z.string(), rivals: z.array(rivalSchema), doubt: z.string().optional() })]),
  ),
  names: z.array(z.string()),
  failure: z.object({ reason: z.string(), message: z.string() }).optional(),
});

export function reportLine({ digest: { curve, readings, sources, names, failure }, endedAt }: MetricsReport): string {
  const report: z.input<typeof reportSchema> = {
    endedAt,
    curve,
    readings: [...readings].map(([name, each]) => [name, 'value' in each ? { value: String(each.value) } : each]),
    sources: [...sources],
    names,
    failure,
  };
  return `${JSON.stringify(report)}\n`;
}

/** Returns undefined for a line that is no report, such as an error's message. */
export function parseReport(line: string): MetricsReport | undefined {
  try {
    const { endedAt, readings, sources, ...rest } = reportSchema.parse(JSON.parse(line));
    return { endedAt, digest: { ...rest, readings: new Map(readings), sources: new Map(sources), tail: '' } };
  } catch {
    return undefined;
  }
}
