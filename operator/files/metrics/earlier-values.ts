/**
 * Recognises an earlier file's values at the start of one that is written anew, as when a script loads its history,
 * adds to it and saves it. The bytes would not tell, since the script may write the numbers in another form.
 */
import { createHash } from 'node:crypto';
import type { Reading } from '../../engine/state/log.ts';
import { CsvReader } from './csv.ts';
import { DamagedFile } from './format.ts';
import { JsonReader } from './json.ts';

/** A number that pandas reads and writes again may change in its last digits. */
const DIGITS = 10;
/** The names that pandas gives to an index that it writes, and to one that it reads back. */
const INDEX_COLUMN = /^(?:$|Unnamed: )/;

export interface ValuesDigest {
  count: number;
  hash: string;
}

class ValuesHash {
  count = 0;
  readonly #hash = createHash('sha256');

  add(name: string, reading: Reading): void {
    if (INDEX_COLUMN.test(name)) return;
    this.count++;
    this.#hash.update(`${name}\0${'value' in reading ? reading.value.toPrecision(DIGITS) : reading.unclear}\0`);
  }

  digest(): ValuesDigest {
    return { count: this.count, hash: this.#hash.copy().digest('base64') };
  }
}

/** The digest of a whole file's values, up to any damage. */
export function valuesDigestOf(format: 'csv' | 'json', bytes: Uint8Array): ValuesDigest {
  const hash = new ValuesHash();
  const reader = new (format === 'csv' ? CsvReader : JsonReader)((name, reading) => hash.add(name, reading));
  try {
    reader.write(bytes);
    reader.end();
  } catch (error) {
    if (!(error instanceof DamagedFile)) throw error;
  }
  return hash.digest();
}

/** Follows the values of a file from its start, and compares them with an earlier file's. */
export class RepeatedValues {
  /** Whether the file has begun with all the earlier values. */
  isWhole = false;
  /** Whether the steps go on after those values, or start again. Undefined if no steps tell. */
  stepsGoOn: boolean | undefined;
  readonly #earlier: ValuesDigest;
  readonly #hash = new ValuesHash();
  #lastStep: number | undefined;

  constructor(earlier: ValuesDigest) {
    this.#earlier = earlier;
  }

  /** Takes the next value, and returns whether it comes after a whole repeat of the earlier ones. */
  add(name: string, reading: Reading, step: number | undefined): boolean {
    if (this.isWhole) {
      if (step !== undefined && this.#lastStep !== undefined) this.stepsGoOn ??= step > this.#lastStep;
      return true;
    }
    if (this.#hash.count >= this.#earlier.count) return false;
    this.#hash.add(name, reading);
    this.#lastStep = step ?? this.#lastStep;
    this.isWhole = this.#hash.count === this.#earlier.count && this.#hash.digest().hash === this.#earlier.hash;
    return false;
  }
}
