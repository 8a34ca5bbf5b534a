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

const goesByLabels = ({ warmStart = [] }: Spec): boolean => warmStart.some(({ matchLabels }) => matchLabels);

/** The names of the other jobs with these labels that have a successful trial, the one that started last first. */
async function latestWith(labels: Record<string, string>, own: string, store: JobStore): Promise<string[]> {
  return (await store.listJobs(labels))
    .filter(({ metadata, status }) => metadata.name !== own && !metadata.deletionTimestamp && status?.counts.succeeded)
    .map(({ metadata: { name }, status }) => ({ name, start: Date.parse(status?.startTime ?? '') || 0 }))
    .sort((a, b) => b.start - a.start || a.name.localeCompare(b.name))
    .map(({ name }) => name);
}

/** The names of the jobs that `warmStart` comes to. Labels are looked up once, and again only with an edit of the job. */
async function namesOf({ metadata, spec, status }: TuningJob, store: JobStore): Promise<string[]> {
  const isSettled = status && (status.counts.succeeded > 0 || status.observedGeneration === metadata.generation);
  if (isSettled && status.warmStart && goesByLabels(spec)) return status.warmStart;
  const names: string[] = [];
  for (const { name, matchLabels = {}, latest = 1 } of spec.warmStart ?? []) {
    if (name !== undefined) names.push(name);
    else names.push(...(await latestWith(matchLabels, metadata.name, store)).slice(0, latest));
  }
  return (goesByLabels(spec) ? [...new Set(names)] : names).filter((name) => name !== metadata.name);
}

/** The jobs that `warmStart` names. After a restart they are read again, without any that have been deleted. */
export class WarmStart {
  jobs: PastJob[] | undefined;
  /** For each job that teaches nothing, its name and the cause. */
  useless: string[] = [];
  /** The value of `status.warmStart`. */
  chosen: string[] | undefined;
  #names = '';
  #found: (PastJob | undefined)[] = [];
  #judged = 0;

  /**
   * Reads the named jobs. If one is missing and this job has not begun yet, returns the cause for which it must wait.
   * `isValid` says whether the spec's `warmStart` has passed its checks.
   */
  async load(job: TuningJob, isValid: boolean, store: JobStore): Promise<Cause | undefined> {
    const { metadata, spec, status } = job;
    const names = isValid ? await namesOf(job, store) : [];
    const isNamed = (name: string): boolean => spec.warmStart?.some((entry) => entry.name === name) ?? false;
    this.chosen = isValid && goesByLabels(spec) ? names : undefined;
    if (!this.jobs || this.#names !== names.join()) {
      [this.jobs, this.useless, this.#judged] = [undefined, [], 0];
      this.#found = await Promise.all(names.map((name) => store.readPastJob(name)));
      const missing = names.filter((name, index) => !this.#found[index] && isNamed(name));
      if (missing.length > 0 && !status?.startTime) {
        const message = `warmStart names ${missing.join(', ')}, but there is no such valid job here. Create it, or remove it from warmStart.`;
        return { reason: 'WarmStartMissing', message };
      }
      [this.jobs, this.#names] = [this.#found.filter((past) => past !== undefined), names.join()];
    }
    if (this.#judged !== metadata.generation) {
      const causes = names.map((_, index) => whyUseless(this.#found[index], spec));
      this.useless = causes.flatMap((cause, index) => (cause ? `${names[index] ?? ''} ${cause}` : []));
      if (this.chosen?.every(isNamed)) this.useless.push('matchLabels selects no other job with a successful trial');
      this.#judged = metadata.generation;
    }
    return undefined;
  }
}
