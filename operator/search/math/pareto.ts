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
  const [front, rest]: [T[], T[]] = [[], []];
  // In this order an item can be dominated only by an earlier one, most likely the latest.
  for (const item of items.toSorted((a, b) => lexicographic(vectorOf(a), vectorOf(b)))) {
    const vector = vectorOf(item);
    (front.findLastIndex((other) => dominates(vectorOf(other), vector)) < 0 ? front : rest).push(item);
  }
  return { front, rest };
}

/**
 * Up to `count` items of a front, so that every prefix covers it well. Each next item is the one that most exceeds
 * all those taken in some objective: a greedy cover under the additive ε-indicator (Zitzler et al. 2003).
 */
export function spreadOver<T>(front: readonly T[], vectorOf: (item: T) => Vector, count: number): T[] {
  const vectors = normalised(front.map(vectorOf));
  const gains = vectors.map((vector) => 2 + vector.length - vector.reduce((total, x) => total + x, 0));
  const chosen: T[] = [];
  while (chosen.length < Math.min(count, front.length)) {
    const next = gains.indexOf(Math.max(...gains));
    const taken = vectors[next]!;
    chosen.push(front[next]!);
    gains[next] = -Infinity;
    for (let i = 0; i < vectors.length; i++) {
      let lead = 0;
      for (let k = 0; k < taken.length; k++) lead = Math.max(lead, taken[k]! - vectors[i]![k]!);
      gains[i] = Math.min(gains[i]!, lead);
    }
  }
  return chosen;
}

function normalised(vectors: readonly Vector[]): Vector[] {
  const ranges = (vectors[0] ?? []).map((_, k) => {
    const halves = vectors.map((vector) => vector[k]! / 2);
    return { low: Math.min(...halves), high: Math.max(...halves) };
  });
  return vectors.map((vector) => ranges.map(({ low, high }, k) => (vector[k]! / 2 - low) / (high - low || 1)));
}
