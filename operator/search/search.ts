import type { Params } from '../api/space.ts';
import type { SearchSpec } from '../api/spec.ts';
import { entryOf, type Observation } from './history/entry.ts';
import { History } from './history/history.ts';
import { Precedent, type PastJob } from './history/precedent.ts';
import { Rng } from './math/rng.ts';
import { AutoSampler } from './samplers/auto/auto.ts';
import { CmaesSampler } from './samplers/cmaes/cmaes.ts';
import { GridSampler } from './samplers/grid.ts';
import { Opening } from './samplers/opening.ts';
import { RandomSampler } from './samplers/random.ts';
import type { Request, Sampler, Setting } from './samplers/sampler.ts';
import { SobolSampler } from './samplers/sobol.ts';
import { TpeSampler } from './samplers/tpe/tpe.ts';
import { Domain, type Point } from './space/domain.ts';

export type { Observation, PastJob };

const SAMPLERS: Record<SearchSpec['algorithm'], (setting: Setting) => Sampler> = {
  auto: (setting) => new Opening(setting, new AutoSampler(setting), 5),
  tpe: (setting) => new Opening(setting, new TpeSampler(setting), 8),
  cmaes: (setting) => new CmaesSampler(setting),
  sobol: (setting) => new SobolSampler(setting),
  random: (setting) => new RandomSampler(setting),
  grid: (setting) => new GridSampler(setting),
};

/** Suggests points. A suggestion follows from the spec, the trial's number and the set of observed trials alone. */
export class Search {
  readonly #setting: Setting;
  readonly #sampler: Sampler;
  readonly #fallback: Sampler;

  /** `spec` must be valid. */
  constructor(spec: SearchSpec & { seed: number }, warmStart: readonly PastJob[] = []) {
    const domain = new Domain(spec.space);
    const precedents = warmStart.flatMap((job) => Precedent.of(job, spec, domain) ?? []);
    this.#setting = { spec, domain, history: new History(domain), precedents };
    this.#sampler = SAMPLERS[spec.algorithm](this.#setting);
    this.#fallback = new RandomSampler(this.#setting);
  }

  /** Adds or replaces the trial of this number, in any order. Pending and stopped trials count as running. */
  observe(trial: Observation): void {
    const { spec, domain, history } = this.#setting;
    history.record(entryOf(trial, domain.encode(trial.params), spec));
  }

  /** Drops the trials numbered `number` and up: suggestions that were never stored. */
  forgetFrom(number: number): void {
    this.#setting.history.forgetFrom(number);
  }

  /**
   * The point for a new trial, which the caller then observes; undefined if no untried point remains.
   * With `fixed`, keeps those values, suggests the rest, and gives a point even if it is a repeat.
   */
  suggest(number: number, fixed?: Params): Params | undefined {
    const { spec, domain, history } = this.#setting;
    const given = fixed && domain.encode(fixed);
    const build: Request['build'] = (codeOf) =>
      domain.build(given ? (dimension, i) => (Number.isNaN(given[i]) ? codeOf(dimension, i) : given[i]!) : codeOf);
    const request = { number, rng: new Rng(spec.seed, number), build };
    const point = this.#sampler.suggest(request) ?? this.#fallback.suggest(request);
    if (fixed) {
      const repeat = (): Point => build((dimension) => dimension.draw(request.rng.uniform()));
      return { ...domain.decode(point ?? repeat()), ...structuredClone(fixed) };
    }
    const untried = point ?? history.tried.firstUntried();
    return untried && domain.decode(untried);
  }
}
