import type { Point } from '../space/domain.ts';
import type { Request, Sampler, SearchContext } from './sampler.ts';

/** Walks through every point in the order listed, the last parameter changing fastest. */
export class GridSampler implements Sampler {
  readonly #context: SearchContext;

  constructor(context: SearchContext) {
    this.#context = context;
  }

  suggest({ build }: Request): Point | undefined {
    const { tried } = this.#context.history;
    const next = tried.firstUntried();
    const point = next && build((dimension, i) => (Number.isNaN(next[i]) ? dimension.first : next[i]!));
    return point && tried.isOpen(point) ? point : undefined;
  }
}
