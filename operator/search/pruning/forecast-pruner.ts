import { backfilled } from '../../api/space/values.ts';
import type { SearchSpec } from '../../api/spec/spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { encodeTrial } from '../history/encoded-trial.ts';
import { Domain, type Point } from '../space/domain.ts';
import { Forecaster, lastStep, MOST_EXAMPLES, runLength } from './forecast.ts';
import type { TrialSoFar } from './pruning-rule.ts';
import { bestFirst, newestFirst, Shortlist } from './shortlist.ts';

/**
 * A trial is first judged at this share of a run, since earlier steps mislead. It is judged again each time its step
 * has grown by CHECK_RATIO.
 */
const FIRST_CHECK = 0.17;
const CHECK_RATIO = 1.4;
/** Beyond this share of a run, the few steps that could be saved are worth less than the result. */
const LAST_CHECK = 0.8;
/** No trial is pruned before this many trials have run to their end. */
const FEWEST_FINISHED = 3;
/** A trial stops if it is forecast to trail the best one by this many standard deviations. */
const DEVIATIONS = 1.5;
/**
 * Added to DEVIATIONS for each trial pruned since the last one that finished, because only trials that finish can
 * correct the forecasts.
 */
const MORE_PER_PRUNED = 0.3;
/** How many of the best results the forecasts learn from, however old those results are. */
const BEST_KEPT = 8;

/** Stops a trial that is unlikely to end better than the best so far. Its memory and its work are bounded. */
export class ForecastPruner {
  readonly #spec: SearchSpec;
  readonly #domain: Domain;
  readonly #running = new Map<number, Point>();
  readonly #best = new Shortlist(BEST_KEPT, bestFirst);
  readonly #latest = new Shortlist(MOST_EXAMPLES.finished - BEST_KEPT, newestFirst);
  readonly #pruned = new Shortlist(3 * MOST_EXAMPLES.pruned, newestFirst);

  constructor(spec: SearchSpec) {
    this.#spec = spec;
    this.#domain = new Domain(spec.space);
  }

  observe(number: number, curve: Curve, trial: TrialSoFar): void {
    const point = this.#running.get(number) ?? this.#domain.encode(backfilled(this.#spec.space, trial.params));
    const entry = encodeTrial({ ...trial, number, curve }, point, this.#spec);
    if (entry.state === 'running') this.#running.set(number, point);
    else this.#running.delete(number);
    if (curve.length === 0) return;
    if (entry.state === 'pruned') this.#pruned.add(entry);
    if (entry.state === 'succeeded') for (const list of [this.#best, this.#latest]) list.add(entry);
  }

  shouldPrune(number: number, curve: Curve, judged = -Infinity): boolean {
    const point = this.#running.get(number);
    const step = lastStep({ curve });
    const best = this.#best.entries[0];
    const finished = [...new Set([...this.#best.entries, ...this.#latest.entries])];
    if (!point || step === undefined || best?.violation !== 0 || finished.length < FEWEST_FINISHED) return false;
    const length = runLength(finished);
    if (step > LAST_CHECK * length) return false;
    if (this.#checksUpTo(step, length) <= this.#checksUpTo(judged, length)) return false;
    const further = this.#pruned.entries.filter((entry) => lastStep(entry)! > step);
    const forecaster = new Forecaster([...finished, ...further], this.#spec.objectives[0]!, this.#domain);
    const forecast = forecaster.at(step)({ point, curve });
    if (!forecast) return false;
    const streak = this.#pruned.entries.filter((entry) => entry.number > this.#latest.entries[0]!.number).length;
    return forecast.lag - forecaster.lagOf(best.losses[0]!) > (DEVIATIONS + MORE_PER_PRUNED * streak) * forecast.error;
  }

  #checksUpTo(step: number, length: number): number {
    const first = Math.max(this.#spec.pruning?.minStep ?? 0, FIRST_CHECK * length);
    return step >= first && first > 0 ? 1 + Math.floor(Math.log(step / first) / Math.log(CHECK_RATIO)) : 0;
  }
}
