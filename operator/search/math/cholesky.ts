/** Symmetric positive definite matrices, stored by rows of `stride` numbers. Only the lower triangle is used. */

export function dot(a: Float64Array, aStart: number, b: Float64Array, bStart: number, length: number): number {
  // Four sums, so that each addition need not wait for the one before.
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let k = 0;
  for (; k + 3 < length; k += 4) {
    s0 += a[aStart + k]! * b[bStart + k]!;
    s1 += a[aStart + k + 1]! * b[bStart + k + 1]!;
    s2 += a[aStart + k + 2]! * b[bStart + k + 2]!;
    s3 += a[aStart + k + 3]! * b[bStart + k + 3]!;
  }
  for (; k < length; k++) s0 += a[aStart + k]! * b[bStart + k]!;
  return s0 + s1 + (s2 + s3);
}

/** A pivot never falls below this share of its diagonal entry, which acts as jitter where a matrix is singular. */
const SMALLEST_PIVOT = 1e-10;

/** The factor L of a matrix A = L Lᵀ that grows one row at a time. */
export class Cholesky {
  readonly #stride: number;
  readonly #rows: Float64Array;
  #size = 0;

  constructor(capacity: number) {
    this.#stride = capacity;
    this.#rows = new Float64Array(capacity * capacity);
  }

  get size(): number {
    return this.#size;
  }

  clear(): void {
    this.#size = 0;
  }

  /**
   * Adds a row of A: its entries against the earlier rows, and its diagonal entry.
   * Leaves L's new row in `row`, and returns its diagonal entry.
   */
  append(row: Float64Array, diagonal: number): number {
    const n = this.#size;
    this.solveLower(row);
    for (let k = 0; k < n; k++) this.#rows[n * this.#stride + k] = row[k]!;
    const pivot = Math.max(diagonal - dot(row, 0, row, 0, n), SMALLEST_PIVOT * diagonal);
    this.#size++;
    return (this.#rows[n * this.#stride + n] = Math.sqrt(pivot));
  }

  /** b ← L⁻¹ b, for a b whose entries before `from` are 0. Takes four rows at a time, to read b once for all. */
  solveLower(b: Float64Array, from = 0): void {
    const rows = this.#rows;
    const stride = this.#stride;
    const n = this.#size;
    let i = from;
    for (; i + 3 < n; i += 4) {
      const r0 = i * stride;
      const r1 = r0 + stride;
      const r2 = r1 + stride;
      const r3 = r2 + stride;
      let s0 = b[i]!;
      let s1 = b[i + 1]!;
      let s2 = b[i + 2]!;
      let s3 = b[i + 3]!;
      for (let k = from; k < i; k++) {
        const x = b[k]!;
        s0 -= rows[r0 + k]! * x;
        s1 -= rows[r1 + k]! * x;
        s2 -= rows[r2 + k]! * x;
        s3 -= rows[r3 + k]! * x;
      }
      b[i] = s0 /= rows[r0 + i]!;
      b[i + 1] = s1 = (s1 - rows[r1 + i]! * s0) / rows[r1 + i + 1]!;
      b[i + 2] = s2 = (s2 - rows[r2 + i]! * s0 - rows[r2 + i + 1]! * s1) / rows[r2 + i + 2]!;
      b[i + 3] = (s3 - rows[r3 + i]! * s0 - rows[r3 + i + 1]! * s1 - rows[r3 + i + 2]! * s2) / rows[r3 + i + 3]!;
    }
    for (; i < n; i++) b[i] = (b[i]! - dot(rows, i * stride + from, b, from, i - from)) / rows[i * stride + i]!;
  }

  /** b ← L⁻ᵀ b */
  solveUpper(b: Float64Array): void {
    const rows = this.#rows;
    for (let i = this.#size - 1; i >= 0; i--) {
      const start = i * this.#stride;
      const x = (b[i]! /= rows[start + i]!);
      for (let k = 0; k < i; k++) b[k]! -= rows[start + k]! * x;
    }
  }

  logDeterminant(): number {
    let total = 0;
    for (let i = 0; i < this.#size; i++) total += Math.log(this.#rows[i * this.#stride + i]!);
    return 2 * total;
  }

  /**
   * Writes the lower triangle of A⁻¹, with the same stride. Since A⁻¹ L = L⁻ᵀ is upper triangular, each column
   * follows from those to its right (Takahashi et al. 1973).
   */
  invertInto(inverse: Float64Array): void {
    const rows = this.#rows;
    const n = this.#size;
    const stride = this.#stride;
    const column = new Float64Array(n);
    const product = new Float64Array(n);
    for (let j = n - 1; j >= 0; j--) {
      const reciprocal = 1 / rows[j * stride + j]!;
      for (let i = j + 1; i < n; i++) column[i] = -reciprocal * rows[i * stride + j]!;
      multiplyCorner(inverse, stride, j + 1, column, product);
      for (let i = j + 1; i < n; i++) inverse[i * stride + j] = product[i]!;
      inverse[j * stride + j] = reciprocal * reciprocal + dot(column, j + 1, product, j + 1, n - j - 1);
    }
  }
}

/** y ← S x, for the rows and columns from `from` on. Takes four rows at a time, and each entry for its mirror too. */
function multiplyCorner(s: Float64Array, stride: number, from: number, x: Float64Array, y: Float64Array): void {
  for (let i = from; i < x.length;) {
    // The rows that do not fill a block of four are the first, since they are the shortest.
    const start = i;
    const end = i + ((x.length - i) % 4 || 4);
    if (start > from) multiplyBlock(s, stride, from, start, x, y);
    else y.fill(0, start, end);
    for (; i < end; i++) {
      let sum = s[i * stride + i]! * x[i]!;
      for (let k = start; k < i; k++) {
        sum += s[i * stride + k]! * x[k]!;
        y[k]! += s[i * stride + k]! * x[i]!;
      }
      y[i]! += sum;
    }
  }
}

/** Multiplies the four rows from `i` on, left of the diagonal: sets their entries of y, and adds to earlier entries. */
function multiplyBlock(
  s: Float64Array,
  stride: number,
  from: number,
  i: number,
  x: Float64Array,
  y: Float64Array,
): void {
  const r0 = i * stride;
  const r1 = r0 + stride;
  const r2 = r1 + stride;
  const r3 = r2 + stride;
  const x0 = x[i]!;
  const x1 = x[i + 1]!;
  const x2 = x[i + 2]!;
  const x3 = x[i + 3]!;
  let y0 = 0;
  let y1 = 0;
  let y2 = 0;
  let y3 = 0;
  for (let k = from; k < i; k++) {
    const a = s[r0 + k]!;
    const b = s[r1 + k]!;
    const c = s[r2 + k]!;
    const d = s[r3 + k]!;
    const xk = x[k]!;
    y0 += a * xk;
    y1 += b * xk;
    y2 += c * xk;
    y3 += d * xk;
    y[k]! += a * x0 + b * x1 + (c * x2 + d * x3);
  }
  y[i] = y0;
  y[i + 1] = y1;
  y[i + 2] = y2;
  y[i + 3] = y3;
}
