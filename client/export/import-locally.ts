import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { API_VERSION } from '../../operator/api/job.ts';
import { InputError } from '../errors.ts';
import { createJournal } from '../local/state/journal.ts';
import { claimFolder } from '../local/state/open-job.ts';
import { jobFolder, journalPath } from '../local/state/state-folder.ts';
import type { ExportedJob } from './export-file.ts';

/** Makes the job in a state folder, whole or not at all. */
export function importLocally({ metadata, spec, status }: ExportedJob, stateDir: string): void {
  const folder = jobFolder(stateDir, metadata);
  const refuseIfThere = (): void => {
    if (existsSync(journalPath(folder)))
      throw new InputError(`${stateDir} has a job named ${metadata.name}: add --name, or choose another --state-dir`);
  };
  // The first look spares a running job's lock, and the second is made under the lock.
  refuseIfThere();
  claimFolder(folder, false);
  refuseIfThere();
  createJournal(folder, {
    apiVersion: API_VERSION,
    kind: 'TuningJob',
    metadata: { ...metadata, uid: randomUUID(), creationTimestamp: new Date().toISOString() },
    spec: { ...spec, workspace: undefined },
    status,
  });
}
