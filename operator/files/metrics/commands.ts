/** The commands of the containers that read `trial.metricsFile` in a trial's pod. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import { FOLDERS } from '../../contract/files.ts';
import { REPORT_EVERY_MS, reportLine, type MetricsReport } from '../../contract/metrics-report.ts';
import { curveDigest, type LogDigest } from '../../engine/state/log.ts';
import { thinCurve } from '../../search/pruning/curve.ts';
import { listEarlierFiles, type EarlierFiles } from './listing.ts';
import { MetricsFiles } from './metrics-files.ts';

const EARLIER_FILES = `${FOLDERS.metricsState}/earlier.json`;
const POLL_MS = 500;

/** Runs before the trial, and notes which files it will find. */
export function noteEarlierFiles([path = '']: string[]): void {
  writeFileSync(EARLIER_FILES, JSON.stringify(listEarlierFiles(path)));
}

function print(line: string): Promise<unknown> {
  return new Promise((resolve) => process.stdout.write(line, resolve));
}

/**
 * Runs beside the trial, and prints a report whenever the curve changes, and a last one when it is told to stop. That
 * happens only once all the pod's containers have ended, and some outlive the trial. So while the files are at rest,
 * the reports also say what the result would be if the trial had ended.
 */
export async function reportMetrics([path = '', specText = '']: string[], signal: AbortSignal): Promise<void> {
  const spec = JSON.parse(specText) as ReadingSpec;
  const earlier = existsSync(EARLIER_FILES) ? (JSON.parse(readFileSync(EARLIER_FILES, 'utf8')) as EarlierFiles) : {};
  const files = new MetricsFiles(path, spec, earlier);
  const lineOf = (digest: LogDigest, endedAt?: MetricsReport['endedAt']): string =>
    reportLine({ digest: { ...digest, curve: thinCurve(digest.curve, spec.pruning) }, endedAt });
  let curveLine = lineOf(curveDigest([]));
  let ended: LogDigest | undefined;
  let dueAt = Date.now() + REPORT_EVERY_MS;
  while (!signal.aborted) {
    const now = Date.now();
    if (await files.readMore()) {
      ended = undefined;
      dueAt = now + REPORT_EVERY_MS;
      const line = lineOf(curveDigest(files.curve));
      if (line !== curveLine) await print((curveLine = line));
    } else if (now >= dueAt) {
      ended ??= await files.end();
      dueAt = now + REPORT_EVERY_MS;
      await print(lineOf({ ...ended, curve: files.curve }, now));
    }
    await sleep(POLL_MS, undefined, { signal }).catch(() => undefined);
  }
  await print(lineOf(await files.end(), 'last'));
}
