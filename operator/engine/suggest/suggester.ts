/** How the engine gets suggestions. The search may live on another thread, so only changes are sent to it. */
import { canonicalJson } from '../../api/json.ts';
import type { Params } from '../../api/space/space.ts';
import { backfilled } from '../../api/space/values.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { pruningOf } from '../../api/spec/validation.ts';
import type { Trial } from '../../api/status/status.ts';
import { Search, type SearchSettings, type Observation, type PastJob } from '../../search/search.ts';
import { isSetAside } from '../state/counted.ts';

export interface SuggestionRequest {
  spec: Spec;
  countedFrom?: number | undefined;
  seed: number;
  pastJobs: readonly PastJob[];
  /** The archived trials. The list only ever grows, from one request to the next. */
  archived: readonly Trial[];
  listed: readonly Trial[];
  number: number;
  wanted: (Params | undefined)[];
  /** How many seconds of the job's timeout have passed. */
  elapsed?: number;
}

export interface Suggestions {
  /** May be fewer than were wanted: ask again for the rest. */
  points: Params[];
  exhausted: boolean;
}

export interface Suggester {
  suggest(request: SuggestionRequest): Promise<Suggestions>;
  close(): void;
}

export interface SearchMessage extends Pick<SuggestionRequest, 'number' | 'wanted' | 'elapsed'> {
  /** Present when the search must start afresh. */
  start?: { spec: SearchSettings; pastJobs: readonly PastJob[] } | undefined;
  changed: Observation[];
}

/**
 * How long a trial took. It is unknown for a rerun, which may have gone on from a checkpoint. Kubernetes gives times in
 * whole seconds, and a pod takes at least another to start, so such a trial is never taken to be free.
 */
function secondsOf({ attempt, folds = [], startTime = '', endTime = '' }: Trial): number | undefined {
  const start = Date.parse(startTime);
  const end = Date.parse(endTime);
  if (attempt || folds.some((fold) => fold.attempt) || !(end >= start)) return undefined;
  return (end - start) / 1000 + (start % 1000 === 0 && end % 1000 === 0 ? 1 : 0);
}

/**
 * What the search is told of a trial. A trial that failed through disruptions, or was pruned before it had a value,
 * says nothing about its point. It is passed as `Stopped`, so that the point still counts as tried.
 */
export function observationOf(trial: Trial): Observation {
  const { number, params, bounds, state, reason, metrics, curve } = trial;
  const taught = (state === 'Failed' && reason === 'Disrupted') || (state === 'Pruned' && !metrics) ? 'Stopped' : state;
  return {
    number,
    params,
    ...(bounds && { bounds }),
    state: taught,
    metrics,
    curve: state === 'Failed' || state === 'Stopped' ? undefined : curve,
    seconds: secondsOf(trial),
  };
}

/**
 * A text that changes whenever the search must be told of a trial again. It includes the curve's last step, since a
 * running trial's curve grows, and a trial pruned in a write that failed may be pruned again with a longer curve.
 */
function versionOf({ state, attempt, endTime, curve }: Trial): string {
  return `${state}/${attempt ?? 0}/${endTime ?? ''}/${curve?.at(-1)?.[0] ?? ''}`;
}

/** Turns requests into messages that hold only what the search has not been told. */
export class SearchClient {
  #settings: string | undefined;
  #archived: readonly Trial[] = [];
  #archivedSent = 0;
  #pastJobs: readonly PastJob[] = [];
  #listedSent = new Map<number, string>();

  next(request: SuggestionRequest): SearchMessage {
    const { spec, countedFrom = 0, seed, pastJobs, archived, listed, number, wanted } = request;
    const { space, spaceConstraints, algorithm, algorithmOptions, objectives, constraints, maxTrials } = spec;
    const searched = {
      space,
      learnSpace: spec.learnSpace,
      spaceConstraints,
      algorithm,
      algorithmOptions,
      objectives,
      constraints,
      maxTrials,
      timeout: spec.timeout,
      pruning: pruningOf(spec),
      seed,
    };
    const settings = canonicalJson({ ...searched, countedFrom, initialTrials: spec.initialTrials?.length });
    const unsent = (trial: Trial): boolean => this.#listedSent.get(trial.number) !== versionOf(trial);
    const news = [...archived.slice(this.#archivedSent), ...listed].filter(unsent);
    // The search cannot unlearn a trial that it was told of while that was still open.
    const isFresh =
      settings !== this.#settings ||
      archived !== this.#archived ||
      pastJobs.some((past, i) => past !== this.#pastJobs[i]) ||
      news.some((trial) => isSetAside(trial, countedFrom));
    const changed = (isFresh ? [...archived, ...listed] : news)
      .filter((trial) => !isSetAside(trial, countedFrom))
      .map((trial) => ({ ...observationOf(trial), params: backfilled(space, trial.params) }));
    this.#settings = settings;
    this.#pastJobs = pastJobs;
    this.#archived = archived;
    this.#archivedSent = archived.length;
    this.#listedSent = new Map(listed.map((trial) => [trial.number, versionOf(trial)]));
    const start = isFresh ? { spec: { ...searched, initialTrials: spec.initialTrials }, pastJobs } : undefined;
    return { start, changed, number, wanted, elapsed: request.elapsed ?? 0 };
  }
}

/** Holds the search, and answers the messages of a `SearchClient`. */
export class SearchServer {
  #search: Search | undefined;

  /** Answers with at least one point, and with more for as long as `hasTime` allows. */
  answer({ start, changed, number, wanted, elapsed }: SearchMessage, hasTime: () => boolean): Suggestions {
    if (start) this.#search = new Search(start.spec, start.pastJobs);
    const search = this.#search;
    if (!search) throw new Error('a search must be started before it is asked');
    search.forgetFrom(number);
    for (const trial of changed) search.observe(trial);
    const points: Params[] = [];
    for (const fixed of wanted) {
      const params = search.suggest(number + points.length, fixed, elapsed);
      if (!params) return { points, exhausted: true };
      search.observe({ number: number + points.length, params, state: 'Pending' });
      points.push(params);
      if (!hasTime()) break;
    }
    return { points, exhausted: false };
  }
}

/** How long one answer may take before the points so far are handed over, and others get their turn. */
export const SLICE_MS = 40;

/** Suggests on the caller's own thread. */
export function inlineSuggester(now: () => number): Suggester {
  const feed = new SearchClient();
  const host = new SearchServer();
  return {
    suggest(request) {
      const until = now() + SLICE_MS;
      return Promise.resolve(host.answer(feed.next(request), () => now() < until));
    },
    close: () => undefined,
  };
}
