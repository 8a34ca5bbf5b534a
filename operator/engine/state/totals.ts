import { own } from '../../api/json.ts';
import { backfilled } from '../../api/space/values.ts';
import { compareResults, isFeasible, lossOf } from '../../api/status/ranking.ts';
import {
  INITIAL_STATUS,
  isFinished,
  type Counts,
  type Ranked,
  type State,
  type Trial,
} from '../../api/status/status.ts';
import { weaklyDominates } from '../../search/math/pareto.ts';
import { editedOutParameter, isSetAside, outsideParameter, type Terms } from './counted.ts';
import { givenOutside } from './given.ts';

/** With no `maxFailedTrials`, a job fails if this many trials from its first on all fail. */
export const EARLY_TRIALS = 10;

const COUNTED: Record<State, keyof Counts> = {
  Pending: 'pending',
  Running: 'running',
  Succeeded: 'succeeded',
  Pruned: 'pruned',
  Failed: 'failed',
  Stopped: 'stopped',
};

/** What the engine needs to know of a set of trials. The order in which they are added does not matter. */
export class Totals {
  counts: Counts = { ...INITIAL_STATUS.counts };
  failures: Record<string, number> = {};
  /** Of the trials that the search chose and that still count: how many have finished, failed, and failed among the first. */
  spent = 0;
  failed = 0;
  earlyFailures = 0;
  setAside = 0;
  /** The trials that entries of `steering.add` have become, by the entry's place. */
  added = new Map<number, Trial>();
  /** How many results an edit has left outside the space, by the parameter that puts them there. */
  editedOut = new Map<string, number>();
  /** How many of the trials that still count lie outside the space, and so take up none of its points. */
  outside = 0;
  /** How many trials have a curve of at least two points. */
  curves = 0;
  nextNumber = 0;
  best: Ranked | undefined;
  /** The front's objectives are kept as losses, since each new trial is compared with every one of them. */
  #front: { entry: Ranked; losses: number[] }[] = [];
  readonly #terms: Terms;

  constructor(terms: Terms) {
    this.#terms = terms;
  }

  /** The feasible trials that no other dominates; with one objective, just the best. */
  get front(): Ranked[] {
    return this.#terms.spec.objectives.length === 1 && this.best ? [this.best] : this.#front.map(({ entry }) => entry);
  }

  with(trials: readonly Trial[]): Totals {
    const copy = Object.assign(new Totals(this.#terms), this);
    copy.added = new Map(this.added);
    copy.editedOut = new Map(this.editedOut);
    copy.counts = { ...this.counts };
    copy.failures = { ...this.failures };
    copy.#front = [...this.#front];
    for (const trial of trials) copy.add(trial);
    return copy;
  }

  /** Adds a trial, and returns whether it improves on the best trial or the front. A tie is no improvement. */
  add(trial: Trial): boolean {
    const { number, state, reason = 'Unknown', params, metrics, curve = [] } = trial;
    if (curve.length > 1) this.curves++;
    this.counts[COUNTED[state]]++;
    this.nextNumber = Math.max(this.nextNumber, number + 1);
    if (state === 'Failed') this.failures[reason] = (this.failures[reason] ?? 0) + 1;
    this.#countAgainstTerms(trial);
    const { space, objectives, constraints } = this.#terms.spec;
    const [first] = objectives;
    if (state !== 'Succeeded' || !metrics || !first || !isFeasible(constraints, metrics)) return false;
    const entry = { number, value: own(metrics, first.metric) ?? NaN, params: backfilled(space, params), metrics };
    const lead = this.best ? compareResults(objectives, this.best.metrics, metrics) : Infinity;
    if (lead > 0 || (lead === 0 && number < (this.best?.number ?? 0))) this.best = entry;
    return objectives.length > 1 ? this.#joinFront(entry) : lead > 0;
  }

  #countAgainstTerms(trial: Trial): void {
    const { number, state, added } = trial;
    const { spec, countedFrom, generation } = this.#terms;
    const mayBeOutside = trial.generation !== generation || givenOutside(spec).length > 0;
    if (mayBeOutside && !isSetAside(trial, countedFrom) && outsideParameter(trial, this.#terms)) {
      this.outside++;
      const { name } = (state === 'Succeeded' && editedOutParameter(trial, this.#terms)) || {};
      if (name !== undefined) this.editedOut.set(name, (this.editedOut.get(name) ?? 0) + 1);
    }
    if (added !== undefined) this.added.set(added, trial);
    if (isSetAside(trial, countedFrom)) this.setAside++;
    else if (added === undefined && isFinished(trial)) {
      this.spent++;
      this.failed += Number(state === 'Failed');
      this.earlyFailures += Number(state === 'Failed' && number < countedFrom + EARLY_TRIALS);
    }
  }

  #joinFront(entry: Ranked): boolean {
    const losses = this.#terms.spec.objectives.map((objective) => lossOf(objective, entry.metrics));
    const dominator = this.#front.find((member) => weaklyDominates(member.losses, losses));
    if (dominator && !weaklyDominates(losses, dominator.losses)) return false;
    if (!dominator) this.#front = this.#front.filter((member) => !weaklyDominates(losses, member.losses));
    this.#front.push({ entry, losses });
    return !dominator;
  }
}
