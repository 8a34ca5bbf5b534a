import { Rng } from '../math/rng.ts';
import { SobolSequence } from '../math/sobol.ts';
import type { Point } from '../space/domain.ts';
import type { Request, Sampler, SearchContext } from './sampler.ts';

/** Gives trial n the n-th point of a scrambled Sobol sequence, passed through the priors. */
export class SobolSampler implements Sampler {
  readonly #context: SearchContext;
  readonly #shareAt: (number: number) => number;
  #sequence: SobolSequence | undefined;

  /** `shareAt` narrows a trial to that middle share of each ordered parameter's prior. */
  constructor(context: SearchContext, shareAt: (number: number) => number = () => 1) {
    this.#context = context;
    this.#shareAt = shareAt;
  }

  suggest({ number, build }: Request): Point | undefined {
    const { spec, domain, history } = this.#context;
    const sequence = (this.#sequence ??= new SobolSequence(domain.dimensions.length, new Rng(spec.seed, 'sobol')));
    const point = build((dimension, i) => {
      const share = dimension.ordered ? this.#shareAt(number) : 1;
      return dimension.draw((1 - share) / 2 + share * sequence.at(number, i));
    });
    return history.tried.isOpen(point) ? point : undefined;
  }
}
