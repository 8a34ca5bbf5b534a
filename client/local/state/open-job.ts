import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { API_VERSION, type TuningJob } from '../../../operator/api/job.ts';
import { sameJson } from '../../../operator/api/json.ts';
import { editProblems } from '../../../operator/api/rules/edit-rules.ts';
import { entriesNotIn, steered } from '../../../operator/api/spec/steering.ts';
import { hasFailedOutright } from '../../../operator/api/status/status.ts';
import { InputError, withDetails } from '../../errors.ts';
import { keepingStoredAdditions } from '../../manifest/additions.ts';
import { describeProblems, keepingStoredTypes, type Manifest } from '../../manifest/jobs.ts';
import type { Journal } from './journal.ts';
import { lockFolder } from './lock.ts';
import { explainFault, readOnlyError, shortageOf } from './machine-fault.ts';
import { readRequests } from './requests.ts';
import { earlierPath, journalPath, makeFolder } from './state-folder.ts';

/** Moves what a job's folder holds aside, and returns where to. */
function moveAside(folder: string): string {
  const aside = earlierPath(folder);
  makeFolder(aside);
  // The journal goes last: a move that is cut short must not leave old attempts to a new job.
  for (const name of readdirSync(folder)
    .filter((name) => !name.startsWith('lock'))
    .sort()
    .reverse()) {
    renameSync(join(folder, name), join(aside, name));
  }
  return aside;
}

/** Takes a job's folder for this process. With `fresh`, moves what it holds aside, and returns where to. */
export function claimFolder(folder: string, fresh: boolean): string | undefined {
  try {
    makeFolder(folder);
    lockFolder(folder);
    return fresh && existsSync(journalPath(folder)) ? moveAside(folder) : undefined;
  } catch (error) {
    if (error instanceof InputError || shortageOf(error)) throw explainFault(error, folder);
    const cause = (error as Error).message;
    const other = new InputError(`cannot keep state in ${folder} (${cause}): choose another --state-dir`);
    throw readOnlyError(error, folder, InputError) ?? withDetails(other, { code: 'BadStateFolder', folder, cause });
  }
}

/**
 * Returns the job with a manifest applied, which is `stored` itself if nothing changes. A job that has failed outright
 * gets a retry, since its script may have been corrected.
 */
export function editedJob(
  stored: TuningJob | undefined,
  { metadata, spec: written }: Pick<Manifest, 'metadata' | 'spec'>,
): TuningJob {
  if (!stored) {
    const generated = { uid: randomUUID(), generation: 1, creationTimestamp: new Date().toISOString() };
    return { apiVersion: API_VERSION, kind: 'TuningJob', metadata: { ...metadata, ...generated }, spec: written };
  }
  const before = stored.spec.steering ?? written.steering;
  const add = entriesNotIn(before?.add, written.steering?.add);
  const kept = add.length > 0 ? steered(before, { add }) : before;
  const steering = hasFailedOutright(stored.status) ? steered(kept, { retry: 1 }) : kept;
  const spec = { ...written, ...(steering && { steering }) };
  if (sameJson(stored.spec, spec)) return stored;
  return { ...stored, metadata: { ...stored.metadata, ...metadata, generation: stored.metadata.generation + 1 }, spec };
}

/** The job as the manifest now has it, under the API server's rules for an edit. */
export function applyManifest(
  written: Manifest,
  stored: TuningJob | undefined,
  folder: string,
  warn: (line: string) => void,
): TuningJob {
  const manifest = keepingStoredAdditions(keepingStoredTypes(written, stored), stored, warn);
  const problems = editProblems(stored, { ...manifest.spec, steering: stored?.spec.steering });
  if (problems.length === 0) return editedJob(stored, manifest);
  const remedy = `${folder} holds an earlier run of this job. To start afresh, add --fresh (the old results are kept), or rename the job.`;
  throw new InputError(`${describeProblems(manifest, problems)}\n${remedy}`);
}

/** Moves the pending steering requests into the job's spec, and stores it. Returns `job` itself if there are none. */
export function withRequests(job: TuningJob, journal: Journal, folder: string): TuningJob {
  const { requests, end } = readRequests(folder, journal.requestsRead);
  if (requests.length === 0) return job;
  const metadata = { ...job.metadata, generation: job.metadata.generation + 1 };
  const steering = requests.reduce(steered, job.spec.steering ?? {});
  const edited = { ...job, metadata, spec: { ...job.spec, steering } };
  journal.writeJob(edited, end);
  return edited;
}
