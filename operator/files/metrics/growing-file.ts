import { fstatSync, type Stats } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import { metricsFormatOf, withinTrialFolder } from '../../api/trial/metrics-file.ts';
import { fileValues, type FileValues } from './file-values.ts';
import { DamagedFile, LONGEST_RECORD } from './format.ts';
import { beginsWith, continues, fingerprintOf, readAt, withFile, type EarlierFile, type FileState } from './listing.ts';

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
  /** Whether `values` holds all that another trial left in the file, without knowing which values those are. */
  mayHoldEarlier = false;
  readonly #path: string;
  readonly #spec: ReadingSpec;
  /** What the file held before the attempt began. */
  readonly #earlier: EarlierFile | undefined;
  /** Whether the file has been seen without its earlier bytes, or is another file than it was. */
  #isWrittenAnew = false;
  /** The file as far as it has been read. Undefined if it is to be read from the start. */
  #read: FileState | undefined;
  /** Whether a record that was not complete has been taken for the last, so that no more can be added to `values`. */
  #mustRestart = false;

  constructor(path: string, shownAs: string, spec: ReadingSpec, earlier: EarlierFile | undefined) {
    this.shownAs = shownAs;
    this.values = fileValues(spec, shownAs, 0);
    this.#path = path;
    this.#spec = spec;
    this.#earlier = earlier;
  }

  /** Whether the file's earlier bytes are passed over, as those of a file that is appended to. */
  get skipsEarlier(): boolean {
    return Boolean(this.#earlier?.size) && !this.#isWrittenAnew;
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
    if (this.skipsEarlier && this.#read?.size === this.#earlier?.size) return this.#readAsWrittenAnew();
    if (this.damage !== undefined) {
      // What looked like damage may have been a writer in the middle of rewriting the file.
      this.#read = undefined;
      await this.readMore();
    }
    const wasBetweenRecords = this.values.isBetweenRecords;
    this.#unlessDamaged(() => this.values.end());
    if (!wasBetweenRecords) this.#mustRestart = true;
  }

  /**
   * Reads a file that has its earlier bytes and a new time. The attempt has written the same again, or has only touched
   * it, so its earlier bytes are passed over again if it grows after all.
   */
  async #readAsWrittenAnew(): Promise<void> {
    const whole = new GrowingFile(this.#path, this.shownAs, this.#spec, this.#earlier);
    whole.#isWrittenAnew = true;
    await whole.readMore();
    await whole.end();
    this.values = whole.values;
    this.damage = whole.damage;
    this.mayHoldEarlier = whole.mayHoldEarlier;
    this.#mustRestart = true;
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
    const unknown = this.#isWrittenAnew && !this.#ofAnotherTrial?.values && this.#ofAnotherTrial;
    if (unknown && from < unknown.size) this.mayHoldEarlier = beginsWith(unknown, stats, file);
    return true;
  }

  /** What the file held before, unless that can only be from an earlier attempt of this trial. */
  get #ofAnotherTrial(): EarlierFile | undefined {
    return withinTrialFolder(this.shownAs) === undefined ? this.#earlier : undefined;
  }

  /** Forgets what was read, and goes back to where the attempt's own part of the file starts. */
  #restart(file: number, stats: Stats): void {
    const { mtimeMs, ino } = stats;
    const earlier = this.#earlier;
    this.#isWrittenAnew ||= earlier?.ino !== ino || !beginsWith(earlier, stats, file);
    const start = earlier && !this.#isWrittenAnew ? earlier : { size: 0, fingerprint: fingerprintOf(file, 0) };
    this.#read = { size: start.size, fingerprint: start.fingerprint, mtimeMs, ino };
    const repeatable = this.#isWrittenAnew ? this.#ofAnotherTrial?.values : undefined;
    this.values = fileValues(this.#spec, this.shownAs, start.size, repeatable);
    this.mayHoldEarlier = false;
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
