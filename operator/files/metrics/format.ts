/** What the readers of the formats share. */
import { clip, oneLine } from '../../api/text.ts';
import { LONGEST_VALUE, readNumber } from '../../engine/results/number.ts';
import type { Reading } from '../../engine/state/log.ts';

/** Takes one value of a file. `time` is when it was written, in seconds, if the file says so. */
export type OnValue = (name: string, reading: Reading, step: number | undefined, time?: number) => void;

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
