/** Reads a metric from a table whose header names it, as scikit-learn, fastai, pandas and CSV loggers print them. */
import type { Mention } from './line.ts';
import { labelBefore, type Label } from './name.ts';
import { readNumber } from './number.ts';
import { stepColumn } from './step.ts';

interface Cell {
  text: string;
  start: number;
}

/** From the strictest way of cutting a line into cells to the loosest. */
const CELLS = [/[^|│┃\s](?:[^|│┃]*[^|│┃\s])?/g, /[^,\s](?:[^,]*[^,\s])?/g, /\S+(?: \S+)*/g, /\S+/g];
const SPACED = CELLS[2];
const WORDS = CELLS[3];
const RULE = /^[-=+|:\s─-╿]*$/;
const STARTS_LIKE_A_NUMBER = /^(?:[-+]?\.?\d|nan$|-?inf$|-$)/i;
const LONGEST_ROW = 1000;
/** A table has ended after this many lines that are not its rows. */
const MOST_OTHER_LINES = 20;

function cellsOf(line: string, cell: RegExp): Cell[] {
  return [...line.matchAll(cell)].map((match) => ({ text: match[0], start: match.index }));
}

export class Table {
  readonly #cell: RegExp;
  readonly #width: number;
  readonly #stepColumn: number;
  /** The columns that hold the metric, each with what its heading says before the name. */
  readonly #columns: { index: number; label: Label | undefined }[];
  #otherLines = 0;

  /** Returns a table if this line is the header of one that has the metric. */
  static under(line: string, metric: string): Table | undefined {
    if (line.length > LONGEST_ROW || /[=:{]/.test(line)) return undefined;
    for (const cell of CELLS) {
      const header = cellsOf(line, cell).map(({ text }) => text);
      if (header.length < 2 || header.some((text) => STARTS_LIKE_A_NUMBER.test(text))) continue;
      // Any sentence is a row of words, so those count as a header only beside a column of steps.
      if (cell === WORDS && stepColumn(header) !== 0) continue;
      const table = new Table(header, cell, metric);
      if (table.#columns.length > 0) return table;
    }
    return undefined;
  }

  private constructor(header: string[], cell: RegExp, metric: string) {
    this.#cell = cell;
    this.#width = header.length;
    this.#stepColumn = stepColumn(header);
    this.#columns = header.flatMap((text, index) => {
      const isNamed = text === metric || (text.endsWith(` ${metric}`) && text.split(' ').length <= 3);
      return isNamed ? [{ index, label: labelBefore(text, 0, text.length - metric.length) }] : [];
    });
  }

  get hasEnded(): boolean {
    return this.#otherLines > MOST_OTHER_LINES;
  }

  /** Returns the metric's values if the line is a row. A row may start with a name, for which the header has no cell. */
  read(line: string): { mentions: Mention[]; step: number | undefined } | undefined {
    if (RULE.test(line)) return undefined;
    const fits = (cells: Cell[]): boolean =>
      [this.#width, this.#width + 1].includes(cells.length) &&
      cells.slice(1).filter(({ text }) => STARTS_LIKE_A_NUMBER.test(text)).length >= Math.max(1, cells.length - 2);
    // Wide numbers can leave a single space between two columns.
    const cuts = line.length > LONGEST_ROW ? [] : this.#cell === SPACED && WORDS ? [SPACED, WORDS] : [this.#cell];
    const row = cuts.map((cell) => cellsOf(line, cell)).find(fits) ?? [];
    const first = row[0];
    const cells = row.slice(-this.#width);
    const rowName = first && !STARTS_LIKE_A_NUMBER.test(first.text) ? first : undefined;
    const mentions = this.#columns.flatMap(({ index, label }): Mention[] => {
      const { text = '', start = 0 } = cells[index] ?? {};
      const number = readNumber(text);
      if (!number || 'unclear' in number || !/^%?$/.test(number.rest)) return [];
      const group = [rowName?.text.toLowerCase(), label?.group].filter(Boolean).join(' ');
      const cellLabel = group ? { start: 0, end: 0, group, isAdjacent: true } : undefined;
      return [{ reading: { value: number.value }, nameStart: 0, valueStart: start, label: cellLabel }];
    });
    this.#otherLines = mentions.length > 0 ? 0 : this.#otherLines + 1;
    const step = parseFloat(cells[this.#stepColumn]?.text ?? '');
    return mentions.length > 0 ? { mentions, step: step >= 0 ? step : undefined } : undefined;
  }
}
