/** What the readers of the formats share. */
import { clip, oneLine } from '../../api/text.ts';
import { splitNamedBy } from '../../engine/results/name.ts';
import { LONGEST_VALUE, readNumber } from '../../engine/results/number.ts';
import type { Reading } from '../../engine/state/log.ts';

/** What a file says of a value besides its name and step. */
export interface ValueDetails {
  /** When it was written, in seconds. */
  time?: number | undefined;
  /** The part of the data that its row names, such as `train`. */
  split?: string | undefined;
  /** Set for an empty cell that may be a NaN, or no value at all. */
  mayBeAbsent?: boolean;
}

/** Takes one value of a file. */
export type OnValue = (name: string, reading: Reading, step: number | undefined, details?: ValueDetails) => void;

/** Finds the step among the names of a row or an object. Returns its index, or -1. */
export type StepFinder = (names: string[]) => number;

/** Reads a file that arrives in pieces of any size. `write` and `end` throw nothing but a `DamagedFile`. */
export interface FormatReader {
  /** Whether all that was written has been read, so that `end` would change nothing. */
  readonly isBetweenRecords: boolean;
  write(bytes: Uint8Array): void;
  end(): void;
}

/** A file is not what its name says. The message goes on from the file's name. */
export class DamagedFile extends Error {
  override readonly name = 'DamagedFile';
}

/** The most characters of one CSV row or one JSON value. */
export const LONGEST_RECORD = 2 ** 20;

export function quoted(record: string): string {
  return clip(oneLine(record.slice(0, 200).trim()), 100);
}

/** Refuses the bytes that no text holds, and that a crash leaves in a file. */
export function checkIsText(bytes: Uint8Array): void {
  if (bytes.includes(0)) throw new DamagedFile('holds zero bytes, so it is damaged or is no text: write it as UTF-8');
}

/** Reads a cell or a string that should be one number and nothing else. Undefined if it does not begin like one. */
export function readingOfText(text: string): Reading | undefined {
  const number = readNumber(text.slice(0, LONGEST_VALUE));
  if (!number) return undefined;
  const isAlone = 'value' in number && /^(?:$|['"\]]*(?:\)|, \w+=.*\))?$)/.test(number.rest);
  return isAlone ? { value: number.value } : { unclear: text.slice(0, 40) };
}

export function stepOf(reading: Reading | undefined): number | undefined {
  return reading && 'value' in reading && reading.value >= 0 && reading.value < Infinity ? reading.value : undefined;
}

/** The part of the data that a row is about, if one of its values is a word such as `train` or `val`. */
export function splitOf(readings: (Reading | undefined)[]): string | undefined {
  const splits = readings.flatMap(
    (reading) => (reading && 'unclear' in reading && splitNamedBy(reading.unclear)) || [],
  );
  return splits.length > 0 ? splits.join(' ') : undefined;
}
