import { Rng } from '../math/rng.ts';
import { SobolSequence } from '../math/sobol.ts';
import type { Point } from '../space/domain.ts';
import type { Request, Sampler, SearchContext } from './sampler.ts';

/** Gives trial n the n-th point of a scrambled Sobol sequence, passed through the priors. */
export class SobolSampler implements Sampler {
  readonly #context: SearchContext;
  #sequence: SobolSequence | undefined;

  constructor(context: SearchContext) {
    this.#context = context;
  }

  suggest({ number, build }: Request): Point | undefined {
    const { spec, domain, history } = this.#context;
    const sequence = (this.#sequence ??= new SobolSequence(domain.dimensions.length, new Rng(spec.seed, 'sobol')));
    const point = build((dimension, i) => dimension.draw(sequence.at(number, i)));
    return history.tried.isOpen(point) ? point : undefined;
  }
}
