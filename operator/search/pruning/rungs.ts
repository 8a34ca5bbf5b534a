/** The steps at which ASHA judges a trial: minStep × 1, η, η², … or, with a minStep of 0: 0, η − 1, η² − 1, … */
import type { Pruning } from '../../api/spec/algorithm.ts';

/** The rungs at or below a step, lowest first. */
export function rungsUpTo({ minStep, reductionFactor }: Pruning, step: number): number[] {
  const shift = minStep === 0 ? 1 : 0;
  const rungs: number[] = [];
  for (let reach = minStep + shift; reach - shift <= step && reach < Infinity; reach *= reductionFactor) {
    rungs.push(reach - shift);
  }
  return rungs;
}
