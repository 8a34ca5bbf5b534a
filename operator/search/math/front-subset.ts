import { quantile } from './normal.ts';
import type { Vector } from './pareto.ts';
import { SobolSequence } from './sobol.ts';

const RAYS = 128;
/** Where volume is measured from, with the front scaled to run from 0 to 1. */
const REFERENCE = 1.1;

/** By number of objectives, directions spread evenly over the positive unit sphere, each coordinate inverted. */
const INVERSE_RAYS = [0, 1, 2, 3, 4].map((objectives) => {
  const sequence = new SobolSequence(objectives);
  return Array.from({ length: RAYS }, (_, index) => {
    const ray = Array.from({ length: objectives }, (_, k) => quantile((1 + sequence.at(index, k) + 0.5 / RAYS) / 2));
    return ray.map((x) => Math.hypot(...ray) / x);
  });
});

/**
 * Up to `count` items of a front, each next one adding the most hypervolume. The volume is estimated from how far the
 * chosen items reach along rays from the reference corner (Zhang and Golovin 2020), which is quick in any dimension.
 */
export function frontSubset<T>(front: readonly T[], vectorOf: (item: T) => Vector, count: number): T[] {
  if (front.length <= 1) return front.slice(0, count);
  const reaches = normalised(front.map(vectorOf)).map(volumesAlongRays);
  const covered = new Float64Array(RAYS);
  const gainOf = (reach: Float64Array): number => {
    let gain = 0;
    // The small second term orders the items that add nothing along these rays.
    for (let ray = 0; ray < RAYS; ray++) gain += Math.max(0, reach[ray]! - covered[ray]!) + 1e-6 * reach[ray]!;
    return gain;
  };
  // Gains only shrink, so an item whose stale gain still holds is the best.
  const gains = reaches.map(gainOf);
  const chosen: T[] = [];
  while (chosen.length < Math.min(count, front.length)) {
    let next = 0;
    for (let i = 1; i < gains.length; i++) if (gains[i]! > gains[next]!) next = i;
    const stale = gains[next]!;
    const reach = reaches[next]!;
    gains[next] = gainOf(reach);
    if (gains[next]! < stale) continue;
    gains[next] = -1;
    chosen.push(front[next]!);
    reach.forEach((volume, ray) => (covered[ray] = Math.max(covered[ray]!, volume)));
  }
  return chosen;
}

function volumesAlongRays(vector: Vector): Float64Array {
  const volumes = new Float64Array(RAYS).fill(1);
  INVERSE_RAYS[vector.length]!.forEach((inverse, ray) => {
    let length = Infinity;
    for (let k = 0; k < vector.length; k++) length = Math.min(length, (REFERENCE - vector[k]!) * inverse[k]!);
    for (let k = 0; k < vector.length; k++) volumes[ray]! *= length;
  });
  return volumes;
}

function normalised(vectors: readonly Vector[]): Vector[] {
  const ranges = vectors[0]!.map((_, k) => {
    const halves = vectors.map((vector) => vector[k]! / 2);
    return { low: Math.min(...halves), high: Math.max(...halves) };
  });
  return vectors.map((vector) => ranges.map(({ low, high }, k) => (vector[k]! / 2 - low) / (high - low || 1)));
}
