import { outsideValues } from '../api/space/given.ts';
import type { Params } from '../api/space/space.ts';
import { outsideOf } from '../api/space/values.ts';
import type { SearchSpec, Spec } from '../api/spec/spec.ts';
import { encodeTrial, type Observation } from './history/encoded-trial.ts';
import { History } from './history/history.ts';
import { WarmStartJob, type PastJob } from './history/warm-start-job.ts';
import { Rng } from './math/rng.ts';
import { AutoSampler } from './samplers/auto/auto.ts';
import { startupShare } from './samplers/auto/caution.ts';
import { cheapShare } from './samplers/auto/cost.ts';
import { CmaesSampler } from './samplers/cmaes/cmaes.ts';
import { GridSampler } from './samplers/grid.ts';
import { RandomSampler } from './samplers/random.ts';
import type { Request, Sampler, SearchContext } from './samplers/sampler.ts';
import { scarceTime } from './samplers/scarce-time.ts';
import { SobolSampler } from './samplers/sobol.ts';
import { StartupSampler } from './samplers/startup.ts';
import { TpeSampler } from './samplers/tpe/tpe.ts';
import { domainHolding, drawAllowed, wanderToAllowed } from './space/allowed-point.ts';
import { backtrack } from './space/backtrack.ts';
import { Domain, type Point } from './space/domain.ts';
import { learnedPoint } from './learning/learned-point.ts';

export type { Observation, PastJob };

export type SearchSettings = SearchSpec & Pick<Spec, 'learnSpace'> & { seed: number };

const KNOWN_POINTS = 16;
/** The budget for backtracking, about a second of work. It is spent only where the job would otherwise end. */
const BACKTRACKING_STEPS = 1e7;

const SAMPLERS: Record<SearchSpec['algorithm'], (context: SearchContext) => Sampler> = {
  auto: (context) => {
    const sobol = new SobolSampler(context, (quantile, index, request) => {
      const share = startupShare(context.spec, request.number);
      return ((1 - share) / 2 + share * quantile) * cheapShare(context.spec.space[index]!, request);
    });
    return new StartupSampler(context, new AutoSampler(context), 5, sobol);
  },
  tpe: (context) => new StartupSampler(context, new TpeSampler(context), 8),
  cmaes: (context) => new CmaesSampler(context),
  sobol: (context) => new SobolSampler(context),
  random: (context) => new RandomSampler(context),
  grid: (context) => new GridSampler(context),
};

/** Suggests points. A suggestion follows from the spec, the trial's number, the set of observed trials, and with a timeout the time. */
export class Search {
  readonly #context: SearchContext;
  readonly #sampler: Sampler;
  readonly #fallback: Sampler;
  readonly #isLearned: boolean;

  /** `spec` must be valid. With `learnSpace`, its space is the one learned so far, and may be empty. */
  constructor(spec: SearchSettings, warmStart: readonly PastJob[] = []) {
    const domain = new Domain(spec.space, spec.spaceConstraints);
    const warmStartJobs = warmStart.flatMap((job) => WarmStartJob.of(job, spec, domain) ?? []);
    this.#context = { spec, domain, history: new History(domain), warmStartJobs };
    this.#sampler = SAMPLERS[spec.algorithm](this.#context);
    this.#fallback = new RandomSampler(this.#context);
    this.#isLearned = spec.learnSpace === true;
  }

  /**
   * Adds or replaces the trial of this number, in any order. Pending and stopped trials count as running. A trial that
   * lies outside the space is left out: the nearest point inside may behave quite differently, and is still untried.
   */
  observe(trial: Observation): void {
    const { spec, history } = this.#context;
    const point = this.#pointOf(trial);
    if (point) history.record(encodeTrial(trial, point, spec));
    else history.forget(trial.number);
  }

  /** Drops the trials numbered `number` and up: suggestions that were never stored. */
  forgetFrom(number: number): void {
    this.#context.history.forgetFrom(number);
  }

  /**
   * The point for a new trial, which the caller then observes; undefined if no untried point can be found.
   * With `fixed`, keeps those values even outside the space, suggests the rest, and gives a point even if it is a
   * repeat. So does every suggestion in a learned space, since a repeat may be what finds a further parameter.
   * `elapsed` is how many seconds of the job's timeout have passed.
   */
  suggest(
    number: number,
    fixed: Params | undefined = this.#isLearned ? {} : undefined,
    elapsed = 0,
  ): Params | undefined {
    const { spec, domain, history } = this.#context;
    if (domain.dimensions.length === 0) return structuredClone(fixed);
    const build = domain.builder(fixed && domain.encode(fixed));
    const request = { number, rng: new Rng(spec.seed, number), build, time: scarceTime(spec, history, elapsed) };
    const point = this.#sampler.suggest(request) ?? this.#fallback.suggest(request);
    if (fixed) {
      const repeat = (): Point => request.build((dimension) => dimension.draw(request.rng.uniform()));
      const params = { ...domain.decode(point ?? this.#allowed(request, () => true) ?? repeat()), ...fixed };
      const isOutside = !this.#isLearned && outsideValues(spec.space, fixed).length > 0;
      return structuredClone(isOutside ? this.#fittedTo(fixed, params, request.rng) : params);
    }
    const accepts = (each: Point): boolean => !history.tried.has(each);
    let untried = point ?? this.#allowed(request, accepts) ?? history.tried.firstUntried();
    if (domain.constraints.length > 0) untried ??= backtrack({ ...request, domain, accepts }, BACKTRACKING_STEPS);
    return untried && domain.decode(untried);
  }

  #pointOf(trial: Observation): Point | undefined {
    const { spec, domain } = this.#context;
    if (this.#isLearned) return learnedPoint(spec.space, domain, trial, spec.seed);
    return outsideOf(spec.space, trial.params) ? undefined : domain.encode(trial.params);
  }

  /**
   * Fits suggested values to fixed ones that lie outside the space. The samplers saw other values in their place, so
   * the suggestion may have the wrong parameters active, or break a constraint.
   */
  #fittedTo(fixed: Params, suggested: Params, rng: Rng): Params {
    const domain = domainHolding(this.#context.spec, fixed);
    const kept = domain.builder(domain.encode(suggested))((dimension) => dimension.draw(rng.uniform()));
    const search = { domain, rng, build: domain.builder(domain.encode(fixed)), accepts: () => true };
    const point = domain.brokenBy(kept) ? (drawAllowed(search) ?? wanderToAllowed(search, [])) : kept;
    return { ...domain.decode(point ?? kept), ...fixed };
  }

  /** Looks for a point that keeps the space's constraints, for when the samplers found none. */
  #allowed({ rng, build }: Request, accepts: (point: Point) => boolean): Point | undefined {
    const { domain, history } = this.#context;
    if (domain.constraints.length === 0) return undefined;
    const search = { domain, rng, build, accepts };
    const known = [...history.running(KNOWN_POINTS), ...history.finishedSample(KNOWN_POINTS)].map(({ point }) => point);
    return drawAllowed(search) ?? wanderToAllowed(search, known);
  }
}
