/** Finds the files that `trial.metricsFile` names, and tells those that an attempt wrote from those that it found. */
import { createHash } from 'node:crypto';
import { closeSync, constants, opendirSync, openSync, readSync, statSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { metricsFormatOf } from '../../api/trial/metrics-file.ts';
import { valuesDigestOf, type ValuesDigest } from './earlier-values.ts';

/** How many bytes of earlier CSV and JSON files are read for their values before an attempt starts. */
const DIGESTED_BYTES = 2 ** 20;
const MOST_ENTRIES = 50_000;
/** How much of each end of a file its fingerprint covers. */
const FINGERPRINT_BYTES = 4096;

/** The files cannot be read at all. The message goes on from the path. */
export class UnreadablePath extends Error {
  override readonly name = 'UnreadablePath';
}

/** A file as it was at one moment. */
export interface FileState extends Pick<Stats, 'size' | 'mtimeMs' | 'ino'> {
  fingerprint: string;
}

export interface EarlierFile extends FileState {
  /** Set for CSV and JSON, within `DIGESTED_BYTES`. */
  values?: ValuesDigest | undefined;
}

/** The files that were there before an attempt began, by their paths within the folder. */
export type EarlierFiles = Record<string, EarlierFile>;

/** Runs a file operation. Returns undefined if the file is not there, or no longer. */
function unlessMissing<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (['ENOENT', 'ENOTDIR'].includes(code)) return undefined;
    if (!['EACCES', 'EPERM', 'ELOOP', 'ENAMETOOLONG'].includes(code)) throw error;
    throw new UnreadablePath(`cannot be read (${code}): check the path, and let every user read what is under it`);
  }
}

/** Calls `use` with the open file, unless it is missing. A pipe in its place does not block the call. */
export function withFile<T>(path: string, use: (file: number) => T): T | undefined {
  const file = unlessMissing(() => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
  if (file === undefined) return undefined;
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}

export function readAt(file: number, position: number, length: number): Uint8Array {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, readSync(file, buffer, 0, length, position));
}

/** A digest of both ends of a file's first `size` bytes. It changes if the file is written anew, but not if it grows. */
export function fingerprintOf(file: number, size: number): string {
  const length = Math.min(size, FINGERPRINT_BYTES);
  const hash = createHash('sha256').update(readAt(file, 0, length));
  return hash.update(readAt(file, size - length, length)).digest('base64');
}

/** The files under a folder that may hold metrics. Links are not followed. */
function namesUnder(root: string): string[] {
  const names: string[] = [];
  const folders = [''];
  let entries = 0;
  for (const folder of folders) {
    const directory = unlessMissing(() => opendirSync(join(root, folder)));
    try {
      for (let entry; (entry = directory?.readSync());) {
        if (++entries > MOST_ENTRIES)
          throw new UnreadablePath(`holds over ${MOST_ENTRIES} files: name the folder of the metrics alone`);
        const name = join(folder, entry.name);
        // A plain .json file in a folder is more often a model's settings than its metrics.
        const isMetrics = metricsFormatOf(name) !== 'text' && !/\.json$/i.test(name);
        if (entry.isDirectory()) folders.push(name);
        else if (entry.isFile() && isMetrics) names.push(name);
      }
    } finally {
      directory?.closeSync();
    }
  }
  return names.sort();
}

/** The files that a path stands for, by their paths within it. A path that is itself a file has the name ''. */
export function listFiles(path: string): Map<string, Stats> {
  const statsOf = (name: string): Stats | undefined => unlessMissing(() => statSync(join(path, name)));
  const names = statsOf('')?.isDirectory() ? namesUnder(path) : [''];
  const entries = names.map((name) => [name, statsOf(name)] as const);
  return new Map(entries.filter((entry): entry is [string, Stats] => entry[1]?.isFile() === true));
}

/** Call this before an attempt starts. If the path cannot be read, the attempt's own reading will say so. */
export function listEarlierFiles(path: string): EarlierFiles {
  try {
    let room = DIGESTED_BYTES;
    const newestFirst = [...listFiles(path)].sort(([, a], [, b]) => b.mtimeMs - a.mtimeMs);
    const entries = newestFirst.map(([name, { size, mtimeMs, ino }]): [string, EarlierFile] => {
      const format = metricsFormatOf(join(path, name));
      const content = withFile(join(path, name), (file) => {
        const isDigested = (format === 'csv' || format === 'json') && (room -= size) >= 0;
        const values = isDigested ? valuesDigestOf(format, readAt(file, 0, size)) : undefined;
        return { fingerprint: fingerprintOf(file, size), values };
      });
      return [name, { size, mtimeMs, ino, fingerprint: '', ...content }];
    });
    return Object.fromEntries(entries);
  } catch (error) {
    if (error instanceof UnreadablePath) return {};
    throw error;
  }
}

export function isUnchanged(before: FileState | undefined, now: Stats): boolean {
  return before?.size === now.size && before.mtimeMs === now.mtimeMs && before.ino === now.ino;
}

/** Whether a file is as it was, or has only had bytes added to its end. */
export function continues(before: FileState, now: Stats, file: number): boolean {
  const mayContinue = isUnchanged(before, now) || (now.ino === before.ino && now.size > before.size);
  return mayContinue && fingerprintOf(file, before.size) === before.fingerprint;
}

/** Whether a file begins with the bytes that it had, whatever has been done to it since. */
export function beginsWith(before: FileState, now: Stats, file: number): boolean {
  return now.size >= before.size && fingerprintOf(file, before.size) === before.fingerprint;
}
