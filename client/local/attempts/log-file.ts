import { createReadStream, unwatchFile, watch, watchFile } from 'node:fs';
import { dirname } from 'node:path';
import type { Spec } from '../../../operator/api/spec/spec.ts';
import { scanStream } from '../../../operator/engine/load/scan-stream.ts';
import { LogScanner } from '../../../operator/engine/results/log-scanner.ts';
import type { LogDigest } from '../../../operator/engine/state/log.ts';
import { readEnd } from '../state/attempt-folder.ts';
import { shortageOf } from '../state/machine-fault.ts';

/** A log up to this size is read synchronously, in one piece. */
const SHORT_LOG_BYTES = 64 * 1024;
const POLL_MS = 100;

/**
 * Watches a log for changes, and returns the function that stops watching. It polls if the system has no watchers left.
 */
function watchLog(path: string, onChange: () => void): () => void {
  try {
    const watcher = watch(dirname(path), onChange);
    return () => watcher.close();
  } catch {
    watchFile(path, { interval: POLL_MS }, onChange);
    return () => unwatchFile(path, onChange);
  }
}

/** The digest of a log that is short, or else of its end alone. */
export function scanTail(path: string, spec: Spec): { digest: LogDigest; isWhole: boolean } {
  const { bytes, isWhole } = readEnd(path, SHORT_LOG_BYTES);
  const scanner = new LogScanner(spec);
  scanner.write(bytes);
  return { digest: scanner.end(), isWhole };
}

/** Reads a trial's log in the background, as far as it has been written. */
export class LogFile {
  readonly #path: string;
  readonly #scanner: LogScanner;
  readonly #wake: (error?: Error) => void;
  #offset = 0;
  #unwatch: (() => void) | undefined;
  /**
   * Set if a shortage, such as of file descriptors, kept part of the log from being read. `whole` then never returns a
   * digest.
   */
  #isIncomplete = false;
  #reading: Promise<void> = Promise.resolve();
  #isReadQueued = false;
  #whole: LogDigest | 'reading' | undefined;

  constructor(path: string, spec: Spec, wake: (error?: Error) => void) {
    this.#path = path;
    this.#scanner = new LogScanner(spec);
    this.#wake = wake;
  }

  /** Returns the digest of the log as read so far, and keeps reading as the log grows. */
  follow(): LogDigest {
    if (!this.#unwatch) {
      this.#unwatch = watchLog(this.#path, () => void this.readMore());
      void this.readMore();
    }
    return this.#scanner.digest();
  }

  /**
   * Returns the digest of an ended trial's whole log. The first call starts the reading, and until that ends the result
   * is undefined.
   */
  whole(): LogDigest | undefined {
    if (!this.#whole) {
      this.#whole = 'reading';
      void this.readMore().then(() => {
        if (!this.#isIncomplete) this.#whole = this.#scanner.end();
        this.#wake();
      });
    }
    return this.#whole === 'reading' ? undefined : this.#whole;
  }

  close(): void {
    this.#unwatch?.();
  }

  /** Resolves once all that has been written so far is read. */
  readMore(): Promise<void> {
    if (this.#isReadQueued) return this.#reading;
    this.#isReadQueued = true;
    return (this.#reading = this.#reading.then(async () => {
      this.#isReadQueued = false;
      const stream = createReadStream(this.#path, { start: this.#offset, highWaterMark: 256 * 1024 });
      const step = this.#scanner.lastStep;
      await scanStream(this.#scanner, stream).catch((error: unknown) => {
        // Any other error means that the file is not there yet: it appears a moment after its folder.
        if (!shortageOf(error)) return;
        this.#isIncomplete = true;
        this.#wake(error as Error);
      });
      this.#offset += stream.bytesRead;
      if (step !== this.#scanner.lastStep) this.#wake();
    }));
  }
}
