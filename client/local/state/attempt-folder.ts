/** What one local attempt leaves on disk. As in a pod's status, a result is kept here until it is recorded. */
import { closeSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { join } from 'node:path';
import type { EarlierFiles } from '../../../operator/files/metrics/listing.ts';
import { shortageOf } from './machine-fault.ts';
import type { ProcessIdentity } from './process-identity.ts';

export interface StartRecord {
  /** The attempt's process, or undefined if it could not be started. */
  process?: ProcessIdentity | undefined;
  startTime: number;
  /** The trial's parameters, as canonical JSON. */
  point: string;
  generation: number;
  /** What earlier attempts had left under `trial.metricsFile`. */
  earlierMetrics?: EarlierFiles | undefined;
}

export interface ExitRecord {
  endTime: number;
  /** 128 plus the signal's number, if a signal ended it. */
  exitCode: number;
  startError?: string | undefined;
  /** Whether the attempt was told to stop or has a `fault`. Whatever it reported then does not count. */
  wasStopped?: boolean | undefined;
  /** A fault of the machine that the attempt met, as a message with the remedy. It stops the run. */
  fault?: string | undefined;
}

export function attemptFiles(folder: string): Record<'log' | 'result' | 'config' | 'start' | 'exit', string> {
  return {
    log: join(folder, 'log'),
    result: join(folder, 'result'),
    config: join(folder, 'config.yaml'),
    start: join(folder, 'start.json'),
    exit: join(folder, 'exit.json'),
  };
}

/** Reads a JSON file. Returns undefined if the file is missing or only partly written. */
export function readRecord(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    if (shortageOf(error)) throw error;
    return undefined;
  }
}

export function readAttempt(folder: string): { start: StartRecord | undefined; exit: ExitRecord | undefined } {
  const files = attemptFiles(folder);
  return {
    start: readRecord(files.start) as StartRecord | undefined,
    exit: readRecord(files.exit) as ExitRecord | undefined,
  };
}

/** The last bytes of a file, and whether that is all of it. A file that is missing or forbidden is empty. */
export function readEnd(path: string, length: number): { bytes: Buffer; isWhole: boolean } {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    const { size } = fstatSync(file);
    const buffer = Buffer.alloc(Math.min(size, length));
    return {
      bytes: buffer.subarray(0, readSync(file, buffer, 0, buffer.length, size - buffer.length)),
      isWhole: size <= length,
    };
  } catch (error) {
    if (shortageOf(error)) throw error;
    return { bytes: Buffer.alloc(0), isWhole: true };
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
