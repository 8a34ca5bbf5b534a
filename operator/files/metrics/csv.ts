import { firstRepeat } from '../../api/schema/rule.ts';
import { stepColumn } from '../../engine/results/step.ts';
import {
  checkIsText,
  DamagedFile,
  LONGEST_RECORD,
  quoted,
  readingOfText,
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

/** Reads a table whose first row names its columns. */
export class CsvReader implements FormatReader {
  readonly #onValue: OnValue;
  readonly #findStep: StepFinder;
  readonly #decoder = new TextDecoder();
  #header: { names: string[]; separator: string; step: number } | undefined;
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
    if (!this.#header) {
      const separator = separatorOf(row);
      const names = cellsOf(row, separator);
      const repeated = firstRepeat(names.filter((name) => name !== ''));
      if (repeated !== undefined) throw new DamagedFile(`has two columns named ${quoted(repeated)}: rename one`);
      this.#header = { names, separator, step: this.#findStep(names) };
      return;
    }
    const { names, separator, step: stepIndex } = this.#header;
    const cells = cellsOf(row, separator);
    if (cells.length !== names.length) {
      const counts = `${cells.length} cells, while its first row names ${names.length} columns`;
      throw new DamagedFile(`has a row of ${counts}: ${quoted(row)}`);
    }
    // A script that appends to its file may write the header again.
    if (cells.every((cell, index) => cell === names[index])) return;
    const step = stepOf(readingOfText(cells[stepIndex] ?? ''));
    for (const [index, cell] of cells.entries()) {
      if (ABSENT.includes(cell)) continue;
      const name = names[index] ?? '';
      this.#onValue(name, readingOfText(cell) ?? { unclear: cell.slice(0, 40) }, step);
    }
  }
}
