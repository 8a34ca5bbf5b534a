import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { DEFAULT_STATE_DIR } from '../../client/defaults.ts';
import { readJob } from '../../client/local/state/journal.ts';
import { stateDirsAround } from '../../client/local/state/locate.ts';
import { jobFolder, journalPath } from '../../client/local/state/state-folder.ts';
import { objectName } from '../../operator/api/schema/fields.ts';
import type { FindRequest, ToCaller } from './protocol.ts';

/** A name that no job can have finds nothing. The run that follows says what is wrong with it. */
export async function findJob({ name, cluster, stateDir }: FindRequest): Promise<ToCaller> {
  if (!objectName.safeParse(name).success) return { kind: 'found', folder: resolve(DEFAULT_STATE_DIR) };
  if (cluster) return { kind: 'found', job: await (await import('./cluster-job.ts')).findOnCluster(cluster, name) };
  const folders = (stateDir ? [stateDir] : stateDirsAround()).map((each) => resolve(jobFolder(each, { name })));
  const folder = folders.find((each) => existsSync(journalPath(each))) ?? folders[0];
  return { kind: 'found', folder, job: folder === undefined ? undefined : readJob(folder) };
}
