/** Vectors of losses: lower is better in every coordinate. */
export type Vector = readonly number[];

/** Whether `a` is nowhere worse than `b`. */
export function weaklyDominates(a: Vector, b: Vector): boolean {
  for (let i = 0; i < a.length; i++) if (a[i]! > b[i]!) return false;
  return true;
}

export function dominates(a: Vector, b: Vector): boolean {
  return weaklyDominates(a, b) && !weaklyDominates(b, a);
}

function lexicographic(a: Vector, b: Vector): number {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return a[i]! < b[i]! ? -1 : 1;
  return 0;
}

/** Splits items into those that no other dominates, in rising order of their vectors, and the rest. */
export function splitFront<T>(items: readonly T[], vectorOf: (item: T) => Vector): { front: T[]; rest: T[] } {
  const front: T[] = [];
  const rest: T[] = [];
  // In this order an item can be dominated only by an earlier one, most likely the latest.
  for (const item of items.toSorted((a, b) => lexicographic(vectorOf(a), vectorOf(b)))) {
    const vector = vectorOf(item);
    (front.findLastIndex((other) => dominates(vectorOf(other), vector)) < 0 ? front : rest).push(item);
  }
  return { front, rest };
}
