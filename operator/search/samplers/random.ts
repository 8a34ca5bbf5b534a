import type { TriedPoints } from '../history/tried-points.ts';
import type { Point } from '../space/domain.ts';
import type { Request, Sampler, SearchContext } from './sampler.ts';

const ATTEMPTS = 64;

export function firstUntriedOf(tried: TriedPoints, propose: (attempt: number) => Point): Point | undefined {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const point = propose(attempt);
    if (tried.isOpen(point)) return point;
  }
  return undefined;
}

/** Draws from the priors, and evenly once those give only repeats. */
export class RandomSampler implements Sampler {
  readonly #tried: TriedPoints;

  constructor({ history }: SearchContext) {
    this.#tried = history.tried;
  }

  suggest({ rng, build }: Request): Point | undefined {
    return (
      firstUntriedOf(this.#tried, () => build((dimension) => dimension.draw(rng.uniform()))) ??
      firstUntriedOf(this.#tried, () => build((dimension) => dimension.codeAt(rng.uniform())))
    );
  }
}
