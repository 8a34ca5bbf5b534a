import type { TuningJob } from '../../api/job.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { compareResults, isFeasible } from '../../api/status/ranking.ts';
import { isFinished, plannedCount, type Trial } from '../../api/status/status.ts';
import type { KeptFolders } from '../state/folders.ts';

/** The best `count` successful trials, in the order of `status.best`. Those that break a constraint come last. */
function bestOf(trials: readonly Trial[], count: number, { objectives, constraints }: Spec): Trial[] {
  const breaks = ({ metrics }: Trial): number => Number(!isFeasible(constraints, metrics));
  return trials
    .filter(({ state }) => state === 'Succeeded')
    .sort((a, b) => breaks(a) - breaks(b) || compareResults(objectives, a.metrics, b.metrics) || a.number - b.number)
    .slice(0, count);
}

/** Applies `workspace.keep`. It remembers the best archived trials, which are ranked again after a restart. */
export class FolderRanking {
  #archived = { keep: 0, seen: 0, best: [] as Trial[] };

  /** The folders to keep, or undefined if all folders stay. */
  kept({ spec, status }: TuningJob, archived: readonly Trial[]): KeptFolders | undefined {
    const keep = spec.workspace?.keep;
    if (!keep || !status) return undefined;
    const { seen, best } = this.#archived.keep === keep ? this.#archived : { seen: 0, best: [] };
    this.#archived = { keep, seen: archived.length, best: bestOf([...best, ...archived.slice(seen)], keep, spec) };
    // A trial can be both archived and in the status, until the write that takes it out of the status.
    const all = new Map([...this.#archived.best, ...status.trials].map((trial) => [trial.number, trial]));
    const unfinished = status.trials.filter((trial) => !isFinished(trial));
    const kept = [...bestOf([...all.values()], keep, spec), ...(status.paretoFront ?? []), ...unfinished];
    return {
      planned: plannedCount(status.counts),
      trials: [...new Set(kept.map(({ number }) => number))].sort((a, b) => a - b),
      refit: status.refit?.state === 'Succeeded' ? status.refit.number : undefined,
    };
  }
}
