import { resolve } from 'node:path';
import type { Spec } from '../../../operator/api/spec/spec.ts';
import { withinTrialFolder } from '../../../operator/api/trial/metrics-file.ts';
import { curveDigest, type LogDigest } from '../../../operator/engine/state/log.ts';
import type { EarlierFiles } from '../../../operator/files/metrics/listing.ts';
import { MetricsFiles } from '../../../operator/files/metrics/metrics-files.ts';

const POLL_MS = 100;

/** Whether all the trials of a local run write their metrics to one path, so that they must take turns. */
export function sharesMetricsFile({ trial: { metricsFile } }: Spec): boolean {
  return metricsFile !== undefined && withinTrialFolder(metricsFile) === undefined;
}

/** Where an attempt writes its metrics. Undefined if the job has no `metricsFile`. */
export function metricsPathOf({ trial: { metricsFile } }: Spec, trialFolder: string, cwd: string): string | undefined {
  if (metricsFile === undefined) return undefined;
  const inFolder = withinTrialFolder(metricsFile);
  return resolve(cwd, inFolder === undefined ? metricsFile : resolve(trialFolder) + inFolder);
}

/** Reads a local attempt's `metricsFile` in the background. */
export class MetricsWatcher {
  readonly #files: MetricsFiles;
  readonly #wake: (error?: Error) => void;
  #reading: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;
  #whole: LogDigest | undefined;

  constructor(path: string, spec: Spec, earlier: EarlierFiles, wake: (error?: Error) => void) {
    this.#files = new MetricsFiles(path, spec, earlier);
    this.#wake = wake;
    // A file that is written anew with the same first rows can be told from one that grew only by seeing it shrink.
    if (Object.keys(earlier).length > 0) this.follow();
  }

  /** Whether the files have been read to their ends, so that another attempt may write to them. */
  get hasEnded(): boolean {
    return this.#whole !== undefined;
  }

  /** Returns the curve as read so far, and keeps reading as the files grow. */
  follow(): LogDigest {
    this.#reading ??= this.#poll();
    return curveDigest(this.#files.curve);
  }

  /** Returns the digest of an attempt that has ended. The first call starts the reading, and gives undefined. */
  whole(): LogDigest | undefined {
    if (!this.#isClosed) {
      this.close();
      this.#reading = Promise.resolve(this.#reading)
        .then(async () => {
          this.#whole = await this.#files.end();
          this.#wake();
        })
        .catch((error: unknown) => this.#wake(error as Error));
    }
    return this.#whole;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  async #poll(): Promise<void> {
    const step = this.#files.curve.at(-1)?.[0];
    await this.#files.readMore().catch((error: unknown) => this.#wake(error as Error));
    if (this.#isClosed) return;
    if (this.#files.curve.at(-1)?.[0] !== step) this.#wake();
    this.#timer = setTimeout(() => void (this.#reading = this.#poll()), POLL_MS);
  }
}
