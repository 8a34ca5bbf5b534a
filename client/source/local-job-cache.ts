import { statSync } from 'node:fs';
import type { TuningJob } from '../../operator/api/job.ts';
import { elapsedSeconds, hasEnded, isOpen, isoTime, type Run, type Status } from '../../operator/api/status/status.ts';
import { isStudy } from '../../operator/contract/names.ts';
import { lockHolder } from '../local/state/lock.ts';
import { journalPath } from '../local/state/state-folder.ts';
import { INTERRUPTED } from './source.ts';

/** A busy job's journal is read again only after this many times as long as the last reading took. */
const REST_FACTOR = 4;

/**
 * The status to show for a job whose run was killed, and whose journal therefore still says Running. Its clock and its
 * open trials are shown as stopped at the journal's last write.
 */
function interrupted(status: Status, lastWrite: number): Status {
  const time = isoTime(Math.floor(lastWrite));
  const stop = <T extends Run>(run: T): T =>
    isOpen(run) ? { ...run, state: 'Stopped', reason: INTERRUPTED, endTime: time } : run;
  const { pending, running, stopped } = status.counts;
  const message = 'No process is running this job. The same parzen run command goes on from here.';
  return {
    ...status,
    conditions: [{ type: INTERRUPTED, status: 'True', reason: INTERRUPTED, message, lastTransitionTime: time }],
    clock: { seconds: elapsedSeconds(status, lastWrite) },
    counts: { ...status.counts, pending: 0, running: 0, stopped: stopped + pending + running },
    refit: status.refit && stop(status.refit),
    trials: status.trials.map(stop),
  };
}

/** Reads jobs from their folders, and reads one again only if it has changed. */
export class LocalJobCache {
  readonly #readJob: (folder: string) => TuningJob | undefined;
  readonly #readings = new Map<string, { version: string; job: TuningJob | undefined; restsUntil: number }>();

  constructor(read: (folder: string) => TuningJob | undefined) {
    this.#readJob = read;
  }

  read(folder: string): TuningJob | undefined {
    // The lock is checked before the journal is read: if the run is gone by then, the journal is sure to be final.
    const isLive = ![undefined, process.pid].includes(lockHolder(folder));
    const { ino, size, mtimeMs } = statSync(journalPath(folder));
    const version = [ino, size, mtimeMs, isLive].join();
    const last = this.#readings.get(folder);
    const began = performance.now();
    if (last && (last.version === version || (isLive && began < last.restsUntil))) return last.job;
    const stored = this.#readJob(folder);
    const isInterrupted = !isLive && stored && !hasEnded(stored.status) && !isStudy(stored);
    const job = stored?.status && isInterrupted ? { ...stored, status: interrupted(stored.status, mtimeMs) } : stored;
    const now = performance.now();
    this.#readings.set(folder, { version, job, restsUntil: now + REST_FACTOR * (now - began) });
    return job;
  }

  forget(folder: string): void {
    this.#readings.delete(folder);
  }
}
