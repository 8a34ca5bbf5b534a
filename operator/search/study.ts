import { isRecord, own } from '../api/json.ts';
import { LIMITS } from '../api/limits.ts';
import { durationSeconds } from '../api/schema/duration.ts';
import type { Params } from '../api/space/space.ts';
import { requiredMetrics, type SearchSpec } from '../api/spec/spec.ts';
import { compareResults, isFeasible, lossOf, meetsTargets } from '../api/status/ranking.ts';
import type { Curve, Metrics } from '../api/status/status.ts';
import { splitFront } from './math/pareto.ts';
import { thinCurve } from './pruning/curve.ts';
import { prunedValue, type PruningRule } from './pruning/pruning-rule.ts';
import { pruningRuleOf } from './pruning/rule.ts';
import { Search } from './search.ts';
import { StudyClock } from './study-clock.ts';
import { parseStudyOptions, type StudyOptions } from './study-options.ts';

export interface StudyTrial {
  number: number;
  params: Params;
  state: 'Running' | 'Succeeded' | 'Pruned' | 'Failed';
  metrics?: Metrics;
  /** Up to 40 of the [step, value] pairs given to `report`. */
  curve?: Curve;
}

/** A trial that succeeded and meets the constraints. */
export interface StudyResult {
  number: number;
  /** The first objective, as told. */
  value: number;
  params: Params;
  metrics: Metrics;
}

/** What `tell`, `fail` and `report` can say of a trial besides its result. */
export interface TrialCost {
  /** How long the trial took. By default, it is the time since `ask`. It counts only in a study with a `timeout`. */
  seconds?: number | undefined;
}

/** The search as a library: ask for a trial, run it, and tell its result. Several may be open at once. */
export class Study {
  /** The seed given, or the one drawn in its place. */
  readonly seed: number;
  readonly #spec: SearchSpec;
  readonly #search: Search;
  readonly #pruner: PruningRule | undefined;
  readonly #trials: StudyTrial[] = [];
  readonly #results: StudyResult[] = [];
  readonly #clock = new StudyClock();
  #hasMetTargets = false;

  /** @throws InvalidSpecError, naming every field at fault. */
  constructor(options: StudyOptions) {
    const { spec, warmStart } = parseStudyOptions(options);
    this.seed = spec.seed ?? Math.floor(Math.random() * LIMITS.int32);
    this.#spec = spec;
    this.#search = new Search({ ...spec, seed: this.seed }, warmStart);
    this.#pruner = pruningRuleOf(spec);
  }

  /** A copy of every trial, in order of number. */
  get trials(): StudyTrial[] {
    return structuredClone(this.#trials);
  }

  /** The result that leads on the first objective. Ties go to the next objective, and then to the lowest number. */
  get best(): StudyResult | undefined {
    const { objectives } = this.#spec;
    const [best] = this.#results.toSorted(
      (a, b) => compareResults(objectives, a.metrics, b.metrics) || a.number - b.number,
    );
    return structuredClone(best);
  }

  /** The results that no other beats on one objective without losing on another, from best to worst on the first. */
  get paretoFront(): StudyResult[] {
    const scored = this.#results
      .toSorted((a, b) => a.number - b.number)
      .map((result) => ({ result, losses: this.#spec.objectives.map((aim) => lossOf(aim, result.metrics)) }));
    return structuredClone(splitFront(scored, ({ losses }) => losses).front.map(({ result }) => result));
  }

  /** Starts a trial. Undefined once the budget, the time or the space is spent, or a trial has met every target. */
  ask(): { number: number; params: Params } | undefined {
    const number = this.#trials.length;
    const { maxTrials = Infinity, timeout, initialTrials } = this.#spec;
    const { now } = this.#clock;
    // A timeout is a whole number of seconds, so the time is rounded too.
    const isLate = timeout !== undefined && Math.round(now) > durationSeconds(timeout);
    if (this.#hasMetTargets || number >= maxTrials || isLate) return undefined;
    const params = this.#search.suggest(number, initialTrials?.[number]?.params, now);
    if (!params) return undefined;
    this.#clock.start(number);
    this.#record({ number, params, state: 'Running' });
    return { number, params: structuredClone(params) };
  }

  /**
   * Ends a trial with its metrics, or with the value of its only objective. The trial fails if an objective or a
   * constraint's metric is not a finite number.
   */
  tell(number: number, result: number | Readonly<Metrics>, cost: TrialCost = {}): void {
    const trial = this.#running(number);
    const { objectives, constraints } = this.#spec;
    const told: unknown = typeof result === 'number' ? { [objectives[0]!.metric]: result } : result;
    const missing = objectives.find(({ metric }) => !isRecord(told) || !Object.hasOwn(told, metric));
    if (missing || !isRecord(told)) {
      const expected = requiredMetrics(this.#spec).join(', ');
      throw new TypeError(`the result of trial ${number} lacks ${missing?.metric}: tell { ${expected} }, or call fail`);
    }
    const metrics = Object.fromEntries(Object.entries(told).filter(isMetric));
    if (requiredMetrics(this.#spec).some((metric) => own(metrics, metric) === undefined)) {
      this.fail(number, cost);
      return;
    }
    this.#record({ ...trial, state: 'Succeeded', metrics }, cost);
    if (!isFeasible(constraints, metrics)) return;
    this.#results.push({ number, value: metrics[objectives[0]!.metric]!, params: trial.params, metrics });
    this.#hasMetTargets ||= meetsTargets(objectives, metrics);
  }

  /** Ends a trial without a result. The search learns to avoid points like it. */
  fail(number: number, cost: TrialCost = {}): void {
    this.#record({ ...this.#running(number), state: 'Failed' }, cost);
  }

  /**
   * Adds a point to a trial's learning curve. True means that the trial has ended and needs no `tell`: `pruning`
   * stopped it, or the value was not finite and it failed. `cost` is the trial's so far.
   */
  report(number: number, step: number, value: number, cost: TrialCost = {}): boolean {
    const trial = this.#running(number);
    const judged = trial.curve?.at(-1)?.[0];
    if (!Number.isFinite(step) || step <= (judged ?? -Infinity)) {
      const expected = judged === undefined ? 'a finite number' : `a number above its last, ${judged}`;
      throw new RangeError(`the step of trial ${number} must be ${expected}, got ${step}`);
    }
    if (!Number.isFinite(value)) {
      this.fail(number, cost);
      return true;
    }
    const curve = thinCurve([...(trial.curve ?? []), [step, value]], this.#spec.pruning);
    this.#record({ ...trial, curve });
    if (!this.#pruner?.shouldPrune(number, curve, judged)) return false;
    const metrics = { [this.#spec.objectives[0]!.metric]: prunedValue(this.#pruner, curve)! };
    this.#record({ ...trial, curve, state: 'Pruned', metrics }, cost);
    return true;
  }

  #running(number: number): StudyTrial {
    const trial = Number.isInteger(number) ? this.#trials[number] : undefined;
    if (!trial) throw new RangeError(`there is no trial ${JSON.stringify(number)}: pass the number that ask returned`);
    if (trial.state !== 'Running') throw new Error(`trial ${number} has already ended as ${trial.state}`);
    return trial;
  }

  /** With `cost`, the trial has ended. */
  #record(trial: StudyTrial, cost?: TrialCost): void {
    const seconds = cost && this.#clock.end(trial.number, checkedSeconds(cost));
    this.#trials[trial.number] = trial;
    this.#search.observe({ ...trial, seconds });
    this.#pruner?.observe(trial.number, trial.curve ?? [], trial);
  }
}

function checkedSeconds(cost: unknown): number | undefined {
  const seconds = isRecord(cost) ? cost.seconds : NaN;
  if (seconds === undefined || (typeof seconds === 'number' && seconds >= 0 && seconds < Infinity)) return seconds;
  throw new RangeError(`a trial's cost must be like { seconds: 12.5 }, with 0 or more, got ${JSON.stringify(cost)}`);
}

function isMetric(entry: [string, unknown]): entry is [string, number] {
  return Number.isFinite(entry[1]);
}
