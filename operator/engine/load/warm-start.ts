import type { TuningJob } from '../../api/job.ts';
import type { PastJob } from '../../search/history/warm-start-job.ts';
import type { JobStore } from '../backend.ts';
import type { Cause } from '../state/attempt.ts';

/** The jobs that `warmStart` names. If they are lost, they are read again, without any that have been deleted. */
export class WarmStart {
  jobs: PastJob[] | undefined;

  /** Returns the cause if the job must wait: one that has not begun needs every job that it names. */
  async load({ metadata, spec, status }: TuningJob, store: JobStore): Promise<Cause | undefined> {
    if (this.jobs) return undefined;
    const names = (spec.warmStart ?? []).map(({ name }) => name).filter((name) => name !== metadata.name);
    const found = await Promise.all(names.map((name) => store.readPastJob(name)));
    const missing = names.filter((_, index) => !found[index]);
    if (missing.length > 0 && !status?.startTime) {
      const message = `warmStart names ${missing.join(', ')}, but there is no such valid job here. Create it, or recreate this job without it.`;
      return { reason: 'WarmStartMissing', message };
    }
    this.jobs = found.filter((past) => past !== undefined);
    return undefined;
  }
}
