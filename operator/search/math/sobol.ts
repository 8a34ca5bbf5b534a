import type { Rng } from './rng.ts';
import { SOBOL_DIRECTIONS } from './sobol-directions.ts';

const BITS = 32;

function directionsOf(row: string | undefined): Int32Array {
  const directions = new Int32Array(BITS).map((_, bit) => 1 << (BITS - 1 - bit));
  if (row === undefined) return directions;
  const [polynomial = 0, ...initial] = row.split(',').map(Number);
  const degree = initial.length;
  initial.forEach((value, bit) => (directions[bit] = value << (BITS - 1 - bit)));
  for (let bit = degree; bit < BITS; bit++) {
    let value = directions[bit - degree]! >>> degree;
    for (let k = 1; k <= degree; k++) if ((polynomial >> (degree - k)) & 1) value ^= directions[bit - k]!;
    directions[bit] = value;
  }
  return directions;
}

/** Multiplies every direction by one random lower-triangular bit matrix, which keeps the sequence's evenness. */
function scrambled(directions: Int32Array, rng: Rng): Int32Array {
  const columns = directions.map((_, bit) => (rng.below(2 ** 32) | (1 << 31)) >>> bit);
  return directions.map((direction) =>
    columns.reduce((mix, column, bit) => (direction << bit < 0 ? mix ^ column : mix), 0),
  );
}

/** Sobol's sequence in up to 256 dimensions. With `rng`, under a linear scramble and a shift (Matoušek 1998). */
export class SobolSequence {
  readonly #directions: Int32Array[];
  readonly #shifts: number[];

  constructor(dimensions: number, rng?: Rng) {
    const rows = SOBOL_DIRECTIONS.trim().split(/\s/, dimensions);
    const plain = Array.from({ length: dimensions }, (_, i) => directionsOf(rows[i - 1]));
    this.#directions = rng ? plain.map((directions) => scrambled(directions, rng)) : plain;
    this.#shifts = plain.map(() => rng?.below(2 ** 32) ?? 0);
  }

  /** One coordinate of a point, strictly between 0 and 1. Points come in Gray-code order, as in SciPy. */
  at(index: number, dimension: number): number {
    const directions = this.#directions[dimension]!;
    let value = this.#shifts[dimension]!;
    for (let gray = index ^ (index >>> 1), bit = 0; gray !== 0; gray >>>= 1, bit++) {
      if (gray & 1) value ^= directions[bit]!;
    }
    return ((value >>> 0) + 0.5) / 2 ** BITS;
  }
}
