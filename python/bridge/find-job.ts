import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { DEFAULT_STATE_DIR } from '../../client/defaults.ts';
import { readJob } from '../../client/local/state/journal.ts';
import { stateDirsAround } from '../../client/local/state/locate.ts';
import { jobFolder, journalPath } from '../../client/local/state/state-folder.ts';
import type { SourceOptions } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { objectName } from '../../operator/api/schema/fields.ts';
import { isUploading } from '../../operator/contract/transfer.ts';

interface FindParams {
  name: string;
  /** Without this, the nearest state folder that has the job counts, from the current folder up. */
  where?: SourceOptions | null;
}

/** `folder` is where a local job is, or would be. */
interface Found {
  folder?: string | undefined;
  job?: TuningJob | undefined;
}

/** A job whose first upload has not arrived counts as none. */
async function findOnCluster(name: string, where: SourceOptions): Promise<Found> {
  const source = await (await import('../../client/source/cluster.ts')).ClusterSource.open(where);
  const job = await source.find({ name });
  return { job: job && !isUploading(job) ? await source.withHistory(job) : undefined };
}

/** Reads a job with all its trials. A name that no job can have finds nothing: the run that follows says what is wrong with it. */
export async function findJob({ name, where }: FindParams): Promise<Found> {
  if (!objectName.safeParse(name).success) return { folder: resolve(DEFAULT_STATE_DIR) };
  if (where && where.stateDir === undefined) return findOnCluster(name, where);
  const stateDirs = where?.stateDir === undefined ? stateDirsAround() : [where.stateDir];
  const folders = stateDirs.map((each) => resolve(jobFolder(each, { name })));
  const folder = folders.find((each) => existsSync(journalPath(each))) ?? folders[0];
  return { folder, job: folder === undefined ? undefined : readJob(folder) };
}
