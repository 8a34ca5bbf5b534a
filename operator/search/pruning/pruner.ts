import type { Pruning } from '../../api/algorithm.ts';
import type { Objective } from '../../api/spec.ts';
import type { Curve } from '../../api/status.ts';
import { median } from '../math/scalars.ts';
import { valueAt, valueFrom } from './curve.ts';
import { rungsUpTo } from './rungs.ts';

/** A trial is compared with at most this many others: the latest that got as far. */
const PEERS = 500;
/** No trial is pruned on the word of fewer others. */
const FEWEST_PEERS = 4;

/** Decides which running trials stop early. */
export class Pruner {
  readonly #pruning: Pruning;
  /** Turns a reported value into a loss. */
  readonly #sign: number;
  /** By trial number, with holes. */
  readonly #curves: (Curve | undefined)[] = [];

  constructor(pruning: Pruning, { direction }: Objective) {
    this.#pruning = pruning;
    this.#sign = direction === 'maximize' ? -1 : 1;
  }

  /** Adds or replaces the curve of a running or finished trial. */
  observe(number: number, curve: Curve): void {
    this.#curves[number] = curve;
  }

  /** Whether this running trial should stop now. `judged` is the last step at which it was let through. */
  shouldPrune(number: number, curve: Curve, judged = -Infinity): boolean {
    const step = curve.at(-1)?.[0];
    if (step === undefined || step < this.#pruning.minStep || step <= judged) return false;
    return this.#pruning.algorithm === 'asha'
      ? this.#missesRung(number, curve, step, judged)
      : this.#trailsMedian(number, curve, step);
  }

  /**
   * Asynchronous successive halving (Li et al. 2020), stopping in place of pausing: at a rung, only the best 1/η go
   * on. Of several rungs reached at once the highest with enough peers decides, since it knows most.
   */
  #missesRung(number: number, curve: Curve, step: number, judged: number): boolean {
    const reached = rungsUpTo(this.#pruning, step).filter((rung) => rung > judged);
    for (const rung of reached.reverse()) {
      const peers = this.#peerLosses(number, (other) => valueFrom(other, rung));
      if (peers.length < FEWEST_PEERS) continue;
      const loss = this.#sign * valueFrom(curve, rung)!;
      return peers.filter((peer) => peer < loss).length >= (peers.length + 1) / this.#pruning.reductionFactor;
    }
    return false;
  }

  /** The median rule: the trial's best value so far is worse than the median of the others at this step. */
  #trailsMedian(number: number, curve: Curve, step: number): boolean {
    const peers = this.#peerLosses(number, (other) => valueAt(other, step));
    if (peers.length < FEWEST_PEERS) return false;
    const middle = median(peers.sort((a, b) => a - b));
    return curve.every(([, value]) => this.#sign * value > middle);
  }

  #peerLosses(number: number, read: (curve: Curve) => number | undefined): number[] {
    const losses: number[] = [];
    for (let other = this.#curves.length - 1; other >= 0 && losses.length < PEERS; other--) {
      const curve = this.#curves[other];
      const value = curve && other !== number ? read(curve) : undefined;
      if (value !== undefined) losses.push(this.#sign * value);
    }
    return losses;
  }
}
