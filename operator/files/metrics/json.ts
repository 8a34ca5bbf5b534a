import { isRecord } from '../../api/json.ts';
import { LIMITS } from '../../api/limits.ts';
import { parsePythonJson } from '../../engine/results/result-file.ts';
import { stepColumn } from '../../engine/results/step.ts';
import type { Reading } from '../../engine/state/log.ts';
import {
  checkIsText,
  DamagedFile,
  LONGEST_RECORD,
  quoted,
  readingOfText,
  splitOf,
  stepOf,
  type FormatReader,
  type OnValue,
  type StepFinder,
} from './format.ts';

function readingOf(value: unknown): Reading {
  if (typeof value === 'number' || value === null) return { value: value ?? NaN };
  if (typeof value === 'string') return readingOfText(value.trim()) ?? { unclear: value.slice(0, 40) };
  return { unclear: typeof value === 'boolean' ? String(value) : 'a list or an object' };
}

/** The values of an object. That of a nested object is named by its path, as in `val.loss`. */
function valuesIn(object: Record<string, unknown>, prefix = ''): [string, Reading][] {
  return Object.entries(object).flatMap(([key, value]): [string, Reading][] =>
    isRecord(value) && prefix.length + key.length < LIMITS.metricName
      ? valuesIn(value, `${prefix}${key}.`)
      : [[prefix + key, readingOf(value)]],
  );
}

function notJson(record: string): DamagedFile {
  return new DamagedFile(`must hold JSON objects, such as one to a line, but has: ${quoted(record)}`);
}

/** Reads JSON objects that follow one another, whether each has a line or several, and lists of such objects. */
export class JsonReader implements FormatReader {
  readonly #onValue: OnValue;
  readonly #findStep: StepFinder;
  readonly #decoder = new TextDecoder();
  #unfinishedRecord = '';
  #depth = 0;
  #string: 'outside' | 'inside' | 'escape' = 'outside';
  /** The key of the steps. The first object that has one decides, so that a curve never mixes epochs with steps. */
  #stepKey: string | undefined;

  constructor(onValue: OnValue, findStep: StepFinder = stepColumn) {
    this.#onValue = onValue;
    this.#findStep = findStep;
  }

  get isBetweenRecords(): boolean {
    return this.#depth === 0;
  }

  write(bytes: Uint8Array): void {
    checkIsText(bytes);
    const text = this.#decoder.decode(bytes, { stream: true });
    let start = 0;
    for (let index = 0; index < text.length; index++) {
      const character = text.charAt(index);
      if (this.#depth === 0) {
        start = index;
        if (character === '{' || character === '[') this.#depth = 1;
        else if (character.trim() !== '') throw notJson(text.slice(index));
      } else if (this.#closesRecord(character)) {
        this.#readRecord(this.#unfinishedRecord + text.slice(start, index + 1));
        this.#unfinishedRecord = '';
      }
    }
    if (this.#depth > 0) this.#unfinishedRecord += text.slice(start);
    if (this.#unfinishedRecord.length > LONGEST_RECORD)
      throw new DamagedFile(`has a JSON value that does not end within 1 MiB: ${quoted(this.#unfinishedRecord)}`);
  }

  end(): void {
    if (this.#depth > 0) throw new DamagedFile(`has a JSON value that never ends: ${quoted(this.#unfinishedRecord)}`);
  }

  /** Follows the strings and brackets of a record, one character at a time. */
  #closesRecord(character: string): boolean {
    if (this.#string === 'escape') this.#string = 'inside';
    else if (character === '"') this.#string = this.#string === 'inside' ? 'outside' : 'inside';
    else if (this.#string === 'inside') this.#string = character === '\\' ? 'escape' : 'inside';
    else if (character === '{' || character === '[') this.#depth++;
    else if (character === '}' || character === ']') this.#depth--;
    return this.#depth === 0;
  }

  #readRecord(record: string): void {
    for (const object of [parsePythonJson(record)].flat()) {
      if (!isRecord(object)) throw notJson(record);
      const values = new Map(valuesIn(object));
      this.#stepKey ??= [...values.keys()][this.#findStep([...values.keys()])];
      const step = this.#stepKey === undefined ? undefined : stepOf(values.get(this.#stepKey));
      const details = { split: splitOf([...values.values()]) };
      for (const [name, reading] of values) this.#onValue(name, reading, step, details);
    }
  }
}
