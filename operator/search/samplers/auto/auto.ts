import type { Point } from '../../space/domain.ts';
import { priorBonus } from '../prior.ts';
import type { Request, Sampler, Setting } from '../sampler.ts';
import { TpeSampler } from '../tpe/tpe.ts';
import { acquisition, type Outlook } from './acquisition.ts';
import { bestCandidate } from './candidates.ts';
import { withForecasts } from './forecast.ts';
import { sizesFor } from './sizes.ts';
import { trendsOf, type Trend } from './transfer.ts';

/** Where the time allows a fit on fewer trials than this, TPE works alone. */
const SMALLEST_FIT = 28;
/** From this many results on, some trials look further afield, and TPE picks some, in case the model is wrong. */
const SETTLED = 28;
/** TPE picks one trial in so many. It fills in a front better than the model, which prefers to extend it. */
const TPE_PERIOD = { single: 8, front: 2 };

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
    const period = spec.objectives.length > 1 ? TPE_PERIOD.front : TPE_PERIOD.single;
    const isTpeTurn = history.results >= SETTLED && request.number % period === 0;
    if (isTpeTurn || fitted < SMALLEST_FIT) return this.#tpe.suggest(request);
    const finished = withForecasts(history.digest(known), spec.objectives[0]!, domain);
    const trends = (this.#trends ??= spec.objectives.length === 1 ? trendsOf(precedents) : []);
    const evidence = { domain, finished, running: history.running(fitted), fitted, trends };
    const score = acquisition(evidence, this.#outlook(request));
    return bestCandidate(this.#setting, request, (point) => score(point) + priorBonus(this.#setting, point));
  }

  /**
   * A fitted model is too sure of itself: at first, on few results, and again once its trials crowd round one optimum
   * or one stretch of a front. So the early trials, and some later ones, look further afield.
   */
  #outlook({ number }: Request): Outlook {
    const { spec, history } = this.#setting;
    if (spec.objectives.length > 1) {
      return number % 4 === 1 ? { boldness: 1.3, isWide: true } : { boldness: 0.7, isWide: false };
    }
    if (history.results < SETTLED) return { boldness: 2.1, isWide: false };
    return { boldness: number % 2 === 1 ? 2.6 : 1.3, isWide: false };
  }
}
