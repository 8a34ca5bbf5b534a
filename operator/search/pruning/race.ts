/**
 * Races folds or repeats. Each step of a curve is then one fold's score, and a trial's result is their mean. Some folds
 * are harder than others for every trial, so a score counts only after its fold's usual offset has been taken off.
 */
import type { SearchSpec } from '../../api/spec/spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { encodeTrial, type EncodedTrial } from '../history/encoded-trial.ts';
import { mean, sum } from '../math/scalars.ts';
import type { Forecast } from './forecast.ts';
import type { PruningRule, TrialSoFar } from './pruning-rule.ts';
import { bestFirst, Shortlist } from './shortlist.ts';

/** The offsets and the noise are measured on this many of the best trials that ran every fold. */
const LEADERS = 8;
/** A trial stops once its mean is expected to trail the best one by this many standard errors. */
const DEVIATIONS = 1;
/** The leaders' noise weighs at most as much as this many of a trial's own folds, since the trial may be noisier. */
const MOST_WEIGHT = 4;

/** What the leaders show. All values are as reported, so they may be scores to maximise. */
interface Field {
  /** The best trial's mean. */
  best: number;
  /** By step, how far a trial's value usually lies from that trial's mean. */
  offsets: Map<number, number>;
  /** How many trials the offsets are the means of. */
  trials: number;
  /** The variance of a value that neither its trial nor its step explains, and that estimate's degrees of freedom. */
  noise: { variance: number; freedom: number };
}

const valuesOf = (curve: Curve): number[] => curve.map(([, value]) => value);
const squaresAround = (centre: number, values: number[]): number => sum(values.map((value) => (value - centre) ** 2));

function fieldOf(curves: Curve[]): Field | undefined {
  const [first] = curves;
  if (!first) return undefined;
  const rows = curves
    .filter((curve) => curve.length === first.length && curve.every(([step], i) => step === first[i]![0]))
    .map(valuesOf);
  const means = rows.map(mean);
  const columns = first.map((_, step) => rows.map((row, i) => row[step]! - means[i]!));
  const freedom = (rows.length - 1) * (first.length - 1);
  const squares = sum(columns.map((column) => squaresAround(mean(column), column)));
  return {
    best: means[0]!,
    offsets: new Map(first.map(([step], i) => [step, mean(columns[i]!)])),
    trials: rows.length,
    noise: { variance: freedom > 0 ? squares / freedom : 0, freedom },
  };
}

/**
 * A function that gives a trial that lost a race the band in which its loss lies, so that a model trusts it less than
 * a result. `best` has the best trials, best first.
 */
export function raceBands(best: readonly EncodedTrial[]): (entry: EncodedTrial) => Forecast {
  const leaders = best.flatMap(({ state, curve }) => (state === 'succeeded' && curve ? [curve] : []));
  const field = fieldOf(leaders.slice(0, LEADERS));
  return (entry) => {
    if (!field || entry.state !== 'pruned' || !entry.curve?.length) return entry;
    const error = Math.sqrt(field.noise.variance * Math.max(0, 1 / entry.curve.length - 1 / field.offsets.size));
    const loss = entry.losses[0]!;
    return { ...entry, band: { low: Math.max(loss - error, best[0]!.losses[0]!), high: loss + error } };
  };
}

/** Stops a trial whose first folds show that its mean will trail the best trial's. */
export class Race implements PruningRule {
  readonly #spec: SearchSpec;
  readonly #leaders = new Shortlist(LEADERS, bestFirst);
  #field: Field | undefined;

  constructor(spec: SearchSpec) {
    this.#spec = spec;
  }

  observe(number: number, curve: Curve, trial: TrialSoFar): void {
    const entry = encodeTrial({ ...trial, number, curve }, [], this.#spec);
    if (entry.state !== 'succeeded' || entry.violation > 0 || curve.length < 2) return;
    this.#leaders.add(entry);
    this.#field = fieldOf(this.#leaders.entries.map((leader) => leader.curve!));
  }

  shouldPrune(_number: number, curve: Curve): boolean {
    const field = this.#field;
    const values = this.#evenedOut(curve);
    const count = values.length;
    if (!field || count < Math.max(1, this.#spec.pruning?.minStep ?? 1) || count >= field.offsets.size) return false;
    // An offset is itself measured with noise, which adds to that of each value.
    const inflation = 1 + 1 / field.trials;
    const weight = Math.min(MOST_WEIGHT, field.noise.freedom);
    const squares = weight * field.noise.variance * inflation + squaresAround(mean(values), values);
    if (weight + count - 1 === 0) return false;
    // The folds that have run are part of the final mean, so the error shrinks to nothing at the last fold.
    const error = Math.sqrt((squares / (weight + count - 1)) * (1 / count - 1 / field.offsets.size));
    return this.#sign * (mean(values) - field.best) > DEVIATIONS * error;
  }

  /**
   * The result that all the folds would probably give. An objective may return more than their mean, such as a penalty
   * for their spread, so what the best trial's result adds to its mean is added here too.
   */
  estimateOf(curve: Curve): number {
    const values = this.#evenedOut(curve);
    const [leader] = this.#leaders.entries;
    const added = leader && this.#field ? this.#sign * leader.losses[0]! - this.#field.best : 0;
    return mean(values.length > 0 ? values : valuesOf(curve)) + added;
  }

  /** The factor that turns a value into a loss, and back. */
  get #sign(): number {
    return this.#spec.objectives[0]!.direction === 'maximize' ? -1 : 1;
  }

  /** The curve's values less their steps' offsets. A step that the leaders do not have is left out. */
  #evenedOut(curve: Curve): number[] {
    return curve.flatMap(([step, value]) => {
      const offset = this.#field?.offsets.get(step);
      return offset === undefined ? [] : value - offset;
    });
  }
}
