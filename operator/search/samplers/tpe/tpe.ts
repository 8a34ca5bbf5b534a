import { maxBy } from '../../math/scalars.ts';
import type { Point } from '../../space/domain.ts';
import { priorBonus } from '../prior.ts';
import { riskPenalty } from '../risk.ts';
import type { Request, Sampler, SearchContext } from '../sampler.ts';
import { goodDensity } from './good-density.ts';
import { Mixture } from './mixture.ts';

const CANDIDATES = 24;
const MOST_DRAWS = 200;
/** How many finished and running trials the density g(x) is built from. */
const MOST_FINISHED = 160;
const MOST_RUNNING = 64;
/** How many trials the model of failures is fitted on, which keeps it to a few milliseconds. */
const FAILURES_FITTED = 32;

/**
 * The tree-structured Parzen estimator (Bergstra et al. 2011), multivariate: draws candidates from the density l of
 * the good trials, and takes the one with the largest l/g. Running trials belong to g with the bad ones. A failed
 * one says nothing of how good its point is, and counts only toward the risk.
 */
export class TpeSampler implements Sampler {
  readonly #context: SearchContext;

  constructor(context: SearchContext) {
    this.#context = context;
  }

  suggest({ rng, build }: Request): Point | undefined {
    const { domain, history } = this.#context;
    const { good, density } = goodDensity(this.#context);
    const others = [...history.running(MOST_RUNNING), ...history.finishedSample(MOST_FINISHED)];
    const kernels = others
      .filter((entry) => entry.state !== 'failed' && !good.includes(entry))
      .map(({ point }) => ({ positions: domain.positionsOf(point), weight: 1 }));
    const bad = new Mixture(domain, kernels, density.widths, 1);

    const candidates: Point[] = [];
    for (let draws = 0; draws < MOST_DRAWS && candidates.length < CANDIDATES; draws++) {
      const point = density.sample(rng, build);
      if (history.tried.isOpen(point)) candidates.push(point);
    }
    const risk = riskPenalty(this.#context, FAILURES_FITTED);
    return maxBy(candidates, (point) => {
      const positions = domain.positionsOf(point);
      return density.logDensity(positions) - bad.logDensity(positions) + priorBonus(this.#context, point) - risk(point);
    });
  }
}
