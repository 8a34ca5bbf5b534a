import type { Domain, Point } from '../space/domain.ts';

const double = new Float64Array(1);
const words = new Int32Array(double.buffer);

/** A 53-bit hash: among 100,000 points, two collide about once in two million jobs, which costs one untried point. */
function fingerprint(point: Point): number {
  let a = 0x243f6a88;
  let b = 0x13198a2e;
  for (const code of point) {
    // NaN has many bit patterns, so it is hashed as Infinity, which no code can be.
    double[0] = Number.isNaN(code) ? Infinity : code;
    for (let half = 0; half < 2; half++) {
      a = Math.imul(a ^ words[half]!, 0x9e3779b1);
      a ^= a >>> 15;
      b = Math.imul(b + a, 0x85ebca6b);
      b ^= b >>> 13;
      a = (a + Math.imul(b, 0xc2b2ae35)) | 0;
    }
  }
  return (a >>> 0) * 2 ** 21 + (b >>> 11);
}

/** The points that trials have taken. */
export class TriedPoints {
  readonly #domain: Domain;
  readonly #counts = new Map<number, number>();
  /** Every point before this one in the domain's walk is tried, or breaks a constraint. */
  #cursor: Point | undefined;

  constructor(domain: Domain) {
    this.#domain = domain;
    this.#cursor = domain.first();
  }

  has(point: Point): boolean {
    return this.#counts.has(fingerprint(point));
  }

  /** Whether a point may be suggested: no trial has taken it, and it keeps the space's constraints. */
  isOpen(point: Point): boolean {
    return !this.has(point) && !this.#domain.brokenBy(point);
  }

  add(point: Point): void {
    const key = fingerprint(point);
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
  }

  remove(point: Point): void {
    const key = fingerprint(point);
    const count = this.#counts.get(key) ?? 0;
    if (count > 1) {
      this.#counts.set(key, count - 1);
    } else {
      this.#counts.delete(key);
      this.#cursor = this.#domain.first();
    }
  }

  /** The first open point of the domain's walk; undefined if the space is spent, or the walk gave up. */
  firstUntried(): Point | undefined {
    const domain = this.#domain;
    while (this.#cursor && !this.isOpen(this.#cursor))
      this.#cursor = domain.allowedFrom(this.has(this.#cursor) ? domain.after(this.#cursor) : this.#cursor);
    return this.#cursor;
  }
}
