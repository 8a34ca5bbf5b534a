import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { absenceOf, runsNamed } from '../../client/source/logs.ts';
import { readWhole, type JobSource, type SourceOptions } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { isOpen } from '../../operator/api/status/status.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';

export interface LogsOptions extends SourceOptions {
  follow?: boolean;
  fold?: number;
}

const START_POLL_MS = 1000;

/** Prints a run's log, or else its stored `logTail`. Returns whether there was anything to print. */
async function print(source: JobSource, job: TuningJob, latest: RunWithId, follow: boolean): Promise<boolean> {
  const stream = await source.log(job, latest, { follow });
  if (stream) {
    await pipeline(stream, process.stdout, { end: false }).catch((error: unknown) => {
      if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
    });
    return true;
  }
  if (follow && isOpen(latest.run)) {
    await sleep(START_POLL_MS);
    const later = await readWhole(source, job.metadata);
    const again = runsNamed(later, String(latest.id.trial))[latest.id.fold ?? 0];
    return print(source, later, again ?? latest, follow);
  }
  console.error(`parzen: ${absenceOf(job, latest)}`);
  if (latest.run.logTail) console.log(latest.run.logTail);
  return Boolean(latest.run.logTail);
}

/** `parzen logs` */
export async function logs(name: string, trial: string, options: LogsOptions): Promise<number> {
  const { fold, follow = false } = options;
  const source = await chooseSource(options, name);
  const job = await readWhole(source, { name });
  const all = runsNamed(job, trial);
  const runs = all.filter(({ id }) => fold === undefined || id.fold === fold);
  if (runs.length === 0) {
    throw new InputError(`--fold: this trial has ${all.length > 1 ? `folds 0 to ${all.length - 1}` : 'no folds'}`);
  }
  let hasPrinted = false;
  for (const latest of runs) {
    if (runs.length > 1) console.error(`==> fold ${latest.id.fold ?? 0} <==`);
    if (await print(source, job, latest, follow)) hasPrinted = true;
  }
  return hasPrinted ? EXIT.succeeded : EXIT.failed;
}
