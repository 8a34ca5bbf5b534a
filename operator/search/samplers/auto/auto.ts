import { hasResult, type EncodedTrial } from '../../history/encoded-trial.ts';
import { Forecaster, type Forecast } from '../../pruning/forecast.ts';
import { raceBands } from '../../pruning/race.ts';
import type { Point } from '../../space/domain.ts';
import { priorBonus } from '../prior.ts';
import { riskPenalty } from '../risk.ts';
import type { Request, Sampler, SearchContext } from '../sampler.ts';
import { TpeSampler } from '../tpe/tpe.ts';
import { acquisition, type Exploration, type TrainingData } from './acquisition.ts';
import { bestCandidate } from './candidates.ts';
import { strayPenalty } from './caution.ts';
import { costPenalty } from './cost.ts';
import { sizesFor } from './model-sizes.ts';
import { trendsOf, type Trend } from './transfer.ts';

/** Where the time allows a fit on fewer trials than this, TPE works alone. */
const SMALLEST_FIT = 28;
/** From this many results on, some trials look further afield, and TPE picks some, in case the model is wrong. */
const EARLY_RESULTS = 28;
/**
 * TPE picks one trial in this many: more often with several objectives, since TPE fills in a front better than the
 * Gaussian processes, which prefer to extend it.
 */
const TPE_PERIOD = { single: 16, front: 2 };

/** TPE proposes points, and Gaussian processes rank and refine them by expected improvement. */
export class AutoSampler implements Sampler {
  readonly #context: SearchContext;
  readonly #tpe: TpeSampler;
  #trends: Trend[] | undefined;

  constructor(context: SearchContext) {
    this.#context = context;
    this.#tpe = new TpeSampler(context);
  }

  suggest(request: Request): Point | undefined {
    const { spec, domain, history, warmStartJobs } = this.#context;
    const models = spec.objectives.length + Math.sign(spec.constraints?.length ?? 0) + Math.sign(history.failures);
    const { fitted, known } = sizesFor(domain, models);
    const period = spec.objectives.length > 1 ? TPE_PERIOD.front : TPE_PERIOD.single;
    const isTpeTurn = history.results >= EARLY_RESULTS && request.number % period === 0;
    if (isTpeTurn || fitted < SMALLEST_FIT) return this.#tpe.suggest(request);
    const trends = (this.#trends ??= spec.objectives.length === 1 ? trendsOf(warmStartJobs) : []);
    const data = { domain, ...this.#trials(known, fitted), fitted, trends };
    const score = acquisition(data, this.#exploration(request));
    const risk = riskPenalty(this.#context, fitted);
    const stray = strayPenalty(this.#context, request);
    const cost = costPenalty(this.#context, request);
    return bestCandidate(
      this.#context,
      request,
      (point) => score(point) + priorBonus(this.#context, point) - risk(point) - stray(point) - cost(point),
    );
  }

  /** The trials that the models learn from. With one objective, pruned and running trials get their forecast loss. */
  #trials(mostFinished: number, mostRunning: number): Pick<TrainingData, 'finished' | 'running'> {
    const { spec, domain, history } = this.#context;
    const finished = history.bestAndSample(mostFinished).filter(hasResult);
    const running = history.running(mostRunning);
    if (spec.objectives.length > 1) return { finished, running };
    // A race's curves are no learning curves, and the loss of a trial that lost one is an estimate already.
    if (spec.pruning?.algorithm === 'race') return { finished: finished.map(raceBands(history.best())), running };
    const forecaster = new Forecaster([...finished, ...running], spec.objectives[0]!, domain);
    const forecast = (entry: EncodedTrial): Forecast => forecaster.forecastOf(entry);
    return { finished: finished.map(forecast), running: running.map(forecast) };
  }

  /**
   * A fitted model is too sure of itself: at first, on few results, and again once its trials crowd round one optimum
   * or one stretch of a front. So the early trials, and some later ones, look further afield.
   */
  #exploration({ number }: Request): Exploration {
    const { spec, history } = this.#context;
    if (spec.objectives.length > 1) {
      return number % 4 === 1 ? { deviationScale: 1.3, isWide: true } : { deviationScale: 0.7, isWide: false };
    }
    if (history.results < EARLY_RESULTS) return { deviationScale: 2.1, isWide: false };
    return { deviationScale: number % 2 === 1 ? 2.6 : 1.3, isWide: false };
  }
}
