import type { EncodedTrial } from '../history/encoded-trial.ts';

type Order = (a: EncodedTrial, b: EncodedTrial) => number;

export const newestFirst: Order = (a, b) => b.number - a.number;
export const bestFirst: Order = (a, b) => a.violation - b.violation || a.losses[0]! - b.losses[0]! || newestFirst(a, b);

/** Keeps the first few of the entries that it is given, by an order in which no two tie. */
export class Shortlist {
  entries: EncodedTrial[] = [];
  readonly #size: number;
  readonly #order: Order;

  constructor(size: number, order: Order) {
    this.#size = size;
    this.#order = order;
  }

  add(entry: EncodedTrial): void {
    const others = this.entries.filter(({ number }) => number !== entry.number);
    this.entries = [...others, entry].sort(this.#order).slice(0, this.#size);
  }
}
