/** Changes a local job from outside the process that runs it. */
import { randomUUID } from 'node:crypto';
import { renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import type { Steering } from '../../operator/api/spec/steering.ts';
import { isStudy } from '../../operator/contract/names.ts';
import { InputError } from '../errors.ts';
import { Machine } from './attempts/machine.ts';
import { supervisorHost } from './attempts/supervisor-host.ts';
import { LocalRun } from './local-run.ts';
import { LocalStudy } from './local-study.ts';
import { readJob, requestsRead } from './state/journal.ts';
import { lockFolder, lockHolder, unlockFolder, whileLocked } from './state/lock.ts';
import { explainFault, shortageOf } from './state/machine-fault.ts';
import { appendRequest } from './state/requests.ts';
import { jobFolder } from './state/state-folder.ts';

const POLL_MS = 50;
const TIMEOUT_MS = 30_000;

async function applyToStudy(folder: string, job: TuningJob): Promise<void> {
  const findJob = (name: string): TuningJob | undefined => readJob(jobFolder(dirname(folder), { name }));
  const study = new LocalStudy(folder, findJob, (stored) => stored ?? job);
  await study.update().finally(() => study.close());
}

async function applyRequests(folder: string): Promise<void> {
  const run: LocalRun = new LocalRun({
    jobFolder: resolve(folder),
    cwd: process.cwd(),
    machine: new Machine(process.env),
    openHost: supervisorHost,
    findJob: (name) => readJob(jobFolder(dirname(folder), { name, namespace: run.job?.metadata.namespace })),
  });
  try {
    await run.recover();
    await run.takeRequests();
  } finally {
    await run.close();
  }
}

/** Locks a job's folder and applies its pending requests. Returns false if another process holds the lock. */
async function takeRequests(folder: string): Promise<boolean> {
  try {
    lockFolder(folder);
  } catch (error) {
    if (error instanceof InputError) return false;
    throw explainFault(error, folder);
  }
  await applyRequests(folder).finally(() => unlockFolder(folder));
  return true;
}

/**
 * Sends a steering request to a local job, and resolves once it is in the spec. If no process is running the job, this
 * process applies it.
 */
export async function steerLocally(folder: string, job: TuningJob, request: Steering): Promise<void> {
  if (isStudy(job)) {
    return whileLocked(folder, () => {
      appendRequest(folder, request);
      return applyToStudy(folder, job);
    });
  }
  const end = appendRequest(folder, request);
  for (const deadline = Date.now() + TIMEOUT_MS; requestsRead(folder) < end;) {
    if (await takeRequests(folder)) return;
    await sleep(POLL_MS);
    if (Date.now() > deadline)
      throw new Error(
        `process ${lockHolder(folder) ?? ''} runs this job, and does not answer. The request is kept for it`,
      );
  }
}

export function deleteLocally(folder: string): void {
  const holder = lockHolder(folder);
  if (holder) throw new InputError(`${folder} is in use by process ${holder}: stop that with Ctrl-C, and try again`);
  try {
    lockFolder(folder);
  } catch (error) {
    // On a full disk the deletion goes ahead without the lock: it is how space is freed, and no other process can take
    // the lock either.
    if (!['ENOSPC', 'EDQUOT'].includes(shortageOf(error) ?? '')) throw explainFault(error, folder);
  }
  // The folder is renamed first, so that an interrupted removal does not leave half a job.
  const renamed = join(dirname(folder), `.deleted-${randomUUID()}`);
  renameSync(folder, renamed);
  rmSync(renamed, { recursive: true, force: true });
}
