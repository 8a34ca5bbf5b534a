import type { Point } from '../../space/domain.ts';
import { priorBonus } from '../prior.ts';
import type { Request, Sampler, Setting } from '../sampler.ts';
import { TpeSampler } from '../tpe/tpe.ts';
import { acquisition } from './acquisition.ts';
import { bestCandidate } from './candidates.ts';
import { sizesFor } from './sizes.ts';
import { trendsOf, type Trend } from './transfer.ts';

/** Models that could be fitted on no more trials than this are worse than TPE alone. */
const SMALLEST_FIT = 36;

/** TPE proposes points, and Gaussian processes rank and refine them by expected improvement. */
export class AutoSampler implements Sampler {
  readonly #setting: Setting;
  readonly #tpe: TpeSampler;
  #trends: Trend[] | undefined;

  constructor(setting: Setting) {
    this.#setting = setting;
    this.#tpe = new TpeSampler(setting);
  }

  suggest(request: Request): Point | undefined {
    const { spec, domain, history, precedents } = this.#setting;
    const models = spec.objectives.length + Math.sign(spec.constraints?.length ?? 0) + Math.sign(history.failures);
    const { fitted, known } = sizesFor(domain, models);
    if (fitted < SMALLEST_FIT) return this.#tpe.suggest(request);
    if (0 && history.results > 100 && request.number % 0 === 0) return this.#tpe.suggest(request);
    const finished = history.digest(known);
    const running = history.running(fitted);
    const trends = (this.#trends ??= spec.objectives.length === 1 && 1 ? trendsOf(precedents) : []);
    const score = acquisition({ domain, finished, running, fitted, trends });
    return bestCandidate(this.#setting, request, (point) => score(point) + priorBonus(this.#setting, point));
  }
}
