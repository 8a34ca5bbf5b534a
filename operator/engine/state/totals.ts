import { own } from '../../api/json.ts';
import { isFeasible, lossOf } from '../../api/ranking.ts';
import type { Spec } from '../../api/spec.ts';
import { INITIAL_STATUS, type Counts, type Ranked, type State, type Trial } from '../../api/status.ts';
import { weaklyDominates } from '../../search/math/pareto.ts';

/** With no `maxFailedTrials`, a job fails if this many trials from number 0 on all fail. */
export const EARLY_TRIALS = 10;

const COUNTED: Record<State, keyof Counts> = {
  Pending: 'pending',
  Running: 'running',
  Succeeded: 'succeeded',
  Pruned: 'pruned',
  Failed: 'failed',
  Stopped: 'stopped',
};

type Aims = Pick<Spec, 'objectives' | 'constraints'>;

/** What the engine needs to know of a set of trials. The order in which they are added does not matter. */
export class Totals {
  counts: Counts = { ...INITIAL_STATUS.counts };
  failures: Record<string, number> = {};
  earlyFailures = 0;
  /** How many trials have a curve of at least two points. */
  curves = 0;
  nextNumber = 0;
  best: Ranked | undefined;
  /** The front's objectives are kept as losses, since each new trial is compared with every one of them. */
  #front: { entry: Ranked; losses: number[] }[] = [];
  readonly #aims: Aims;

  constructor(aims: Aims) {
    this.#aims = aims;
  }

  /** The feasible trials that no other dominates; with one objective, just the best. */
  get front(): Ranked[] {
    return this.#aims.objectives.length === 1 && this.best ? [this.best] : this.#front.map(({ entry }) => entry);
  }

  with(trials: readonly Trial[]): Totals {
    const copy = Object.assign(new Totals(this.#aims), this);
    copy.counts = { ...this.counts };
    copy.failures = { ...this.failures };
    copy.#front = [...this.#front];
    for (const trial of trials) copy.add(trial);
    return copy;
  }

  /** Returns whether the trial is an improvement: a tie with an earlier one is not. */
  add({ number, state, reason = 'Unknown', params, metrics, curve = [] }: Trial): boolean {
    if (curve.length > 1) this.curves++;
    this.counts[COUNTED[state]]++;
    this.nextNumber = Math.max(this.nextNumber, number + 1);
    if (state === 'Failed') {
      this.failures[reason] = (this.failures[reason] ?? 0) + 1;
      if (number < EARLY_TRIALS) this.earlyFailures++;
    }
    const { objectives, constraints } = this.#aims;
    const [first] = objectives;
    if (state !== 'Succeeded' || !metrics || !first || !isFeasible(constraints, metrics)) return false;
    const entry = { number, value: own(metrics, first.metric) ?? NaN, params, metrics };
    const lead = this.best ? lossOf(first, this.best.metrics) - lossOf(first, metrics) : Infinity;
    if (lead > 0 || (lead === 0 && number < (this.best?.number ?? 0))) this.best = entry;
    return objectives.length > 1 ? this.#joinFront(entry) : lead > 0;
  }

  #joinFront(entry: Ranked): boolean {
    const losses = this.#aims.objectives.map((objective) => lossOf(objective, entry.metrics));
    const dominator = this.#front.find((member) => weaklyDominates(member.losses, losses));
    if (dominator && !weaklyDominates(losses, dominator.losses)) return false;
    if (!dominator) this.#front = this.#front.filter((member) => !weaklyDominates(losses, member.losses));
    this.#front.push({ entry, losses });
    return !dominator;
  }
}
