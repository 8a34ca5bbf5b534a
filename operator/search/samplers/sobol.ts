import { Rng } from '../math/rng.ts';
import { SobolSequence } from '../math/sobol.ts';
import type { Point } from '../space/domain.ts';
import type { Request, Sampler, SearchContext } from './sampler.ts';

/** Moves a parameter's quantile into the part of its prior that a trial is to be drawn from. */
type Narrowing = (quantile: number, index: number, request: Request) => number;

/** Gives trial n the n-th point of a scrambled Sobol sequence, passed through the priors. */
export class SobolSampler implements Sampler {
  readonly #context: SearchContext;
  readonly #narrowed: Narrowing;
  #sequence: SobolSequence | undefined;

  /** `narrowed` applies to the ordered parameters. */
  constructor(context: SearchContext, narrowed: Narrowing = (quantile) => quantile) {
    this.#context = context;
    this.#narrowed = narrowed;
  }

  suggest(request: Request): Point | undefined {
    const { spec, domain, history } = this.#context;
    const sequence = (this.#sequence ??= new SobolSequence(domain.dimensions.length, new Rng(spec.seed, 'sobol')));
    const point = request.build((dimension, i) => {
      const quantile = sequence.at(request.number, i);
      return dimension.draw(dimension.ordered ? this.#narrowed(quantile, i, request) : quantile);
    });
    return history.tried.isOpen(point) ? point : undefined;
  }
}
