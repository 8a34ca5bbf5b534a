import type { TuningJob } from '../../api/job.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { usableResults, type PastJob } from '../../search/history/warm-start-job.ts';
import type { JobStore } from '../backend.ts';
import type { Cause } from '../state/attempt.ts';

function whyUseless(past: PastJob | undefined, { space, learnSpace, algorithm }: Spec): string | undefined {
  if (['sobol', 'random', 'grid'].includes(algorithm)) return `is ignored, since ${algorithm} learns nothing`;
  if (!past) return 'no longer exists';
  if (!past.trials.some(({ state }) => state === 'Succeeded')) return 'has no successful trial';
  if (usableResults(past, space).results.length === 0) return 'has results only outside its space';
  const isRelated = past.spec.space.some((theirs) => space.some(({ name }) => name === theirs.name));
  return isRelated || learnSpace ? undefined : "shares no parameter's name with this job";
}

/** The jobs that `warmStart` names. After a restart they are read again, without any that have been deleted. */
export class WarmStart {
  jobs: PastJob[] | undefined;
  /** For each job that teaches nothing, its name and the cause. */
  useless: string[] = [];
  #names = '';
  #found: (PastJob | undefined)[] = [];
  #judged = 0;

  /**
   * Reads the named jobs. If one is missing and this job has not begun yet, returns the cause for which it must wait.
   */
  async load({ metadata, spec, status }: TuningJob, store: JobStore): Promise<Cause | undefined> {
    const names = (spec.warmStart ?? []).map(({ name }) => name).filter((name) => name !== metadata.name);
    if (!this.jobs || this.#names !== names.join()) {
      [this.jobs, this.useless, this.#judged] = [undefined, [], 0];
      this.#found = await Promise.all(names.map((name) => store.readPastJob(name)));
      const missing = names.filter((_, index) => !this.#found[index]);
      if (missing.length > 0 && !status?.startTime) {
        const message = `warmStart names ${missing.join(', ')}, but there is no such valid job here. Create it, or remove it from warmStart.`;
        return { reason: 'WarmStartMissing', message };
      }
      [this.jobs, this.#names] = [this.#found.filter((past) => past !== undefined), names.join()];
    }
    if (this.#judged !== metadata.generation) {
      const causes = names.map((_, index) => whyUseless(this.#found[index], spec));
      this.useless = causes.flatMap((cause, index) => (cause ? `${names[index] ?? ''} ${cause}` : []));
      this.#judged = metadata.generation;
    }
    return undefined;
  }
}
