import { frontSubset } from '../math/front-subset.ts';
import { splitFront } from '../math/pareto.ts';
import type { EncodedTrial } from './encoded-trial.ts';

function byResult(a: EncodedTrial, b: EncodedTrial): number {
  return a.violation - b.violation || a.losses[0]! - b.losses[0]! || a.number - b.number;
}

/**
 * The best `count` of these results, best first. Feasible ones lead, by loss or, with several objectives, front by
 * front. The others follow by how far they miss the constraints.
 */
export function bestOf(results: readonly EncodedTrial[], count: number): EncodedTrial[] {
  const sorted = results.toSorted(byResult);
  if ((sorted[0]?.losses.length ?? 1) === 1) return sorted.slice(0, count);
  const best: EncodedTrial[] = [];
  let remaining = sorted.filter(({ violation }) => violation === 0);
  while (remaining.length > 0 && best.length < count) {
    const { front, rest } = splitFront(remaining, ({ losses }) => losses);
    best.push(...frontSubset(front, ({ losses }) => losses, count - best.length));
    remaining = rest;
  }
  return [...best, ...sorted.filter(({ violation }) => violation > 0)].slice(0, count);
}
