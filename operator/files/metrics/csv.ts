import { sameJson } from '../../api/json.ts';
import { firstRepeat } from '../../api/schema/rule.ts';
import { stepColumn } from '../../engine/results/step.ts';
import { EmptyCells } from './empty-cells.ts';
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

/** How a row says that it has no value in a column. Lightning leaves the cell empty, and Keras writes `NA`. */
const ABSENT = ['', 'NA'];

function separatorOf(header: string): string {
  const unquoted = header.replace(/"[^"]*"/g, '');
  return ['\t', ';', ',', '|'].find((separator) => unquoted.includes(separator)) ?? ',';
}

/** Splits a row at the separators that are outside quotes. */
function cellsOf(row: string, separator: string): string[] {
  const cells: string[] = [];
  let isOpen = false;
  for (const piece of row.split(separator)) {
    cells.push(isOpen ? `${cells.pop() ?? ''}${separator}${piece}` : piece);
    if (piece.includes('"') && piece.split('"').length % 2 === 0) isOpen = !isOpen;
  }
  return cells.map((cell) => cell.trim().replace(/^"(.*)"$/s, (_, inner: string) => inner.replaceAll('""', '"')));
}

/**
 * Whether a row is a header again, as a script that appends to its file may write one, with the same columns or with
 * others. It has one of the earlier names, and no number or empty cell, but for the first, which pandas leaves empty.
 */
function isHeader(cells: string[], earlierNames: string[]): boolean {
  if (sameJson(cells, earlierNames)) return true;
  const isName = (cell: string, index: number): boolean =>
    ABSENT.includes(cell) ? index === 0 : !('value' in (readingOfText(cell) ?? {}));
  if (!cells.every(isName)) return false;
  const known = new Set(earlierNames);
  return cells.some((cell) => cell !== '' && known.has(cell));
}

/** Reads a table whose first row names its columns. */
export class CsvReader implements FormatReader {
  readonly #onValue: OnValue;
  readonly #findStep: StepFinder;
  readonly #decoder = new TextDecoder();
  #header: { names: string[]; separator: string; step: number; emptyCells: EmptyCells } | undefined;
  #unfinishedRow = '';
  #isInQuotes = false;

  constructor(onValue: OnValue, findStep: StepFinder = stepColumn) {
    this.#onValue = onValue;
    this.#findStep = findStep;
  }

  get isBetweenRecords(): boolean {
    return this.#unfinishedRow === '';
  }

  write(bytes: Uint8Array): void {
    checkIsText(bytes);
    const text = this.#decoder.decode(bytes, { stream: true });
    let start = 0;
    for (const { 0: mark, index } of text.matchAll(/["\r\n]/g)) {
      if (mark === '"') this.#isInQuotes = !this.#isInQuotes;
      else if (!this.#isInQuotes) {
        this.#readRow(this.#unfinishedRow + text.slice(start, index));
        this.#unfinishedRow = '';
        start = index + 1;
      }
    }
    this.#unfinishedRow += text.slice(start);
    if (this.#unfinishedRow.length > LONGEST_RECORD)
      throw new DamagedFile(`has a row of over 1 MiB, or a quote that never closes: ${quoted(this.#unfinishedRow)}`);
  }

  end(): void {
    if (this.#isInQuotes) throw new DamagedFile(`has a quote that never closes: ${quoted(this.#unfinishedRow)}`);
    this.#readRow(this.#unfinishedRow + this.#decoder.decode());
    this.#unfinishedRow = '';
  }

  #readRow(row: string): void {
    if (row.trim() === '') return;
    const separator = this.#header?.separator ?? separatorOf(row);
    const cells = cellsOf(row, separator);
    if (!this.#header || isHeader(cells, this.#header.names)) {
      this.#readHeader(cells, separator);
      return;
    }
    const { names, step: stepIndex, emptyCells } = this.#header;
    if (cells.length !== names.length) {
      const counts = `${cells.length} cells, while its first row names ${names.length} columns`;
      throw new DamagedFile(`has a row of ${counts}: ${quoted(row)}`);
    }
    const readings = cells.map((cell) =>
      ABSENT.includes(cell) ? undefined : (readingOfText(cell) ?? { unclear: cell.slice(0, 40) }),
    );
    const step = stepOf(readings[stepIndex]);
    const split = splitOf(readings);
    for (const [index, reading] of readings.entries())
      if (reading) this.#onValue(names[index] ?? '', reading, step, { split });
    for (const { column, mayBeAbsent } of emptyCells.stoppedIn(cells, split))
      this.#onValue(names[column] ?? '', { value: NaN }, step, { split, mayBeAbsent });
  }

  #readHeader(names: string[], separator: string): void {
    if (sameJson(names, this.#header?.names)) return;
    const repeated = firstRepeat(names.filter((name) => name !== ''));
    if (repeated !== undefined) throw new DamagedFile(`has two columns named ${quoted(repeated)}: rename one`);
    this.#header = { names, separator, step: this.#findStep(names), emptyCells: new EmptyCells() };
  }
}
