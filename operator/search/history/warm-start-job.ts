import { canonicalJson, own, type Json } from '../../api/json.ts';
import type { Parameter, Space } from '../../api/space/space.ts';
import { hasValuesWithin, isWithin, valueProblem } from '../../api/space/values.ts';
import { requiredMetrics, type SearchSpec } from '../../api/spec/spec.ts';
import type { Rng } from '../math/rng.ts';
import type { Dimension } from '../space/dimension.ts';
import { Domain, type Point } from '../space/domain.ts';
import { encodeTrial, type EncodedTrial, type Goals, type Observation } from './encoded-trial.ts';
import { History } from './history.ts';

/** A job named in warmStart. Its space, objectives and ranges may differ from ours. */
export interface PastJob {
  spec: SearchSpec;
  trials: Observation[];
}

/** A parameter whose options or range also hold these values, as far as its type and scale can. */
function widened(parameter: Parameter, values: readonly Json[]): Parameter {
  const added = [...new Map(values.map((value) => [canonicalJson(value), value])).values()];
  if (added.length === 0) return parameter;
  if (parameter.values) return { ...parameter, values: [...parameter.values, ...added], weights: undefined };
  const { name, type, log } = parameter;
  const numbers = added.filter((value): value is number => !valueProblem({ name, type, log }, value));
  const min = parameter.min === undefined ? undefined : numbers.reduce((a, b) => Math.min(a, b), parameter.min);
  const max = parameter.max === undefined ? undefined : numbers.reduce((a, b) => Math.max(a, b), parameter.max);
  return { ...parameter, min, max, step: undefined };
}

/**
 * The results of an earlier job that a warm start can use, and a space that holds them. A value outside the earlier
 * job's space counts only if our space has it. Otherwise its result would be credited to the nearest value inside.
 */
export function usableResults({ spec, trials }: PastJob, ours: Space): { space: Space; results: Observation[] } {
  const succeeded = trials.filter(({ state }) => state === 'Succeeded').sort((a, b) => a.number - b.number);
  const space = spec.space.map((theirs) => {
    const same = ours.find(({ name }) => name === theirs.name);
    const isOnlyOurs = (value: Json | undefined): value is Json =>
      same !== undefined && value !== undefined && !isWithin(theirs, value) && isWithin(same, value);
    return widened(theirs, succeeded.map(({ params }) => own(params, theirs.name)).filter(isOnlyOurs));
  });
  return { space, results: succeeded.filter(({ params }) => hasValuesWithin(space, params)) };
}

/** How many of an earlier job's trials are kept. */
const KEPT = 128;

/** An earlier job's results in its own space, and the way between that space and ours. Parameters match by name. */
export class WarmStartJob {
  readonly domain: Domain;
  /** The earlier job's best results, and a sample of the rest. */
  readonly results: readonly EncodedTrial[];
  /** The earlier job's best results, best first. Never empty. */
  readonly best: readonly EncodedTrial[];
  readonly #ours: Domain;
  /** For each parameter of one space, its index in the other, or −1. */
  readonly #theirIndexes: number[];
  readonly #ourIndexes: number[];

  /** Reads an earlier job. Returns undefined if it has no result, or shares no parameter with ours. */
  static of(past: PastJob, ourSpec: SearchSpec, ours: Domain): WarmStartJob | undefined {
    const { space, results } = usableResults(past, ourSpec.space);
    const goals = goalsFor(results, past.spec, ourSpec);
    const domain = new Domain(space);
    const history = new History(domain);
    results.forEach((trial, number) => {
      history.record(encodeTrial({ ...trial, number, curve: undefined }, domain.encode(trial.params), goals));
    });
    const isRelated = domain.names.some((name) => ours.names.includes(name));
    return isRelated && history.results > 0 ? new WarmStartJob(domain, history, ours) : undefined;
  }

  private constructor(domain: Domain, history: History, ours: Domain) {
    this.domain = domain;
    this.results = history.bestAndSample(KEPT).filter(({ state }) => state === 'succeeded');
    this.best = history.best();
    this.#ours = ours;
    this.#theirIndexes = ours.names.map((name) => domain.names.indexOf(name));
    this.#ourIndexes = domain.names.map((name) => ours.names.indexOf(name));
  }

  /** The point of our space nearest to one of the earlier job's. A parameter with no usable value there is drawn. */
  toOurs(theirs: Point, rng: Rng): Point {
    return this.#ours.build((dimension, i) => {
      const from = this.#theirIndexes[i]!;
      const code = translated(theirs[from], this.domain.dimensions[from], dimension);
      return Number.isNaN(code) || !dimension.allows(code) ? dimension.draw(rng.uniform()) : code;
    });
  }

  /**
   * The point of the earlier job's space nearest to one of ours. A parameter for which our point has no value takes the
   * value of the earlier job's best trial.
   */
  toTheirs(ours: Point): Point {
    return this.domain.build((dimension, i) => {
      const from = this.#ourIndexes[i]!;
      const code = translated(ours[from], this.#ours.dimensions[from], dimension);
      return Number.isNaN(code) ? this.best[0]!.point[i]! : code;
    });
  }
}

function translated(code: number | undefined, from: Dimension | undefined, to: Dimension): number {
  return code === undefined || !from || Number.isNaN(code) ? NaN : to.codeOf(from.valueOf(code));
}

/**
 * The goals by which an earlier job's trials are ranked: our objectives and constraints if every trial reported their
 * metrics, or else our objectives alone if every trial reported those, or else the earlier job's own goals.
 */
function goalsFor(trials: readonly Observation[], theirs: SearchSpec, ours: SearchSpec): Goals {
  const reported = (metric: string): boolean => trials.every(({ metrics }) => own(metrics, metric) !== undefined);
  if (requiredMetrics(ours).every(reported)) return ours;
  return ours.objectives.every(({ metric }) => reported(metric)) ? { objectives: ours.objectives } : theirs;
}
