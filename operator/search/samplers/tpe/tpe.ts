import type { Entry } from '../../history/entry.ts';
import { maxBy } from '../../math/scalars.ts';
import type { Point } from '../../space/domain.ts';
import type { Request, Sampler, Setting } from '../sampler.ts';
import { Mixture, type Kernel } from './mixture.ts';

/** The tree-structured Parzen estimator (Bergstra et al. 2011). */
export class TpeSampler implements Sampler {
  readonly #setting: Setting;

  constructor(setting: Setting) {
    this.#setting = setting;
  }

  suggest({ rng, build }: Request): Point | undefined {
    const { spec, domain, history } = this.#setting;
    if (history.results < Math.max(1, spec.algorithmOptions?.startupTrials ?? 10)) return undefined;
    const best = history.best().slice(0, Math.min(25, Math.ceil(0.15 * history.results)));
    const others = [...history.running(64), ...history.finishedSample(160).filter((entry) => !best.includes(entry))];
    const kernel = ({ point }: Entry): Kernel => ({ point, positions: domain.positionsOf(point), weight: 1 });
    const widths = domain.dimensions.map(({ ordered }) => (ordered ? 0.15 : 0.3));
    const good = new Mixture(domain, best.map(kernel), widths, 1);
    const bad = new Mixture(domain, others.map(kernel), widths, 1);
    const candidates = Array.from({ length: 24 }, () => good.sample(rng, build));
    return maxBy(
      candidates.filter((point) => !history.tried.has(point)),
      (point) => good.logDensity(domain.positionsOf(point)) - bad.logDensity(domain.positionsOf(point)),
    );
  }
}
