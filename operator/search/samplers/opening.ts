import type { Point } from '../space/domain.ts';
import { HeadStart } from './head-start.ts';
import type { Request, Sampler, Setting } from './sampler.ts';
import { SobolSampler } from './sobol.ts';

/** A model learns nothing from fewer results. */
const FEWEST_RESULTS = 2;

/** Puts a model behind the trials that it needs first: the best points of earlier jobs, then Sobol points. */
export class Opening implements Sampler {
  readonly #setting: Setting;
  readonly #model: Sampler;
  readonly #trials: number;
  readonly #headStart: HeadStart;
  readonly #sobol: SobolSampler;

  constructor(setting: Setting, model: Sampler, defaultTrials: number) {
    this.#setting = setting;
    this.#model = model;
    this.#trials = setting.spec.algorithmOptions?.startupTrials ?? defaultTrials;
    this.#headStart = new HeadStart(setting);
    this.#sobol = new SobolSampler(setting);
  }

  suggest(request: Request): Point | undefined {
    const { size, results } = this.#setting.history;
    const isOver = size >= this.#trials && results >= FEWEST_RESULTS;
    return this.#headStart.suggest(request) ?? (isOver ? this.#model : this.#sobol).suggest(request);
  }
}
