import seedrandom from 'seedrandom';

/** A stream of random numbers that follows from its key alone. */
export class Rng {
  readonly #next: () => number;
  #spare: number | undefined;

  constructor(...key: (string | number)[]) {
    this.#next = seedrandom.alea(key.join('/'));
  }

  /** Strictly between 0 and 1. */
  uniform(): number {
    return this.#next() + 2 ** -33;
  }

  /** A whole number from 0 to count − 1. */
  below(count: number): number {
    return Math.floor(this.#next() * count);
  }

  /** A standard normal draw, by Marsaglia's polar method. */
  normal(): number {
    const spare = this.#spare;
    this.#spare = undefined;
    if (spare !== undefined) return spare;
    for (;;) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const square = x * x + y * y;
      if (square >= 1) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      this.#spare = y * factor;
      return x * factor;
    }
  }
}
