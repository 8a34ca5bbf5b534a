/**
 * Tells what the empty cells of a table mean. pandas writes NaN as an empty cell. Lightning leaves a cell empty if the
 * row is about something else, and such a row fills other columns.
 */

interface Row {
  isFilled: boolean[];
  split: string | undefined;
}

export class EmptyCells {
  /** By column, the row that last filled it, until a NaN has been found after that row. */
  readonly #lastFilled: (Row | undefined)[] = [];
  /** The columns that have had an empty cell. */
  readonly #withGaps = new Set<number>();

  /**
   * Takes the next row, and returns the columns whose values have stopped in it: the row is like the one that last
   * filled them, but with fewer cells. That is a NaN, unless the column has had gaps before, and so `mayBeAbsent`.
   */
  stoppedIn(cells: string[], split: string | undefined): { column: number; mayBeAbsent: boolean }[] {
    const row = { isFilled: cells.map((cell) => cell !== ''), split };
    const isLike = (other: Row): boolean =>
      other.split === split && row.isFilled.every((isFilled, column) => !isFilled || other.isFilled[column]);
    const alike = new Set([...new Set(this.#lastFilled)].filter((other) => other && isLike(other)));
    const stopped = [];
    for (const [column, isFilled] of row.isFilled.entries()) {
      if (isFilled) {
        this.#lastFilled[column] = row;
        continue;
      }
      if (alike.has(this.#lastFilled[column])) {
        stopped.push({ column, mayBeAbsent: this.#withGaps.has(column) });
        this.#lastFilled[column] = undefined;
      }
      this.#withGaps.add(column);
    }
    return stopped;
  }
}
