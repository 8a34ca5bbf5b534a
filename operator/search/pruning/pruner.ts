import type { Pruning } from '../../api/spec/algorithm.ts';
import type { Objective } from '../../api/spec/spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { maxBy, median } from '../math/scalars.ts';
import { valueAt, valueFrom } from './curve.ts';
import { rungsUpTo } from './rungs.ts';

/** A trial is compared with at most this many others: the latest that got as far. */
const PEERS = 500;
/** No trial is pruned by comparison with fewer others. */
const FEWEST_PEERS = 4;

/**
 * A trial is spared while it trails the leader by less than this share of the leader's later gain. EARLY_MARGIN is
 * added to the share at the very start of a run.
 */
const MARGIN = 0.2;
const EARLY_MARGIN = 3;
/** The share of a run over which the early margin falls to nothing. */
const EARLY_PART = 1 / 6;

/** Another trial: its loss at the step in question, and the end of its curve so far. */
interface Peer {
  loss: number;
  lastLoss: number;
  lastStep: number;
}

/** Stops the trials that trail the others at the same step, by ASHA or by the median rule. */
export class Pruner {
  readonly #pruning: Pruning;
  /** Turns a reported value into a loss. */
  readonly #sign: number;
  /** The trials' curves by trial number, with holes. */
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
      const peers = this.#peers(number, (other) => valueFrom(other, rung));
      if (peers.length < FEWEST_PEERS) continue;
      const loss = this.#sign * valueFrom(curve, rung)!;
      const ahead = peers.filter((peer) => peer.loss < loss).length;
      return ahead >= (peers.length + 1) / this.#pruning.reductionFactor && !couldCatchUp(loss, rung, peers);
    }
    return false;
  }

  /** The median rule: the trial's best value so far is worse than the median of the others at this step. */
  #trailsMedian(number: number, curve: Curve, step: number): boolean {
    const peers = this.#peers(number, (other) => valueAt(other, step));
    if (peers.length < FEWEST_PEERS) return false;
    const loss = curve.reduce((best, [, value]) => Math.min(best, this.#sign * value), Infinity);
    return loss > median(peers.map((peer) => peer.loss).sort((a, b) => a - b)) && !couldCatchUp(loss, step, peers);
  }

  #peers(number: number, read: (curve: Curve) => number | undefined): Peer[] {
    const peers: Peer[] = [];
    for (let other = this.#curves.length - 1; other >= 0 && peers.length < PEERS; other--) {
      const curve = this.#curves[other];
      if (!curve || other === number) continue;
      const value = read(curve);
      if (value === undefined) continue;
      const [lastStep, last] = curve.at(-1)!;
      peers.push({ loss: this.#sign * value, lastLoss: this.#sign * last, lastStep });
    }
    return peers;
  }
}

/**
 * Both rules prune a fixed share of the trials, however small their differences. Once a search has closed in on a
 * region, that would stop the trials that start a little slower and end better. So a trial is spared while it trails
 * the leader by little, compared with what the leader went on to gain from this step.
 */
function couldCatchUp(loss: number, step: number, peers: readonly Peer[]): boolean {
  const leader = maxBy(peers, ({ lastLoss }) => -lastLoss)!;
  const gain = leader.loss - leader.lastLoss;
  const earliness = Math.max(0, 1 - step / (EARLY_PART * leader.lastStep));
  return gain > 0 && loss - leader.loss < (MARGIN + EARLY_MARGIN * earliness) * gain;
}
