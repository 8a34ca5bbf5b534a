import type { Point } from '../space/domain.ts';
import type { Request, Sampler, SearchContext } from './sampler.ts';
import { SobolSampler } from './sobol.ts';
import { WarmStartSampler } from './warm-start.ts';

/** A model learns nothing from fewer results. */
const FEWEST_RESULTS = 2;

/** Runs the trials that a model needs first: the best points of earlier jobs, and then Sobol points. */
export class StartupSampler implements Sampler {
  readonly #context: SearchContext;
  readonly #model: Sampler;
  readonly #trials: number;
  readonly #warmStart: WarmStartSampler;
  readonly #sobol: SobolSampler;

  constructor(context: SearchContext, model: Sampler, defaultTrials: number, sobol = new SobolSampler(context)) {
    this.#context = context;
    this.#model = model;
    this.#trials = context.spec.algorithmOptions?.startupTrials ?? defaultTrials;
    this.#warmStart = new WarmStartSampler(context);
    this.#sobol = sobol;
  }

  suggest(request: Request): Point | undefined {
    const { size, results } = this.#context.history;
    const isOver = size >= this.#trials && results >= FEWEST_RESULTS;
    return this.#warmStart.suggest(request) ?? (isOver ? this.#model : this.#sobol).suggest(request);
  }
}
