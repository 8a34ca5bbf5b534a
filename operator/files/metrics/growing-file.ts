import { fstatSync, type Stats } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import { metricsFormatOf } from '../../api/trial/metrics-file.ts';
import { fileValues, type FileValues } from './file-values.ts';
import { DamagedFile, LONGEST_RECORD } from './format.ts';
import { continues, fingerprintOf, readAt, withFile, type FileState } from './listing.ts';

const PIECE_BYTES = 64 * 1024;

/** The first line of a file, if it ends within the first `size` bytes. */
function firstLineOf(file: number, size: number): Uint8Array {
  const start = readAt(file, 0, Math.min(size, LONGEST_RECORD));
  return start.subarray(0, start.indexOf('\n'.charCodeAt(0)) + 1);
}

/** Reads one file as it grows, and from its start again whenever it is written anew. */
export class GrowingFile {
  /** The file's path as the manifest would name it. */
  readonly shownAs: string;
  values: FileValues;
  /** What is wrong with the file. Nothing more is read of it until it is written anew. */
  damage: string | undefined;
  readonly #path: string;
  readonly #spec: ReadingSpec;
  /** What the file held before the attempt began, for as long as it still begins with that. */
  #earlier: FileState | undefined;
  /** The file as far as it has been read. Undefined if it is to be read from the start. */
  #read: FileState | undefined;
  /** Whether a record that was not complete has been taken for the last, so that no more can be added to `values`. */
  #mustRestart = false;

  constructor(path: string, shownAs: string, spec: ReadingSpec, earlier: FileState | undefined) {
    this.shownAs = shownAs;
    this.values = fileValues(spec, shownAs, 0);
    this.#path = path;
    this.#spec = spec;
    this.#earlier = earlier;
  }

  /** Reads what is new, and returns whether there was anything. What is added meanwhile waits for the next call. */
  async readMore(): Promise<boolean> {
    const before = this.#read;
    let end = Infinity;
    const readPiece = (file: number): boolean => {
      end = Math.min(end, fstatSync(file).size);
      return this.#readPiece(file, end);
    };
    while (withFile(this.#path, readPiece)) await nextTurn();
    return this.#read !== before;
  }

  /** Reads the file as one that is complete. If it grows after all, `readMore` goes on correctly. */
  async end(): Promise<void> {
    if (this.damage !== undefined) {
      // What looked like damage may have been a writer in the middle of rewriting the file.
      this.#read = undefined;
      await this.readMore();
    }
    const wasBetweenRecords = this.values.isBetweenRecords;
    this.#unlessDamaged(() => this.values.end());
    if (!wasBetweenRecords) this.#mustRestart = true;
  }

  /** Reads the next piece before `end`. Returns whether there may be more. */
  #readPiece(file: number, end: number): boolean {
    const stats = fstatSync(file);
    const { mtimeMs, ino } = stats;
    const from = this.#read?.size ?? 0;
    const size = Math.max(from, this.damage === undefined ? Math.min(end, from + PIECE_BYTES) : end);
    // The new fingerprint is taken first, so that a rewrite at any later moment shows when it is next checked.
    const fingerprint = fingerprintOf(file, size);
    if (!this.#read || !continues(this.#read, stats, file) || (this.#mustRestart && size > from)) {
      this.#restart(file, stats);
      return true;
    }
    if (size === from) return false;
    this.#unlessDamaged(() => this.values.write(readAt(file, from, size - from)));
    this.#read = { size, mtimeMs, ino, fingerprint };
    return true;
  }

  /** Forgets what was read, and goes back to where the attempt's own part of the file starts. */
  #restart(file: number, stats: Stats): void {
    if (this.#earlier && !continues(this.#earlier, stats, file)) this.#earlier = undefined;
    const { mtimeMs, ino } = stats;
    const start = this.#earlier ?? { size: 0, mtimeMs, ino, fingerprint: fingerprintOf(file, 0) };
    this.#read = { ...start };
    this.values = fileValues(this.#spec, this.shownAs, start.size);
    this.damage = undefined;
    this.#mustRestart = false;
    if (metricsFormatOf(this.shownAs) === 'csv')
      this.#unlessDamaged(() => this.values.write(firstLineOf(file, start.size)));
  }

  #unlessDamaged(read: () => void): void {
    try {
      if (this.damage === undefined) read();
    } catch (error) {
      if (!(error instanceof DamagedFile)) throw error;
      this.damage = error.message;
    }
  }
}
