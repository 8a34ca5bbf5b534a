/**
 * Forecasts how a trial will end, from the start of its learning curve. A curve's heading is its loss at a step,
 * extrapolated along its recent slope. Its lag is how far its heading trails the best heading at the same step, on a
 * scale that turns logarithmic. A Gaussian process learns from the trials that went further how the lag goes on to
 * change, and so which parameters start slowly.
 */
import type { Objective } from '../../api/spec/spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { fitProcess } from '../gp/fit.ts';
import { inputOf } from '../gp/kernel.ts';
import type { EncodedTrial } from '../history/encoded-trial.ts';
import { deviation, mean, median } from '../math/scalars.ts';
import type { Domain } from '../space/domain.ts';
import { valueAt } from './curve.ts';

/** A trial whose loss may be an estimate. If so, `band` reaches one standard deviation to either side. */
export interface Forecast extends EncodedTrial {
  readonly band?: { low: number; high: number };
}

/** How far a trial ends behind the best finished one, and the standard deviation of that. */
export interface Lag {
  lag: number;
  error: number;
}

/** How many trials a forecast draws on: those that ran to their end, and those pruned later. */
export const MOST_EXAMPLES = { finished: 32, pruned: 16 };
/** The share of the variance in the trials' later progress that their parameters cannot explain. */
const UNEXPLAINED = 0.02;
/** A curve's slope is measured from this share of its steps on. */
const SLOPE_FROM = 0.6;
/** Where lags turn logarithmic, as a multiple of the gap between the best and the median result. */
const UNIT = 1.4;
/** How much a lag is taken to change over a whole run, while there are few examples. */
const PRIOR_CHANGE = 1;
/** Trials that stopped within this ratio of steps share a model, which bounds the work. */
const STEP_RATIO = 1.2;

type Example = Lag & { entry: EncodedTrial };
type Predictor = (entry: Pick<EncodedTrial, 'point' | 'curve'>) => Lag | undefined;

const rising = (a: number, b: number): number => a - b;

export function lastStep({ curve }: Pick<EncodedTrial, 'curve'>): number | undefined {
  return curve?.at(-1)?.[0];
}

/** The median last step of the trials that succeeded. NaN while no trial with a curve has succeeded. */
export function runLength(entries: readonly EncodedTrial[]): number {
  const ends = entries.flatMap((entry) => (entry.state === 'succeeded' ? (lastStep(entry) ?? []) : []));
  return ends.length > 0 ? median(ends.sort(rising)) : NaN;
}

export class Forecaster {
  readonly #domain: Domain;
  /** Turns a reported value into a loss. */
  readonly #sign: number;
  readonly #best: number;
  readonly #unit: number;
  readonly #runLength: number;
  readonly #finished: Example[];
  /** The pruned trials that have a forecast, latest step first. */
  readonly #pruned: Example[] = [];
  readonly #lags = new Map<EncodedTrial, Lag>();

  /** Forecasts the pruned and running ones among the entries, from the longest curve to the shortest. */
  constructor(entries: readonly EncodedTrial[], { direction }: Objective, domain: Domain) {
    this.#domain = domain;
    this.#sign = direction === 'maximize' ? -1 : 1;
    this.#runLength = runLength(entries);
    const succeeded = entries.filter(({ state, curve }) => state === 'succeeded' && curve);
    const finals = succeeded.map(({ losses }) => losses[0]!).sort(rising);
    const best = (this.#best = finals[0] ?? 0);
    this.#unit = UNIT * (median(finals) - best || (finals.at(-1) ?? 0) - best || Math.abs(best) || 1);
    this.#finished = succeeded
      .slice(0, MOST_EXAMPLES.finished)
      .map((entry) => ({ entry, lag: this.lagOf(entry.losses[0]!), error: 0 }));
    for (const group of unfinishedByStep(entries)) {
      const predict = this.at(Math.min(...group.map((entry) => lastStep(entry)!)));
      for (const entry of group) this.#note(entry, predict(entry));
    }
  }

  lagOf(loss: number, leader = this.#best): number {
    return Math.asinh((loss - leader) / this.#unit);
  }

  /** The entry with the loss that it would probably end with, if that can be forecast. No forecast beats the best result. */
  forecastOf(entry: EncodedTrial): Forecast {
    const { lag, error } = this.#lags.get(entry) ?? {};
    if (lag === undefined || error === undefined) return entry;
    const band = { low: this.#lossAt(lag - error), high: this.#lossAt(lag + error) };
    return { ...entry, losses: [this.#lossAt(lag)], band };
  }

  /** A function that forecasts from a trial's curve up to `step`. It returns undefined if no example got that far. */
  at(step: number): Predictor {
    const remaining = Math.max(0, 1 - step / this.#runLength) || 0;
    const examples = [...this.#finished, ...this.#pruned.slice(-MOST_EXAMPLES.pruned)].flatMap((example) => {
      const heading = this.#headingOf(example.entry.curve, step, remaining);
      return Number.isFinite(heading) && Number.isFinite(example.lag) ? { ...example, heading } : [];
    });
    if (examples.length === 0) return () => undefined;
    const leader = Math.min(...examples.map(({ heading }) => heading));
    const changes = examples.map(({ lag, heading }) => lag - this.lagOf(heading, leader));
    const squares = changes.length * deviation(changes) ** 2 + 2 * (PRIOR_CHANGE * remaining) ** 2;
    const centre = mean(changes);
    const spread = Math.sqrt(squares / (changes.length + 1)) || 1;
    const samples = examples.map(({ entry, error }, i) => ({
      input: inputOf(this.#domain, entry.point),
      target: (changes[i]! - centre) / spread,
      extraNoise: UNEXPLAINED + (error / spread) ** 2,
    }));
    const process = fitProcess(samples, 0);
    const fallOf = (curve: Curve | undefined): number =>
      this.lagOf(this.#headingOf(curve, step, 0), leader) - this.lagOf(this.#headingOf(curve, step, remaining), leader);
    const usualFall = mean(examples.map(({ entry }) => fallOf(entry.curve)));
    return ({ point, curve }) => {
      const change = process.predict(inputOf(this.#domain, point));
      const lag = this.lagOf(this.#headingOf(curve, step, remaining), leader) + centre + spread * change.mean;
      // The examples say little about a curve that falls faster than theirs did, so the extra fall adds to the error.
      const error = Math.hypot(spread * Math.sqrt(change.variance), Math.max(0, fallOf(curve) - usualFall));
      return Number.isFinite(this.#lossAt(lag + error)) ? { lag, error } : undefined;
    };
  }

  #note(entry: EncodedTrial, forecast: Lag | undefined): void {
    if (!forecast) return;
    this.#lags.set(entry, forecast);
    if (entry.state === 'pruned') this.#pruned.push({ entry, lag: Math.max(0, forecast.lag), error: forecast.error });
  }

  /** The loss at `step`, plus its recent change times the `remaining` share of the run. NaN outside the curve. */
  #headingOf(curve: Curve = [], step: number, remaining: number): number {
    const value = valueAt(curve, step) ?? NaN;
    return this.#sign * (value + remaining * (value - (valueAt(curve, step * SLOPE_FROM) ?? value)));
  }

  #lossAt(lag: number): number {
    return this.#best + this.#unit * Math.sinh(Math.max(0, lag));
  }
}

/** Groups the pruned and running trials whose last steps lie within STEP_RATIO of each other, latest step first. */
function unfinishedByStep(entries: readonly EncodedTrial[]): EncodedTrial[][] {
  const unfinished = entries.filter((entry) => entry.state !== 'succeeded' && lastStep(entry) !== undefined);
  const groups: EncodedTrial[][] = [];
  for (const entry of unfinished.sort((a, b) => lastStep(b)! - lastStep(a)!)) {
    const group = groups.at(-1);
    if (group && lastStep(entry)! * STEP_RATIO >= lastStep(group[0]!)!) group.push(entry);
    else groups.push([entry]);
  }
  return groups;
}
