/** What the Python package asks of a job on a cluster, apart from running it. */
import { ClusterSource } from '../../client/source/cluster.ts';
import { unless } from '../../client/source/connection.ts';
import type { SourceOptions } from '../../client/source/source.ts';
import { patchJob } from '../../client/source/transfer.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { JOBS } from '../../operator/contract/names.ts';
import { isUploading } from '../../operator/contract/transfer.ts';
import { pathOf } from '../../operator/kube/resource.ts';
import type { AnnotateRequest } from './protocol.ts';

/** With every trial. A job whose first upload has not arrived counts as none. */
export async function findOnCluster(cluster: SourceOptions, name: string): Promise<TuningJob | undefined> {
  const source = await ClusterSource.open(cluster);
  const path = pathOf(JOBS, source.namespace, name);
  const job = await source.connection.json<TuningJob>({ path }).catch(unless(404));
  return job && !isUploading(job) ? source.withHistory(job) : undefined;
}

export async function annotate({ cluster, job, annotations }: AnnotateRequest): Promise<void> {
  await patchJob((await ClusterSource.open(cluster)).connection, job.metadata, { annotations });
}
