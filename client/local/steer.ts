/** Changes a local job from outside the process that runs it. */
import { randomUUID } from 'node:crypto';
import { renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Steering } from '../../operator/api/spec/steering.ts';
import { InputError } from '../errors.ts';
import { Machine } from './attempts/machine.ts';
import { supervisorHost } from './attempts/supervisor-host.ts';
import { LocalRun } from './local-run.ts';
import { readJob, requestsRead } from './state/journal.ts';
import { lockFolder, lockHolder } from './state/lock.ts';
import { explainFault, shortageOf } from './state/machine-fault.ts';
import { appendRequest } from './state/requests.ts';
import { jobFolder } from './state/state-folder.ts';

const POLL_MS = 50;
const PATIENCE_MS = 30_000;

/** Returns false if another process has the folder. */
async function takeRequests(folder: string): Promise<boolean> {
  try {
    lockFolder(folder);
  } catch (error) {
    if (error instanceof InputError) return false;
    throw explainFault(error, folder);
  }
  const run: LocalRun = new LocalRun({
    ...{ jobFolder: resolve(folder), cwd: process.cwd(), machine: new Machine(process.env), openHost: supervisorHost },
    findJob: (name) => readJob(jobFolder(dirname(folder), { name, namespace: run.job?.metadata.namespace })),
  });
  try {
    await run.recover();
    await run.takeRequests();
  } finally {
    await run.close();
  }
  return true;
}

/** Resolves once the job has the request. If nothing is running the job, this process puts it there. */
export async function steerLocally(folder: string, request: Steering): Promise<void> {
  const end = appendRequest(folder, request);
  for (const deadline = Date.now() + PATIENCE_MS; requestsRead(folder) < end;) {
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
    // Deleting a job is how a full disk is freed, and no other process can take the lock there either.
    if (!['ENOSPC', 'EDQUOT'].includes(shortageOf(error) ?? '')) throw explainFault(error, folder);
  }
  // A removal that is cut short must not leave half a job.
  const doomed = join(dirname(folder), `.deleted-${randomUUID()}`);
  renameSync(folder, doomed);
  rmSync(doomed, { recursive: true, force: true });
}
