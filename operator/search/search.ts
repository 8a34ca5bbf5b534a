import type { Params } from '../api/space.ts';
import type { SearchSpec } from '../api/spec.ts';
import { entryOf, type Observation } from './history/entry.ts';
import { History } from './history/history.ts';
import { Rng } from './math/rng.ts';
import { GridSampler } from './samplers/grid.ts';
import { RandomSampler } from './samplers/random.ts';
import type { Request, Sampler, Setting } from './samplers/sampler.ts';
import { TpeSampler } from './samplers/tpe/tpe.ts';
import { Domain } from './space/domain.ts';

export type { Observation };

/** A job named in warmStart. Its space, objectives and ranges may differ from ours. */
export interface PastJob {
  spec: SearchSpec;
  trials: Observation[];
}

const SAMPLERS: Record<SearchSpec['algorithm'], new (setting: Setting) => Sampler> = {
  tpe: TpeSampler,
  random: RandomSampler,
  grid: GridSampler,
};

/** Suggests points. A suggestion follows from the spec, the trial's number and the set of observed trials alone. */
export class Search {
  readonly #setting: Setting;
  readonly #sampler: Sampler;
  readonly #fallback: Sampler;

  /** `spec` must be valid. */
  constructor(spec: SearchSpec & { seed: number }, warmStart: readonly PastJob[] = []) {
    const domain = new Domain(spec.space);
    void warmStart;
    this.#setting = { spec, domain, history: new History(domain) };
    this.#sampler = new SAMPLERS[spec.algorithm](this.#setting);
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
      const repeat = (): readonly number[] => build((dimension) => dimension.draw(request.rng.uniform()));
      return { ...domain.decode(point ?? repeat()), ...structuredClone(fixed) };
    }
    const untried = point ?? history.tried.firstUntried();
    return untried && domain.decode(untried);
  }
}
