import seedrandom from 'seedrandom';

/** FNV-1a. */
export function fnv1a(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash >>> 0;
}

/** A stream of random numbers that follows from its key alone. */
export class Rng {
  readonly #next: () => number;
  #spare: number | undefined;

  constructor(...key: (string | number)[]) {
    const text = key.join('/');
    // alea barely mixes a seed's last characters, so that trials 0 to 9 would begin with nearly the same draw.
    this.#next = seedrandom.alea(`${fnv1a(text)}/${text}`);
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
