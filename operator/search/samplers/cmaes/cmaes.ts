import { hasResult, type EncodedTrial } from '../../history/encoded-trial.ts';
import { bestOf } from '../../history/rank.ts';
import { Rng } from '../../math/rng.ts';
import { indexAt, runningTotals } from '../../math/scalars.ts';
import type { Point } from '../../space/domain.ts';
import { firstUntriedOf } from '../random.ts';
import type { Request, Sampler, SearchContext } from '../sampler.ts';
import { WarmStartSampler } from '../warm-start.ts';
import type { Covariance, Vector } from './covariance.ts';
import { Strategy, type Distribution } from './strategy.ts';

/** A generation's trials, by number and best first, and the distribution that they lead to. */
interface Generation {
  members: readonly EncodedTrial[];
  ranked: readonly EncodedTrial[];
  next: Distribution;
}

const FIRST_SIGMA = 0.25;
/** A run restarts from its best point after this many generations, which bounds what a suggestion must replay. */
const RUN_GENERATIONS = 300;
/** A distribution narrower than this has converged, and starts again elsewhere. */
const CONVERGED = 1e-8;
/** An unordered choice is drawn afresh this often. Otherwise it comes from a good trial of a recent generation. */
const FRESH_CHOICE = 0.1;
const RECENCY = 0.3;

function drawStep(covariance: Covariance, rng: Rng): Vector {
  const standard = covariance.eigenvalues.map(() => rng.normal());
  return covariance.times(0.5, standard);
}

/**
 * The covariance matrix adaptation evolution strategy. Its state is replayed from the history: each `populationSize`
 * finished trials, in order of number, are one generation.
 */
export class CmaesSampler implements Sampler {
  readonly #context: SearchContext;
  readonly #warmStart: WarmStartSampler;
  /** The parameters that the distribution spans: the ordered ones, and at least one. */
  readonly #axes: number[];
  readonly #strategy: Strategy;
  readonly #parentTotals: number[];
  #replayed: { start: Distribution; generations: Generation[] } | undefined;

  constructor(context: SearchContext) {
    const { dimensions } = context.domain;
    const ordered = dimensions.flatMap((dimension, i) => (dimension.ordered ? [i] : []));
    const population = Math.max(6, 4 + Math.floor(3 * Math.log(dimensions.length)));
    this.#context = context;
    this.#warmStart = new WarmStartSampler(context);
    this.#axes = ordered.length > 0 ? ordered : [0];
    this.#strategy = new Strategy(this.#axes.length, context.spec.algorithmOptions?.populationSize ?? population);
    this.#parentTotals = runningTotals(this.#strategy.weights.filter((weight) => weight > 0));
  }

  suggest(request: Request): Point | undefined {
    const { number, rng, build } = request;
    const { start, generations } = this.#replay(number);
    const { mean, sigma, covariance } = generations.at(-1)?.next ?? start;
    const propose = (attempt: number): Point => {
      const step = drawStep(covariance, rng);
      // Each repeat widens the draw, so that a narrow distribution still finds the next stepped value.
      const widening = 1.25 ** attempt;
      return build((dimension, i) => {
        if (dimension.ordered) {
          const axis = this.#axes.indexOf(i);
          const margin = (0.2 * rng.normal()) / dimension.size;
          return dimension.codeAt(mean[axis]! + widening * (sigma * step[axis]! + margin));
        }
        const code = rng.uniform() < FRESH_CHOICE * widening ? NaN : this.#inherited(generations, i, rng);
        return Number.isNaN(code) || !dimension.allows(code) ? dimension.draw(rng.uniform()) : code;
      });
    };
    return this.#warmStart.suggest(request) ?? firstUntriedOf(this.#context.history.tried, propose);
  }

  #inherited(generations: readonly Generation[], index: number, rng: Rng): number {
    const age = Math.floor(Math.log(rng.uniform()) / Math.log(1 - RECENCY));
    return generations.at(-1 - age)?.ranked[indexAt(this.#parentTotals, rng.uniform())]!.point[index] ?? NaN;
  }

  /**
   * Replays the generations of the run that trial `number` belongs to. Generations of the last replay are reused for as
   * long as their trials are the same.
   */
  #replay(number: number): { start: Distribution; generations: Generation[] } {
    const { history } = this.#context;
    const population = this.#strategy.weights.length;
    const length = population * RUN_GENERATIONS;
    const first = number - (number % length);
    const [leader] = bestOf(history.finishedBetween(Math.max(0, first - length), first).filter(hasResult), 1);
    const mean = this.#startingMean(leader?.point ?? this.#warmStart.points[0]);
    if (!this.#replayed?.start.mean.every((x, axis) => x === mean[axis])) {
      this.#replayed = { start: this.#strategy.start(mean, FIRST_SIGMA), generations: [] };
    }
    const { start, generations } = this.#replayed;
    const finished = history.finishedBetween(first, first + length);
    const stale = generations.findIndex(({ members }, g) => members.some((e, i) => e !== finished[g * population + i]));
    if (stale >= 0) generations.length = stale;
    for (let done = generations.length * population; done + population <= finished.length; done += population) {
      generations.push(this.#evolve(generations.at(-1)?.next ?? start, finished.slice(done, done + population)));
    }
    return this.#replayed;
  }

  #startingMean(point: Point | undefined): Vector {
    return this.#axes.map((i) => {
      const dimension = this.#context.domain.dimensions[i]!;
      const code = point?.[i] ?? NaN;
      return dimension.positionOf(Number.isNaN(code) ? dimension.draw(0.5) : code);
    });
  }

  #evolve(from: Distribution, members: readonly EncodedTrial[]): Generation {
    const { spec, domain } = this.#context;
    const rng = new Rng(spec.seed, 'generation', members[0]!.number);
    const ranked = [...bestOf(members.filter(hasResult), members.length), ...members.filter((e) => !hasResult(e))];
    const vectors = ranked.map(({ point }) => {
      // An inactive parameter had no effect, so a fresh draw stands in for it.
      const step = drawStep(from.covariance, rng);
      return this.#axes.map((i, axis) => {
        const dimension = domain.dimensions[i]!;
        const isKnown = dimension.ordered && !Number.isNaN(point[i]);
        return isKnown ? dimension.positionOf(point[i]!) : from.mean[axis]! + from.sigma * step[axis]!;
      });
    });
    const next = this.#strategy.next(from, vectors);
    const longestAxis = Math.sqrt(Math.max(...next.covariance.eigenvalues));
    if (next.sigma * longestAxis > CONVERGED) {
      return { members, ranked, next: { ...next, sigma: Math.min(next.sigma, 1 / longestAxis) } };
    }
    const elsewhere = from.mean.map(() => rng.uniform());
    return { members, ranked, next: this.#strategy.start(elsewhere, FIRST_SIGMA) };
  }
}
