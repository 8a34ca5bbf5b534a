/** The search alone, for `ParzenSampler`: the caller runs the trials and keeps them, and no job exists. */
import { plannedRanges, type LearnedParameter } from '../../operator/api/space/learned.ts';
import type { Params } from '../../operator/api/space/space.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { isFinished, type Trial } from '../../operator/api/status/status.ts';
import { InputError } from '../../client/errors.ts';
import { lessonOf } from '../../operator/engine/record/learning.ts';
import { parseUsage } from '../../operator/engine/results/asked.ts';
import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { searchedSpec } from '../../operator/engine/suggest/search-model.ts';
import { inlineSuggester } from '../../operator/engine/suggest/suggester.ts';
import { invalid } from './invalid.ts';

/** A trial that has ended or is running. An ended one comes once, with the `asked` and `ranges` of a result. */
type ToldTrial = Pick<Trial, 'number' | 'state' | 'params' | 'metrics' | 'curve'> & Record<string, unknown>;

export interface SuggestParams {
  /** Names the search within the session. */
  key: string;
  /** The search's fields of a spec, with a seed. They count only in the first request for a key. */
  fields: Record<string, unknown>;
  /** The trials that have ended since the last request, and all that are running. */
  trials: ToldTrial[];
  /** The new trial's number, which must be above those of all the others. */
  number: number;
  /** The values that the new trial has been given. */
  given: Params;
}

/** What a worker would find in `TRIAL_PARAMS` and `TRIAL_SPACE`. */
interface Suggestion {
  params: Params;
  space: LearnedParameter[];
}

const NO_PAST_JOBS = [] as const;

class LearningSearch {
  readonly #spec: Spec;
  readonly #suggester = inlineSuggester(() => 0);
  readonly #finished: Trial[] = [];
  #space: readonly LearnedParameter[] = [];

  constructor(fields: SuggestParams['fields']) {
    // A spec needs an end and a trial. The search reads neither.
    const { value, problems } = checkSpec({
      space: [],
      learnSpace: true,
      timeout: 1,
      trial: { reuse: true },
      ...fields,
    });
    if (!value || problems.length > 0) throw invalid('Invalid', problems);
    this.#spec = value;
  }

  async suggest({ trials, number, given }: SuggestParams): Promise<Suggestion> {
    for (const told of trials.filter(isFinished)) this.#learn(told);
    const { points } = await this.#suggester.suggest({
      spec: searchedSpec(this.#spec, this.#space),
      seed: this.#spec.seed ?? 0,
      pastJobs: NO_PAST_JOBS,
      archived: this.#finished,
      listed: trials.filter((trial) => !isFinished(trial)),
      number,
      wanted: [given],
    });
    const [params = {}] = points;
    return { params, space: plannedRanges(this.#space, params, given) };
  }

  #learn({ number, state, params, metrics, curve, ...report }: ToldTrial): void {
    const told = { trial: { number, state, params, metrics, curve }, space: this.#space };
    const { trial, space } = lessonOf(told, parseUsage(report), [this.#finished]);
    if (trial.message) throw new InputError(trial.message);
    this.#finished.push(trial);
    this.#space = space;
  }
}

const searches = new Map<string, LearningSearch>();

export function suggest(params: SuggestParams): Promise<Suggestion> {
  const search = searches.get(params.key) ?? new LearningSearch(params.fields);
  searches.set(params.key, search);
  return search.suggest(params);
}
